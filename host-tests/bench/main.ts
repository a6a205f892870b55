// `npm run bench [-- --json]`. docs/performance.md gives the method.

import fs from "node:fs";
import path from "node:path";
import { bundleApp, bundleProgram, writeInput } from "../xs/run-on-xs.ts";
import { buildCortexM4, type HeapSize } from "./cortex-m4.ts";
import { makeTraffic } from "./traffic.ts";

/** The fixed 64 KB that the running node gets, above the loaded modules. */
const NODE_HEAP: HeapSize = { slotBytes: 48 * 1024, chunkBytes: 16 * 1024 };

const TARGETS = {
  relayInstructions: 24_000,
  repeatInstructions: 600,
  foreignInstructions: 750,
  onOffInstructions: 40_000,
  liveHeapBytes: 32_768,
  relayBytecodeBytes: 80_000,
  lightBytecodeBytes: 130_000,
};

type Figures = Record<keyof typeof TARGETS, { value: number; note?: string }>;

const format = (value: number) => value.toLocaleString("en-US");

async function measure(): Promise<Figures> {
  const [runOnCortexM4, folder] = await Promise.all([
    buildCortexM4(),
    bundleProgram(path.join(import.meta.dirname, "measure.ts")),
  ]);
  await bundleApp("relay.js", folder);
  fs.writeFileSync(path.join(folder, "traffic.bin"), makeTraffic());

  writeInput(folder, { sizesOnly: true });
  const sizes = await runOnCortexM4(folder);
  writeInput(folder, { sizesOnly: false });
  const { loaded, live, instructions } = await runOnCortexM4(folder, {
    slotBytes: sizes.loaded.slotBytes + NODE_HEAP.slotBytes,
    chunkBytes: sizes.loaded.chunkBytes + NODE_HEAP.chunkBytes,
  });

  const counted = ({ mean, median, longest }) => ({
    value: mean,
    note: `median ${format(median)}, longest ${format(longest)}`,
  });
  const slots = live.slotBytes - loaded.slotBytes;
  const chunks = live.chunkBytes - loaded.chunkBytes;
  return {
    relayInstructions: counted(instructions.relay),
    repeatInstructions: counted(instructions.repeat),
    foreignInstructions: counted(instructions.foreign),
    onOffInstructions: counted(instructions.onOff),
    liveHeapBytes: {
      value: slots + chunks,
      note: `slots ${format(slots)}, chunks ${format(chunks)}; no friendship or proxy client`,
    },
    relayBytecodeBytes: { value: sizes.relay },
    lightBytecodeBytes: { value: sizes.light },
  };
}

function table(figures: Figures): string {
  const line = (name: string, value: string, target: string, verdict: string, note: string) =>
    `${name.padEnd(20)}${value.padStart(9)}${target.padStart(9)}  ${verdict.padEnd(8)}${note}`;
  const rows = Object.entries(figures).map(([name, { value, note = "" }]) =>
    line(
      name,
      format(value),
      format(TARGETS[name]),
      value > TARGETS[name] ? "missed" : "met",
      note,
    ),
  );
  return [
    "XS on an emulated Cortex-M4, software AES. No figure comes from a radio.\n",
    ...[line("", "Measured", "Target", "", ""), ...rows].map((row) => row.trimEnd()),
  ].join("\n");
}

const options = process.argv.slice(2);
if (options.some((option) => option !== "--json")) {
  console.error("Usage: npm run bench [-- --json]");
  process.exit(2);
}
try {
  const figures = await measure();
  const values = Object.entries(figures).map(([name, { value }]) => [name, value]);
  console.log(options.length > 0 ? JSON.stringify(Object.fromEntries(values)) : table(figures));
} catch (error) {
  console.error(error.message);
  if (error.cause?.code === "ENOENT") {
    console.error("Debian's packages: gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm");
  }
  process.exitCode = 1;
}
