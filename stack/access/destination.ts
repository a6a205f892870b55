import { virtualAddress } from "../core/crypto/derivation.ts";
import type { Destination } from "../core/link.ts";
import { bigEndian, concatBytes, equalBytes } from "../core/support/bytes.ts";
import type { RecordReader } from "../core/support/stored-record.ts";
import type { Crypto } from "../platform.ts";

export const LABEL_SIZE = 16;
/** In a record, this virtual address says that a label follows. */
const LABEL_FOLLOWS = 0x8000;

export function addressOf(crypto: Crypto, destination: Destination): number {
  return typeof destination === "number" ? destination : virtualAddress(crypto, destination);
}

export function copyDestination(destination: Destination): Destination {
  return typeof destination === "number" ? destination : new Uint8Array(destination);
}

export function sameDestination(first: Destination, second: Destination): boolean {
  if (typeof first === "number" || typeof second === "number") return first === second;
  return equalBytes(first, second);
}

export function storeDestination(destination: Destination): Uint8Array {
  if (typeof destination === "number") return bigEndian(destination, 2);
  return concatBytes(bigEndian(LABEL_FOLLOWS, 2), destination);
}

export function loadDestination(reader: RecordReader): Destination {
  const address = reader.number(2);
  return address === LABEL_FOLLOWS ? reader.bytes(LABEL_SIZE) : address;
}
