// Runs on XS on the Cortex-M4: configures the shipped light, plays it the traffic, and counts.

import light from "../../firmware/apps/light.ts";
import { AD_MESH_MESSAGE } from "../../stack/core/bearer/advertising-data.ts";
import { createBoard } from "./board.ts";
import * as layout from "./layout.ts";

const { MEASURED_ROUNDS, WARM_UP_ROUNDS, reportOffset } = layout;
const ROUNDS = WARM_UP_ROUNDS + MEASURED_ROUNDS;
/** Time for the three transmissions of a relayed PDU, or for a friend's answer. */
const ROUND_MS = 150;
/** The PDUs that the filter remembers. */
const RECENT = 16;
const CASES = Object.freeze([
  "idle",
  "relay",
  "wholeRelay",
  "repeat",
  "foreign",
  "onOff",
  "groupOnOff",
]);
const ON_OFF_SERVER = 0x1000;
/** Generic Level, Light Lightness and Scene. */
const OTHER_BOUND_SERVERS = Object.freeze([0x1002, 0x1300, 0x1203]);

export interface Input {
  /** Only measures the loaded modules and the bundles. */
  readonly sizesOnly?: boolean;
  readonly subscriptions: number;
  readonly guests?: { arrival: layout.Step[]; proof: layout.Step[] };
}

const heapSize = () => ({
  slotBytes: native("host_slot_bytes")(),
  chunkBytes: native("host_chunk_bytes")(),
});

function expect(what: string, actual: number, expected: number): void {
  if (actual !== expected) throw new Error(`${what}: ${actual}, not ${expected}`);
}

function configure(node, subscriptions: number): void {
  const { ADDRESS: address, IV_INDEX: ivIndex } = layout;
  const keys = { netKey: layout.netKey(), deviceKey: new Uint8Array(16) };
  const server = (wanted: number) => node.elements[0].models.find(({ id }) => id === wanted);
  expect("Provisioning", node.provision({ address, ivIndex, ...keys }), 0);
  expect("Adding the AppKey", node.appKeys.add(0, 0, layout.appKey()), 0);
  for (const id of [ON_OFF_SERVER, ...OTHER_BOUND_SERVERS]) {
    expect("Binding", server(id).bindings.add(0), 0);
  }
  const list = server(ON_OFF_SERVER).subscriptions;
  for (let left = subscriptions; left-- > 0;) expect("A group", list.add(layout.GROUP - left), 0);
  expect("A group too many", Number(list.add(layout.GROUP + 1) !== 0), 1);
}

/** Counts the network PDUs that the light advertises, and those that equal a report. */
class Listener {
  all = 0;
  equal = 0;
  private reports: ArrayLike<number> = [];
  private offset = 0;

  await(reports: ArrayLike<number>, offset: number): void {
    this.all = this.equal = 0;
    this.reports = reports;
    this.offset = offset;
  }

  hear(data: Uint8Array, length: number): void {
    if (data[1] !== AD_MESH_MESSAGE) return;
    const { reports, offset } = this;
    this.all++;
    let index = 0;
    while (index < length && data[index] === reports[offset + 1 + index]) index++;
    if (index === length && length === reports[offset]) this.equal++;
  }
}

function play(board, listener: Listener, steps: readonly layout.Step[]): void {
  const valuesSent = native("host_values_sent");
  for (const { hear, write, answer, notifications = 0 } of steps) {
    const before = valuesSent();
    listener.await(answer ?? [], 0);
    if (hear) native("host_hear")(Uint8Array.from(hear), 0);
    if (write) board.write(Uint8Array.from(write));
    board.run(2 * ROUND_MS);
    if (answer) expect("Answers to a guest", Math.min(listener.equal, 1), 1);
    expect("Notifications", valuesSent() - before, notifications);
  }
}

/** The last rounds overwrite those of the warm-up. */
const placeOf = (round: number) => round % MEASURED_ROUNDS;

function summarise(measured: Uint32Array) {
  measured.sort();
  const mean = Math.round(measured.reduce((sum, count) => sum + count, 0) / MEASURED_ROUNDS);
  return { mean, median: measured[MEASURED_ROUNDS / 2], longest: measured.at(-1) };
}

export default (input: Input) => {
  const traffic = new Uint8Array(native("host_read_file")("traffic.bin"));
  const samples = Object.fromEntries(CASES.map((name) => [name, new Uint32Array(MEASURED_ROUNDS)]));
  const listener = new Listener();
  let level = 0;
  const board = createBoard(
    (data, length) => listener.hear(data, length),
    (written) => (level = written),
  );
  const hear = native("host_hear");
  const loaded = heapSize();
  if (input.sizesOnly) {
    const bytecodeBytes = native("host_bytecode_bytes");
    return { loaded, relay: bytecodeBytes("relay.js"), light: bytecodeBytes("light.js") };
  }

  const node = light(board);
  configure(node, input.subscriptions);
  board.run(ROUND_MS);
  if (input.guests) {
    board.connectClient();
    play(board, listener, input.guests.arrival);
  }
  const { received } = node.counters;
  for (let round = 0; round < ROUNDS; round++) samples.idle[placeOf(round)] = board.run(ROUND_MS);
  for (let round = 0; round < ROUNDS; round++) {
    listener.await(traffic, reportOffset(round, "relayed"));
    samples.relay[placeOf(round)] = hear(traffic, reportOffset(round, "toRelay"));
    samples.repeat[placeOf(round)] = hear(
      traffic,
      reportOffset(round - (round % RECENT), "toRelay"),
    );
    samples.foreign[placeOf(round)] = hear(traffic, reportOffset(round, "foreign"));
    samples.wholeRelay[placeOf(round)] = samples.relay[placeOf(round)] + board.run(ROUND_MS);
    expect("Transmissions", listener.all, 3);
    expect("Transmissions of the right PDU", listener.equal, 3);
  }
  for (const name of ["onOff", "groupOnOff"] as const) {
    for (let round = 0; round < ROUNDS; round++) {
      samples[name][placeOf(round)] = hear(traffic, reportOffset(round, name));
      expect("The LED", level, (round + 1) % 2);
      board.run(ROUND_MS);
    }
  }
  const collection = native("host_count")(native("host_slot_bytes"));
  expect("PDUs received", node.counters.received - received, 3 * ROUNDS);
  expect("Repeats that passed the filter", node.counters.duplicates, 0);
  expect("Foreign PDUs that passed the filter", node.counters.unauthenticated, 0);
  if (input.guests) play(board, listener, input.guests.proof);

  const live = heapSize();
  expect("Friendships", node.friend.list().length, input.guests ? 2 : 0);
  expect("Proxy clients", node.gattProxy.connections, input.guests ? 1 : 0);
  const instructions = Object.fromEntries(CASES.map((name) => [name, summarise(samples[name])]));
  return { loaded, live, collection, instructions };
};
