// Runs the flood on XS in a heap that cannot grow, and judges it.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import path from "node:path";
import { promisify } from "node:util";
import { buildCortexM4, type HeapSize } from "../../bench/cortex-m4.ts";
import { buildHost } from "../../xs/build-host.ts";
import { bundleProgram, writeInput } from "../../xs/run-on-xs.ts";

/** The node's 64 KB, split as in the benchmark. */
const HEAP = Object.freeze({ slotBytes: 48 * 1024, chunkBytes: 16 * 1024 });
/** A few slots come and go as numbers and lists change their form. */
const FLAT_WITHIN_BYTES = 256;
const TRANSMISSIONS = 3;

/** `scale` is how many of a machine's octets stand for one of a chip's. */
const MACHINES = {
  // With 64-bit pointers a slot is twice as large, and the node's chunks 1.7 times.
  computer: {
    scale: { slotBytes: 2, chunkBytes: 1.5 },
    async build() {
      const host = await buildHost();
      return async (folder: string, heap?: HeapSize) => {
        const sizes = heap ? [heap.slotBytes, heap.chunkBytes].map(String) : [];
        // Without a time limit: the million can take minutes on a busy computer.
        const { stdout } = await promisify(execFile)(host, ["main.js", ...sizes], { cwd: folder });
        return JSON.parse(stdout);
      };
    },
  },
  "Cortex-M4": { scale: { slotBytes: 1, chunkBytes: 1 }, build: buildCortexM4 },
};

/** Gives a function that floods a new node, throws if that does not hold up, and gives figures. */
export async function loadOverload(machine: keyof typeof MACHINES) {
  const { scale, build } = MACHINES[machine];
  const time = path.join(import.meta.dirname, "../../bench/system-time.ts");
  const [runOnXs, folder] = await Promise.all([
    build(),
    bundleProgram(path.join(import.meta.dirname, "flood.ts"), { time, timer: time }),
  ]);
  writeInput(folder, { packets: 0 });
  const { loaded } = await runOnXs(folder);
  const limit = (kind: keyof HeapSize) => loaded[kind] + scale[kind] * HEAP[kind];
  return async (input: { packets: number; leaks?: boolean }) => {
    writeInput(folder, input);
    const fixed = { slotBytes: limit("slotBytes"), chunkBytes: limit("chunkBytes") };
    const { slots, chunks, ...figures } = await runOnXs(folder, fixed);
    const heap = slots.map((bytes, index) =>
      Math.round(bytes / scale.slotBytes + chunks[index] / scale.chunkBytes),
    );
    return judge({ heap, ...figures });
  };
}

function judge({ heap, counters, toRelay, questions, answerEvents, events }) {
  // The first samples see the tables fill.
  const settled = heap.slice(2);
  const spread = Math.max(...settled) - Math.min(...settled);
  assert.ok(spread <= FLAT_WITHIN_BYTES, `The heap is not flat: ${heap.join(", ")}`);

  assert.equal(answerEvents, TRANSMISSIONS * questions, "Transmissions of the node's answers");
  assert.equal(counters.sendOverflows, 0, "The node's own PDUs that were shed");
  const { relayOverflows } = counters;
  assert.ok(relayOverflows > toRelay / 2, `Only ${relayOverflows} of ${toRelay} PDUs were shed`);
  assert.ok(toRelay - relayOverflows <= events - answerEvents, "A PDU was shed but not counted");
  assert.ok(toRelay - relayOverflows > events / 2, "The radio was not kept busy with new PDUs");
  return { heap, toRelay, relayOverflows, questions };
}
