// `npm run bench [-- --json]`. docs/performance.md gives the method.

import { measureAir } from "./air/index.ts";
import { measureChip } from "./chip.ts";
import { table } from "./figures.ts";

const HEADING = `XS on an emulated Cortex-M4, software AES. No figure comes from a radio.
guests: with two friendships and a proxy client. tenfold: ten times the replay list and subscriptions.
From relayPdusPerSecond on: simulated nRF52840s. FIFO: with a first-in, first-out advertiser.
`;

const options = process.argv.slice(2);
if (options.some((option) => option !== "--json")) {
  console.error("Usage: npm run bench [-- --json]");
  process.exit(2);
}
try {
  const figures = { ...(await measureChip()), ...(await measureAir()) };
  const values = Object.entries(figures).map(([name, { value }]) => [name, value]);
  const isJson = options.length > 0;
  console.log(
    isJson ? JSON.stringify(Object.fromEntries(values)) : `${HEADING}\n${table(figures)}`,
  );
} catch (error) {
  console.error(error.message);
  if (error.cause?.code === "ENOENT") {
    console.error("Debian's packages: gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm");
  }
  process.exitCode = 1;
}
