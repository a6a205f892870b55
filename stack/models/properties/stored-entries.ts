/** A model's record as a list of keyed octets. docs/sensors.md has the format. */

import type { Model } from "../../access/model.ts";
import { bigEndian, concatBytes, equalBytes } from "../../core/support/bytes.ts";
import { Status } from "../../core/support/status.ts";

interface Entry {
  readonly key: number;
  readonly data: Uint8Array;
}

export function loadEntries(model: Model): Entry[] {
  const entries: Entry[] = [];
  model.record("d").load((reader) => {
    while (!reader.atEnd) {
      entries.push({ key: reader.number(4), data: reader.bytes(reader.number(2)) });
    }
  });
  return entries;
}

/** Reads the others back first, since such changes are rare and RAM is scarce. */
export function storeEntry(model: Model, key: number, data: Uint8Array): Status {
  const stored = loadEntries(model);
  if (stored.some((entry) => entry.key === key && equalBytes(entry.data, data))) {
    return Status.Success;
  }
  const entries = stored.filter((entry) => entry.key !== key);
  entries.push({ key, data });
  const encode = (entry: Entry): Uint8Array =>
    concatBytes(bigEndian(entry.key, 4), bigEndian(entry.data.length, 2), entry.data);
  return model.record("d").save(...entries.map(encode));
}
