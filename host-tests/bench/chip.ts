// The figures that are counted on the emulated Cortex-M4.

import fs from "node:fs";
import path from "node:path";
import { rollup } from "rollup";
import configurations from "../../rollup.config.js";
import { bundleApp, bundleProgram, writeInput } from "../xs/run-on-xs.ts";
import { buildCortexM4, type HeapSize } from "./cortex-m4.ts";
import { type Figures, format } from "./figures.ts";
import { REPLAY_ENTRIES, SUBSCRIPTIONS } from "./layout.ts";
import type { Input } from "./measure.ts";
import { makeGuests, makeTraffic } from "./traffic.ts";

/** The fixed 64 KB that the running node gets, above the loaded modules. */
const NODE_HEAP: HeapSize = { slotBytes: 48 * 1024, chunkBytes: 16 * 1024 };
const NO_HEAP: HeapSize = { slotBytes: 0, chunkBytes: 0 };
/** Room for the longer lists. */
const TENFOLD_EXTRA: HeapSize = { slotBytes: 40 * 1024, chunkBytes: 16 * 1024 };

const here = (name: string) => path.join(import.meta.dirname, name);

const liveBytes = ({ loaded, live }): HeapSize => ({
  slotBytes: live.slotBytes - loaded.slotBytes,
  chunkBytes: live.chunkBytes - loaded.chunkBytes,
});
const total = (heap: HeapSize) => heap.slotBytes + heap.chunkBytes;

/** Replaces light.js with the same app, bundled in the same way, but with these capacities. */
async function bundleLightWith(capacities: object, folder: string): Promise<void> {
  const shipped = configurations.find(({ output }) => path.basename(output.file) === "light.js");
  const addCapacities = {
    name: "capacities",
    transform: (code: string, id: string) =>
      id === shipped.input
        ? code.replace("product:", `capacities: ${JSON.stringify(capacities)}, product:`)
        : null,
  };
  const app = await rollup({ ...shipped, plugins: [addCapacities, ...shipped.plugins] });
  await app.write({ ...shipped.output, file: path.join(folder, "light.js") });
}

export async function measureChip(): Promise<Figures> {
  const time = here("system-time.ts");
  const [runOnCortexM4, folder] = await Promise.all([
    buildCortexM4(),
    bundleProgram(here("measure.ts"), { time, timer: time }),
  ]);
  await bundleApp("relay.js", folder);
  const writeTraffic = (sources: number) =>
    fs.writeFileSync(path.join(folder, "traffic.bin"), makeTraffic(sources));
  const run = async (input: Input, extra = NO_HEAP) => {
    writeInput(folder, { ...input, sizesOnly: true });
    const { loaded, ...bytecode } = await runOnCortexM4(folder);
    writeInput(folder, input);
    const result = await runOnCortexM4(folder, {
      slotBytes: loaded.slotBytes + NODE_HEAP.slotBytes + extra.slotBytes,
      chunkBytes: loaded.chunkBytes + NODE_HEAP.chunkBytes + extra.chunkBytes,
    });
    return { ...result, bytecode };
  };

  writeTraffic(REPLAY_ENTRIES);
  const alone = await run({ subscriptions: SUBSCRIPTIONS });
  const busy = await run({ subscriptions: SUBSCRIPTIONS, guests: makeGuests() });
  const capacities = { replayEntries: 10 * REPLAY_ENTRIES, subscriptions: 10 * SUBSCRIPTIONS };
  writeTraffic(capacities.replayEntries);
  await bundleLightWith(capacities, folder);
  const tenfold = await run({ subscriptions: capacities.subscriptions }, TENFOLD_EXTRA);

  const inEach = (valueOf: (result) => number, target?: number, more?: string) => ({
    value: valueOf(alone),
    target,
    note: [more, `guests ${format(valueOf(busy))}`, `tenfold ${format(valueOf(tenfold))}`]
      .filter(Boolean)
      .join(", "),
  });
  const counted = (name: string, target?: number) =>
    inEach(
      ({ instructions }) => instructions[name].mean,
      target,
      `median ${format(alone.instructions[name].median)}`,
    );
  const heap = liveBytes(busy);
  return {
    relayInstructions: counted("relay", 24_000),
    repeatInstructions: counted("repeat", 600),
    foreignInstructions: counted("foreign", 750),
    onOffInstructions: counted("onOff", 40_000),
    liveHeapBytes: {
      value: total(heap),
      target: 32_768,
      note:
        `slots ${format(heap.slotBytes)}, no guests ${format(total(liveBytes(alone)))}, ` +
        `tenfold ${format(total(liveBytes(tenfold)))}`,
    },
    relayBytecodeBytes: { value: alone.bytecode.relay, target: 80_000 },
    lightBytecodeBytes: { value: alone.bytecode.light, target: 130_000 },
    wholeRelayInstructions: inEach(
      ({ instructions: { wholeRelay, idle } }) => wholeRelay.mean - idle.mean,
    ),
    groupOnOffInstructions: counted("groupOnOff"),
    longestPauseInstructions: inEach(({ collection, instructions: { onOff } }) =>
      Math.max(collection, onOff.longest - onOff.median),
    ),
  };
}
