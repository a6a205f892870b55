// `npx tsx host-tests/bench/air/long-office.ts`. One lost command in the benchmark's hundred is a
// whole percent, so this gives the office's figure from twenty times as many.

import { NRF52840_PROFILE } from "../../../host/simulator/index.ts";
import { OFFICE, runOffice } from "./office.ts";
import { sum } from "./site.ts";

const SEEDS = 20;
const SECONDS = 100;

const percents = [];
for (let seed = 1; seed <= SEEDS; seed++) {
  const { timelyPercent } = await runOffice({ profile: NRF52840_PROFILE }, OFFICE, SECONDS, seed);
  percents.push(timelyPercent);
  console.log(`Seed ${seed}: ${timelyPercent.toFixed(3)}%`);
}
console.log(`${SEEDS * SECONDS} commands: ${(sum(percents) / SEEDS).toFixed(3)}%`);
