import type { Core } from "../core/core.ts";
import { equalBytes, hexDigits } from "../core/support/bytes.ts";
import { MeshError } from "../core/support/errors.ts";
import { Status } from "../core/support/status.ts";
import { StoredRecord, storedIndexes } from "../core/support/stored-record.ts";
import { decodeEntry, encodeEntry } from "./record-format.ts";

/** Entries of one kind, a record each. They are read when needed, so they take no heap. */
export class Table<Entry extends object> {
  constructor(
    private readonly core: Core,
    private readonly prefix: string,
  ) {}

  ids(): number[] {
    return storedIndexes(this.core.environment, this.prefix);
  }

  get(id: number): Entry | undefined {
    return this.record(id).load(decodeEntry) as Entry | undefined;
  }

  list(): Entry[] {
    return this.ids().map((id) => this.get(id)!);
  }

  /** Spares the flash if nothing has changed. */
  set(id: number, entry: Entry): void {
    // One of the app's callbacks may have reset the node in the middle of a job.
    expectNetwork(this.core);
    const record = this.record(id);
    const octets = encodeEntry(entry);
    const stored = record.load((reader) => reader.bytes());
    if (stored === undefined || !equalBytes(stored, octets)) expectStored(record.save(octets));
  }

  delete(id: number): void {
    if (this.get(id) !== undefined) expectStored(this.record(id).remove());
  }

  private record(id: number): StoredRecord {
    return new StoredRecord(this.core.environment, this.prefix + hexDigits(id, 4), 1);
  }
}

export function expectNetwork({ identity }: Core): void {
  if (identity.isProvisioned) return;
  throw new MeshError("not-running", "The node is in no network: create or import one first");
}

export function expectStored(status: Status): void {
  if (status === Status.Success) return;
  throw new MeshError("storage", "The network database could not be stored");
}

/** Undefined if every number of the ranges is taken. */
export function lowestFree(
  ranges: readonly { low: number; high: number }[],
  taken: readonly unknown[],
): number | undefined {
  const used = new Set(taken);
  for (const { low, high } of ranges) {
    for (let number = low; number <= high; number++) if (!used.has(number)) return number;
  }
  return undefined;
}
