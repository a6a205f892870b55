import { bigEndian, concatBytes, readBigEndian } from "./bytes.ts";
import type { Environment } from "./environment.ts";
import { MeshError } from "./errors.ts";
import { Status } from "./status.ts";

export function storageError(name: string, problem: string, cause?: unknown): MeshError {
  return new MeshError("storage", `The stored record "${name}" ${problem}`, { cause });
}

const CHECKSUM_SIZE = 4;
const ADLER_MODULUS = 65521;

/** Adler-32 (RFC 1950) of all that comes before a record's checksum. It needs no table and no call. */
function checksumOf(record: Uint8Array): number {
  let sum = 1;
  let sumOfSums = 0;
  for (let index = 0, end = record.length - CHECKSUM_SIZE; index < end; index++) {
    sum = (sum + record[index]) % ADLER_MODULUS;
    sumOfSums = (sumOfSums + sum) % ADLER_MODULUS;
  }
  return sumOfSums * 0x10000 + sum;
}

/** Reads a record's big-endian fields in order. Reading past the end throws. */
export class RecordReader {
  private offset = 0;

  constructor(
    private readonly name: string,
    private readonly value: Uint8Array,
  ) {}

  get atEnd(): boolean {
    return this.offset === this.value.length;
  }

  number(size: number): number {
    return readBigEndian(this.bytes(size), 0, size);
  }

  bytes(length = this.value.length - this.offset): Uint8Array {
    if (this.offset + length > this.value.length) throw storageError(this.name, "is too short");
    this.offset += length;
    return this.value.slice(this.offset - length, this.offset);
  }
}

/** A named record: its format version, its fields and a checksum. docs/storage.md has the formats. */
export class StoredRecord {
  constructor(
    private readonly environment: Environment,
    readonly name: string,
    private readonly version: number,
  ) {}

  /** Undefined if nothing is stored. Throws if the record is damaged or of a later release. */
  load<Value>(read: (reader: RecordReader) => Value): Value | undefined {
    const stored = this.environment.settings.get(this.name);
    if (stored === undefined) return undefined;
    const end = Math.max(0, stored.length - CHECKSUM_SIZE);
    const reader = new RecordReader(this.name, stored.subarray(0, end));
    const version = reader.number(1);
    if (version !== this.version) {
      throw storageError(this.name, `has version ${version}; this release reads ${this.version}`);
    }
    // A wrong value could pass for a right one: a lower sequence number, or another node's address.
    if (readBigEndian(stored, end, CHECKSUM_SIZE) !== checksumOf(stored)) {
      throw storageError(this.name, "is damaged");
    }
    const value = read(reader);
    if (!reader.atEnd) throw storageError(this.name, "is too long");
    return value;
  }

  /** For a record that every provisioned node has. */
  require<Value>(read: (reader: RecordReader) => Value): Value {
    const value = this.load(read);
    if (value === undefined) throw storageError(this.name, "is missing");
    return value;
  }

  save(...fields: ArrayLike<number>[]): Status {
    const value = concatBytes([this.version], ...fields, new Uint8Array(CHECKSUM_SIZE));
    value.set(bigEndian(checksumOf(value), CHECKSUM_SIZE), value.length - CHECKSUM_SIZE);
    return this.write(() => this.environment.settings.set(this.name, value));
  }

  remove(): Status {
    return this.write(() => this.environment.settings.remove(this.name));
  }

  private write(action: () => void): Status {
    try {
      action();
      return Status.Success;
    } catch (cause) {
      this.environment.reportError(storageError(this.name, "could not be written", cause));
      return Status.StorageFailure;
    }
  }
}

/** The numbers of the stored records that are named `prefix` and then hex digits, ascending. */
export function storedIndexes(environment: Environment, prefix: string): number[] {
  return environment.settings
    .names()
    .filter((name) => name.startsWith(prefix))
    .map((name) => parseInt(name.slice(prefix.length), 16))
    .sort((first, second) => first - second);
}

/** Defaults for a state that is only on or off. */
export const ENABLED: { readonly enabled: number } = Object.freeze({ enabled: 1 });
export const DISABLED: typeof ENABLED = Object.freeze({ enabled: 0 });

/** A state made of 16-bit numbers. The order of the keys in `defaults` is the stored format. */
export class StoredState<State extends Record<keyof State, number>> {
  value: Readonly<State>;

  constructor(
    private readonly environment: Environment,
    private readonly name: string,
    private readonly defaults: Readonly<State>,
  ) {
    const record = new StoredRecord(environment, name, 1);
    this.value = record.load((reader) => this.build(() => reader.number(2))) ?? defaults;
  }

  /** Stores first, so that a state that could not be stored does not change. */
  set(changes: Partial<State>): Status {
    const next = this.build((key) => changes[key] ?? this.value[key]);
    const keys = Object.keys(next) as (keyof State)[];
    if (keys.every((key) => next[key] === this.value[key])) return Status.Success;
    const record = new StoredRecord(this.environment, this.name, 1);
    const status = record.save(...keys.map((key) => bigEndian(next[key], 2)));
    if (status === Status.Success) this.value = next;
    return status;
  }

  clear(): void {
    this.value = this.defaults;
  }

  private build(valueOf: (key: keyof State) => number): Readonly<State> {
    const state = {} as Record<keyof State, number>;
    for (const key of Object.keys(this.defaults) as (keyof State)[]) state[key] = valueOf(key);
    return Object.freeze(state as State);
  }
}
