// The journal's entries and bank headers; docs/storage.md has the layout. Each begins with a commit
// word, which is written after the rest. So what is committed was once whole, and a wrong checksum
// there is damage and not a power cut.

import { ascii, type Checksum, viewOf } from "./store.ts";

export const WORD = 4;
export const ERASED = 0xffffffff;
export const FORMAT = 1;
/** The commit word, the lengths, and the checksum. */
export const ENTRY_OVERHEAD = 3 * WORD;
/** A bank's header is an entry of a fixed size, and then a word that retires the bank. */
export const HEADER_ENTRY_SIZE = ENTRY_OVERHEAD + 3 * WORD;
export const HEADER_SIZE = HEADER_ENTRY_SIZE + WORD;

/** No record can have this name. */
const HEADER_NAME = "XS-MESH";
const REMOVAL = 1;

export interface Entry {
  readonly name: string;
  /** Undefined if the entry removes the record. */
  readonly value: Uint8Array | undefined;
}

export interface Header {
  readonly format: number;
  readonly generation: number;
}

/** Takes an entry's first two words. */
export function entrySize(start: Uint8Array): number {
  return sizeFor(start[WORD], viewOf(start).getUint16(WORD + 2));
}

function sizeFor(nameLength: number, valueLength: number): number {
  return ENTRY_OVERHEAD + Math.ceil((nameLength + valueLength) / WORD) * WORD;
}

/** The commit word is that of a committed entry: zero. */
export function encodeEntry({ name, value }: Entry, checksum: Checksum): Uint8Array {
  const bytes = new Uint8Array(sizeFor(name.length, value?.length ?? 0));
  const view = viewOf(bytes);
  bytes[WORD] = name.length;
  bytes.set(ascii(name), 2 * WORD);
  if (value === undefined) {
    bytes[WORD + 1] = REMOVAL;
  } else {
    view.setUint16(WORD + 2, value.length);
    bytes.set(value, 2 * WORD + name.length);
  }
  view.setUint32(bytes.length - WORD, checksum(bytes.subarray(WORD, -WORD)));
  return bytes;
}

/** Undefined unless the entry is committed and whole. */
export function decodeEntry(bytes: Uint8Array, checksum: Checksum): Entry | undefined {
  const view = viewOf(bytes);
  if (view.getUint32(0) === ERASED || entrySize(bytes) !== bytes.length) return undefined;
  if (view.getUint32(bytes.length - WORD) !== checksum(bytes.subarray(WORD, -WORD))) {
    return undefined;
  }
  const valueStart = 2 * WORD + bytes[WORD];
  const valueEnd = valueStart + view.getUint16(WORD + 2);
  return {
    name: String.fromCharCode(...bytes.subarray(2 * WORD, valueStart)),
    value: bytes[WORD + 1] === REMOVAL ? undefined : bytes.slice(valueStart, valueEnd),
  };
}

export function encodeHeader(generation: number, checksum: Checksum): Uint8Array {
  const value = Uint8Array.of(FORMAT, 0, 0, 0, 0);
  viewOf(value).setUint32(1, generation);
  return encodeEntry({ name: HEADER_NAME, value }, checksum);
}

export function decodeHeader(bytes: Uint8Array, checksum: Checksum): Header | undefined {
  const entry = decodeEntry(bytes, checksum);
  if (entry?.name !== HEADER_NAME || entry.value?.length !== 5) return undefined;
  return { format: entry.value[0], generation: viewOf(entry.value).getUint32(1) };
}
