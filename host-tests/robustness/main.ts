// The long runs: npm run robustness -- [fuzz] [chaos] [overload] [--seed N]

import { parseArgs } from "node:util";
import { runChaos } from "./chaos/chaos.ts";
import { fuzzCaptures } from "./fuzz/captures.ts";
import { loadRadioFuzzer } from "./fuzz/native-radio.ts";
import { fuzzRecords } from "./fuzz/records.ts";
import { fuzz, SHORT_STEPS } from "./fuzz/session.ts";
import { loadOverload } from "./overload/overload.ts";

const { values, positionals } = parseArgs({
  options: { seed: { type: "string" } },
  allowPositionals: true,
});

/** Runs each seed, also after one has failed, and prints the sums of their figures. */
async function forSeeds(title: string, count: number, run: (seed: number) => Promise<object>) {
  const all = Array.from({ length: count }, (_, index) => index + 1);
  const seeds = values.seed === undefined ? all : [Number(values.seed)];
  const sums = { passed: 0 };
  for (const seed of seeds) {
    try {
      for (const [name, value] of Object.entries(await run(seed))) {
        if (value !== 0) sums[name] = (sums[name] ?? 0) + value;
      }
      sums.passed++;
    } catch (error) {
      console.error(`${title}, seed ${seed}:`, error);
      process.exitCode = 1;
    }
  }
  console.log(`${title}, ${seeds.length} seeds:`, JSON.stringify(sums));
}

const PARTS = {
  async fuzz() {
    for (const [target, shortSteps] of Object.entries(SHORT_STEPS)) {
      const steps = 20 * shortSteps;
      await forSeeds(target, 8, async (seed) => ({
        steps,
        ...(await fuzz({ target, seed, steps })),
      }));
    }
    await forSeeds("stored records", 4, (seed) => fuzzRecords({ seed, times: 30 }));
    await forSeeds("capture files", 8, (seed) => fuzzCaptures({ seed, files: 10_000 }));
    const fuzzRadio = await loadRadioFuzzer();
    await forSeeds("the radio in C", 8, (seed) => fuzzRadio({ seed, steps: 50_000 }));
  },

  chaos: () => forSeeds("chaos", 200, (seed) => runChaos({ seed })),

  async overload() {
    // The emulator is too slow for the million, but its 64 KB are a chip's to the octet.
    for (const [machine, packets] of [
      ["computer", 1_000_000],
      ["Cortex-M4", 20_000],
    ] as const) {
      const flood = await loadOverload(machine);
      console.log(
        `${packets} packets on the ${machine}:`,
        JSON.stringify(await flood({ packets })),
      );
    }
  },
};

if (positionals.some((name) => !Object.hasOwn(PARTS, name))) {
  console.error(`The parts are ${Object.keys(PARTS).join(", ")}`);
  process.exit(2);
}
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) await PARTS[name]();
