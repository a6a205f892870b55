/**
 * What passes between a core and models that run elsewhere. Hello and State each say everything
 * and are repeated, so that neither side needs to know what the other has missed.
 */

import type { BitReader, BitWriter } from "../access/codec/bit-stream.ts";
import {
  bytes,
  type Field,
  flag,
  i16,
  int,
  list,
  mapped,
  reserved,
  u16,
  u32,
  u8,
} from "../access/codec/fields.ts";
import { message } from "../access/codec/message.ts";
import { LABEL_SIZE } from "../access/destination.ts";
import type { Destination } from "../core/link.ts";
import type { MeshErrorCode } from "../core/support/errors.ts";

export const PROTOCOL_VERSION = 1;
export const HELLO_INTERVAL_MS = 1000;
/** After so long without a Hello or a State, the other side counts as gone. */
export const SILENCE_MS = 3500;

/** In place of an address: a label follows. */
const LABEL_FOLLOWS = 0x8000;
/** In place of a TTL or a NetKey index: the core chooses. */
export const UNSET = -1;

const destination: Field<Destination> = Object.freeze({
  read(reader: BitReader): Destination {
    const address = reader.unsigned(16);
    return address === LABEL_FOLLOWS ? reader.bytes(LABEL_SIZE) : address;
  },
  write(writer: BitWriter, value: Destination): void {
    writer.unsigned(typeof value === "number" ? value : LABEL_FOLLOWS, 16);
    if (typeof value !== "number") writer.bytes(value);
  },
});

/** Its position is the number on the stream. */
const RESULTS: readonly (MeshErrorCode | "sent")[] = Object.freeze([
  "sent",
  "invalid-argument",
  "not-running",
  "no-key",
  "busy",
  "sequence-exhausted",
  "radio",
  "storage",
  "timeout",
  "cancelled",
  "refused",
]);

const text = mapped(
  list(u8),
  (codes) => String.fromCharCode(...codes),
  (value) => Array.from(value, (character) => character.charCodeAt(0) & 0x7f),
);

// To the core. The version stays the first field of Hello and State in every later protocol.
export const Hello = message(0x01, { version: u8, subscriptions: list(destination) });
export const Send = message(0x02, {
  id: u16,
  elementIndex: u8,
  appKeyIndex: i16,
  netKeyIndex: i16,
  ttl: int(8),
  segmented: flag,
  longMic: flag,
  friendshipCredentials: flag,
  expectsReply: flag,
  once: flag,
  rfu: reserved(3),
  destination,
  payload: bytes(),
});

// From the core.
export const State = message(0x11, {
  version: u8,
  uuid: bytes(16),
  /** Random for each time that the node is provisioned; 0 while it is not. */
  membership: u32,
  address: u16,
  elementCount: u8,
  replayEntries: u16,
  supportedFeatures: u8,
  activeFeatures: u8,
  attentionSeconds: u8,
  isRunning: flag,
  rfu: reserved(7),
  appKeyIndexes: list(u16),
});
export const Sent = message(0x12, {
  id: u16,
  result: mapped(
    u8,
    (number) => RESULTS[number],
    (result) => RESULTS.indexOf(result),
  ),
  reason: text,
});
export const Received = message(0x13, {
  netKeyIndex: u16,
  appKeyIndex: i16,
  source: u16,
  address: u16,
  rssi: int(8),
  ttl: u8,
  segmented: flag,
  rfu: reserved(7),
  destination,
  payload: bytes(),
});
