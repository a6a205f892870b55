// Runs on XS on the Cortex-M4: configures the shipped light, plays it the traffic, and counts.

import light from "../../firmware/apps/light.ts";
import { AD_MESH_MESSAGE } from "../../stack/core/bearer/advertising-data.ts";
import { createBoard } from "./board.ts";
import * as network from "./network.ts";

const { MEASURED_ROUNDS, WARM_UP_ROUNDS, reportOffset } = network;
const ROUNDS = WARM_UP_ROUNDS + MEASURED_ROUNDS;
/** Time for the three transmissions of a relayed PDU. */
const ROUND_MS = 150;
/** The PDUs that the filter remembers. */
const RECENT = 16;

const heapSize = () => ({
  slotBytes: native("host_slot_bytes")(),
  chunkBytes: native("host_chunk_bytes")(),
});

function expect(what: string, actual: number, expected: number): void {
  if (actual !== expected) throw new Error(`${what}: ${actual}, not ${expected}`);
}

function configure(node): void {
  const { ADDRESS: address, IV_INDEX: ivIndex } = network;
  const keys = { netKey: network.netKey(), deviceKey: new Uint8Array(16) };
  const server = node.elements[0].models.find(({ id }) => id === 0x1000);
  expect("Provisioning", node.provision({ address, ivIndex, ...keys }), 0);
  expect("Adding the AppKey", node.appKeys.add(0, 0, network.appKey()), 0);
  expect("Binding", server.bindings.add(0), 0);
  expect("Subscribing", server.subscriptions.add(network.GROUP), 0);
}

export default ({ sizesOnly }) => {
  const traffic = new Uint8Array(native("host_read_file")("traffic.bin"));
  const samples = {
    relay: new Uint32Array(ROUNDS),
    repeat: new Uint32Array(ROUNDS),
    foreign: new Uint32Array(ROUNDS),
    onOff: new Uint32Array(ROUNDS),
  };
  let round = 0;
  let transmissions = 0;
  let isLit = false;
  const checkTransmission = (data: Uint8Array, length: number) => {
    if (data[1] !== AD_MESH_MESSAGE) return;
    const offset = reportOffset(round, "relayed");
    expect("The length of a relayed PDU", length, traffic[offset]);
    for (let index = 0; index < length; index++) {
      expect("An octet of a relayed PDU", data[index], traffic[offset + 1 + index]);
    }
    transmissions++;
  };
  const board = createBoard(traffic, checkTransmission, (on) => (isLit = on));
  const loaded = heapSize();
  if (sizesOnly) {
    const bytecodeBytes = native("host_bytecode_bytes");
    return { loaded, relay: bytecodeBytes("relay.js"), light: bytecodeBytes("light.js") };
  }

  const node = light(board);
  configure(node);
  for (round = 0; round < ROUNDS; round++) {
    samples.relay[round] = board.hear(reportOffset(round, "toRelay"));
    samples.repeat[round] = board.hear(reportOffset(round - (round % RECENT), "toRelay"));
    samples.foreign[round] = board.hear(reportOffset(round, "foreign"));
    board.platform.clock.advance(ROUND_MS);
  }
  for (round = 0; round < ROUNDS; round++) {
    samples.onOff[round] = board.hear(reportOffset(round, "onOff"));
    expect("The LED", Number(isLit), (round + 1) % 2);
    board.platform.clock.advance(ROUND_MS);
  }
  expect("Transmissions", transmissions, 3 * ROUNDS);
  expect("PDUs received", node.counters.received, 2 * ROUNDS);
  expect("Repeats that passed the filter", node.counters.duplicates, 0);
  expect("Foreign PDUs that passed the filter", node.counters.unauthenticated, 0);

  const live = heapSize();
  const instructions = Object.entries(samples).map(([name, all]) => {
    // Not a subarray: this engine's `sort` ignores the offset of a view.
    const measured = all.slice(WARM_UP_ROUNDS).sort();
    const mean = Math.round(measured.reduce((sum, count) => sum + count, 0) / MEASURED_ROUNDS);
    return [name, { mean, median: measured[MEASURED_ROUNDS / 2], longest: measured.at(-1) }];
  });
  return { loaded, live, instructions: Object.fromEntries(instructions) };
};
