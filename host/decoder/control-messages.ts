/** Transport Control messages (Mesh Protocol 3.5.2.3.1, 3.6.5). */

import { readBigEndian, SEQ_ZERO_MASK } from "#wire";
import type { Decoded } from "./decoded.ts";
import { applyLayout, customLayout, layout, unknownLayout, type Layout } from "./layout.ts";

function subscriptionList(name: string): Layout {
  return customLayout(
    name,
    (length) => length >= 3 && length % 2 === 1,
    (parameters) => ({
      transactionNumber: parameters[0],
      addresses: Array.from({ length: parameters.length >> 1 }, (_, index) =>
        readBigEndian(parameters, 1 + 2 * index, 2),
      ),
    }),
  );
}

/** By opcode. */
const LAYOUTS: readonly Layout[] = [
  customLayout(
    "Segment Acknowledgment",
    (length) => length === 6,
    (parameters) => ({
      obo: parameters[0] >> 7,
      seqZero: (readBigEndian(parameters, 0, 2) >> 2) & SEQ_ZERO_MASK,
      ackedSegments: readBigEndian(parameters, 2, 4),
    }),
  ),
  layout("Friend Poll", { fsn: 1 }),
  layout("Friend Update", { flags: 1, ivIndex: 4, md: 1 }),
  layout("Friend Request", {
    criteria: 1,
    receiveDelay: 1,
    pollTimeout: 3,
    previousAddress: 2,
    numElements: 1,
    lpnCounter: 2,
  }),
  customLayout(
    "Friend Offer",
    (length) => length === 6,
    (parameters) => ({
      receiveWindow: parameters[0],
      queueSize: parameters[1],
      subscriptionListSize: parameters[2],
      rssi: (parameters[3] << 24) >> 24,
      friendCounter: readBigEndian(parameters, 4, 2),
    }),
  ),
  layout("Friend Clear", { lpnAddress: 2, lpnCounter: 2 }),
  layout("Friend Clear Confirm", { lpnAddress: 2, lpnCounter: 2 }),
  subscriptionList("Friend Subscription List Add"),
  subscriptionList("Friend Subscription List Remove"),
  layout("Friend Subscription List Confirm", { transactionNumber: 1 }),
  customLayout(
    "Heartbeat",
    (length) => length === 3,
    (parameters) => ({ initTtl: parameters[0] & 0x7f, features: readBigEndian(parameters, 1, 2) }),
  ),
];

export function decodeControlMessage(opcode: number, parameters: Uint8Array): Decoded {
  const known = LAYOUTS[opcode] ?? unknownLayout("Unknown control message");
  return { kind: "control", opcode, ...applyLayout(known, parameters) };
}
