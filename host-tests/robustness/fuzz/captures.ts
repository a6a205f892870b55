// Feeds the decoder damaged capture files, and whole ones of what the other fuzzers put on the air.

import assert from "node:assert/strict";
import { decodeCapture, formatJson, formatText, readPcap } from "../../../host/decoder/index.ts";
import { encodePcap } from "../../../host/simulator/index.ts";
import { APP_KEY, deviceKeyOf, NET_KEY } from "../../support/network.ts";
import { LABEL, PEER, TARGET } from "./full-node.ts";
import { Session, TARGETS } from "./session.ts";

const KEYS = {
  netKeys: [NET_KEY],
  appKeys: [APP_KEY],
  deviceKeys: [TARGET, PEER].map(deviceKeyOf),
  labels: [LABEL],
};
const SOURCES = {
  models: 400,
  transport: 20,
  "advertising data": 100,
  "low power": 15,
  provisioning: 2,
};
const LINK_TYPES = [251, 251, 251, 256, 272];

const little = (...words: number[]) => [...new Uint8Array(Uint32Array.from(words).buffer)];
const block = (type: number, body: number[]) => {
  const padded = [...body, ...Array(-body.length & 3).fill(0)];
  return [...little(type, padded.length + 12), ...padded, ...little(padded.length + 12)];
};

/** With the options for time stamps, and each kind of packet block. */
function encodePcapng(dice, packets): number[] {
  const options = [...little(0x10009, dice.octet()), ...little(0x8000e), ...dice.octets(8)];
  const blocks = packets.flatMap((packet) => {
    const octets = [...encodePcap([packet]).subarray(40)];
    const type = dice.pick([6, 6, 2, 3]);
    const header = type === 3 ? [] : [0, dice.octet(), packet.timeUs, octets.length];
    return block(type, [...little(...header, octets.length), ...octets]);
  });
  return [
    ...block(0x0a0d0d0a, little(0x1a2b3c4d, 1, -1, -1)),
    ...block(1, [...little(dice.pick(LINK_TYPES), 0), ...options]),
    ...blocks,
  ];
}

async function record(seed: number, target: string, steps: number) {
  const session = new Session(seed);
  const { air } = session;
  const packets = [];
  const inject = air.inject.bind(air);
  air.listen((packet) => packets.push(packet));
  air.inject = (data) => {
    packets.push({ timeUs: air.nowUs, address: new Uint8Array(6), data });
    inject(data);
  };
  const step = TARGETS[target](session);
  for (let count = 0; count < steps; count++) {
    await step();
    await air.run({ ms: 5 });
  }
  return { packets, dice: session.dice };
}

/** Gives the number of messages, or undefined for a file that is refused in plain words. */
function decode(file: Uint8Array): number | undefined {
  let capture;
  try {
    capture = readPcap(file);
  } catch (error) {
    if (error.constructor !== Error) throw error;
    return undefined;
  }
  const messages = decodeCapture(capture.advertisements, KEYS);
  for (const message of messages) {
    assert.doesNotMatch(formatText(message), /\p{Cc}/u);
    JSON.parse(formatJson(message));
  }
  return messages.length;
}

export async function fuzzCaptures({ seed, files }) {
  const result = { messages: 0, read: 0, refused: 0 };
  for (const [target, steps] of Object.entries(SOURCES)) {
    const { packets, dice } = await record(seed, target, steps);
    result.messages += decode(encodePcap(packets));
    for (let count = 0; count < files / Object.keys(SOURCES).length; count++) {
      const few = packets.slice(dice.upTo(packets.length - 1)).slice(0, dice.between(1, 4));
      const file = dice.chance(0.5) ? encodePcap(few) : encodePcapng(dice, few);
      result[decode(dice.mutate(file)) === undefined ? "refused" : "read"]++;
    }
  }
  return result;
}
