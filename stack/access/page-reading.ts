import { BitReader } from "./codec/bit-stream.ts";

/** A page's items, up to its end. Undefined if the last is cut short. */
export function readItems<Item>(
  page: Uint8Array,
  read: (reader: BitReader) => Item,
): Item[] | undefined {
  const reader = new BitReader(page, 0);
  const items: Item[] = [];
  while (reader.remainingBits > 0 && !reader.failed) items.push(read(reader));
  return reader.failed ? undefined : items;
}

/** Stops early at the page's end, so that a false count costs nothing. */
export function readCounted<Item>(
  reader: BitReader,
  count: number,
  read: (index: number) => Item,
): Item[] {
  const items: Item[] = [];
  while (items.length < count && !reader.failed) items.push(read(items.length));
  return items;
}
