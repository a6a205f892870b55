/**
 * The parts that messages are declared from. Each is a frozen instance of a class, not a closure,
 * so that preloading leaves it in flash. The annotations let the bundler drop the unused ones.
 */

import { checkLength, checkRange, MeshError } from "../../core/support/errors.ts";
import { NONE } from "../../core/support/none.ts";
import type { BitReader, BitWriter } from "./bit-stream.ts";

/** The values of a message or structure by name: when reading, those read so far. */
export type Siblings = Readonly<Record<string, unknown>>;

export interface Field<Value> {
  /** Bad input sets `reader.failed`, and the result is then ignored. */
  read(reader: BitReader, siblings: Siblings): Value;
  /** A bad value throws an error that names the field. */
  write(writer: BitWriter, value: Value, name: string, siblings: Siblings): void;
}

export type Shape = Readonly<Record<string, Field<unknown>>>;
type ValueOf<F> = F extends Field<infer Value> ? Value : never;
type OptionalNames<S> = {
  [Name in keyof S]: undefined extends ValueOf<S[Name]> ? Name : never;
}[keyof S];

/** The object that a shape reads and writes. */
export type Fields<S> = {
  readonly [Name in Exclude<keyof S, OptionalNames<S>>]: ValueOf<S[Name]>;
} & { readonly [Name in OptionalNames<S>]?: ValueOf<S[Name]> };

export function invalidField(name: string, requirement: string): MeshError {
  return new MeshError("invalid-argument", `${name} must be ${requirement}`);
}

class IntegerField implements Field<number> {
  constructor(
    private readonly bits: number,
    private readonly minimum: number,
    private readonly maximum: number,
  ) {}

  read(reader: BitReader): number {
    let value = reader.unsigned(this.bits);
    if (this.minimum < 0 && value >= 2 ** (this.bits - 1)) value -= 2 ** this.bits;
    if (value < this.minimum || value > this.maximum) reader.failed = true;
    return value;
  }

  write(writer: BitWriter, value: number, name: string): void {
    checkRange(name, value, this.minimum, this.maximum);
    writer.unsigned(value < 0 ? value + 2 ** this.bits : value, this.bits);
  }
}

/** An unsigned integer of up to 48 bits. Values outside the range are prohibited. */
/* @__NO_SIDE_EFFECTS__ */
export function uint(bits: number, minimum = 0, maximum = 2 ** bits - 1): Field<number> {
  return Object.freeze(new IntegerField(bits, minimum, maximum));
}

/** A two's complement integer. */
/* @__NO_SIDE_EFFECTS__ */
export function int(bits: number): Field<number> {
  return Object.freeze(new IntegerField(bits, -(2 ** (bits - 1)), 2 ** (bits - 1) - 1));
}

export const u8 = uint(8);
export const u16 = uint(16);
export const u32 = uint(32);
export const i16 = int(16);

class BooleanField implements Field<boolean> {
  constructor(private readonly bits: number) {}

  read(reader: BitReader): boolean {
    const value = reader.unsigned(this.bits);
    if (value > 1) reader.failed = true;
    return value === 1;
  }

  write(writer: BitWriter, value: boolean, name: string): void {
    if (typeof value !== "boolean") throw invalidField(name, "true or false");
    writer.unsigned(value ? 1 : 0, this.bits);
  }
}

/* @__NO_SIDE_EFFECTS__ */
function boolean(bits: number): Field<boolean> {
  return Object.freeze(new BooleanField(bits));
}

/** An octet that is 0 or 1. */
export const bool = boolean(8);
/** One bit. */
export const flag = boolean(1);

class ReservedField implements Field<undefined> {
  constructor(private readonly bits: number) {}

  read(reader: BitReader): undefined {
    reader.unsigned(this.bits);
  }

  write(writer: BitWriter): void {
    writer.unsigned(0, this.bits);
  }
}

/** Bits that are sent as zero and ignored when received. */
/* @__NO_SIDE_EFFECTS__ */
export function reserved(bits: number): Field<undefined> {
  return Object.freeze(new ReservedField(bits));
}

class BytesField implements Field<Uint8Array> {
  constructor(private readonly length: number | undefined) {}

  read(reader: BitReader): Uint8Array {
    return reader.bytes(this.length ?? reader.remainingBits >> 3);
  }

  write(writer: BitWriter, value: Uint8Array, name: string): void {
    if (this.length !== undefined) checkLength(name, value, this.length);
    else if (!(value instanceof Uint8Array)) throw invalidField(name, "a Uint8Array");
    writer.bytes(value);
  }
}

/** So many octets or, with no length, all that remain. */
/* @__NO_SIDE_EFFECTS__ */
export function bytes(length?: number): Field<Uint8Array> {
  return Object.freeze(new BytesField(length));
}

class OptionalField<Value> implements Field<Value | undefined> {
  constructor(private readonly field: Field<Value>) {}

  read(reader: BitReader, siblings: Siblings): Value | undefined {
    return reader.remainingBits < 8 ? undefined : this.field.read(reader, siblings);
  }

  write(writer: BitWriter, value: Value | undefined, name: string, siblings: Siblings): void {
    if (value !== undefined) this.field.write(writer, value, name, siblings);
  }
}

/** A field that the message may end before. */
/* @__NO_SIDE_EFFECTS__ */
export function optional<Value>(field: Field<Value>): Field<Value | undefined> {
  return Object.freeze(new OptionalField(field));
}

class CompanionField<Value> implements Field<Value | undefined> {
  constructor(
    private readonly leader: string,
    private readonly field: Field<Value>,
    private readonly fallback: Value | undefined,
  ) {}

  read(reader: BitReader, siblings: Siblings): Value | undefined {
    return siblings[this.leader] === undefined ? undefined : this.field.read(reader, siblings);
  }

  write(writer: BitWriter, value: Value | undefined, name: string, siblings: Siblings): void {
    if (siblings[this.leader] !== undefined) {
      this.field.write(
        writer,
        (value === undefined ? this.fallback : value) as Value,
        name,
        siblings,
      );
    } else if (value !== undefined) {
      throw invalidField(name, `given together with ${this.leader}`);
    }
  }
}

/** A field that is present exactly when the earlier field `leader` is. */
/* @__NO_SIDE_EFFECTS__ */
export function companion<Value>(
  leader: string,
  field: Field<Value>,
  fallback?: Value,
): Field<Value | undefined> {
  return Object.freeze(new CompanionField(leader, field, fallback));
}

class ListField<Value> implements Field<readonly Value[]> {
  constructor(private readonly item: Field<Value>) {}

  read(reader: BitReader, siblings: Siblings): readonly Value[] {
    const items: Value[] = [];
    while (reader.remainingBits >= 8 && !reader.failed)
      items.push(this.item.read(reader, siblings));
    return items;
  }

  write(writer: BitWriter, items: readonly Value[], name: string, siblings: Siblings): void {
    if (!Array.isArray(items)) throw invalidField(name, "an array");
    items.forEach((item: Value, index) =>
      this.item.write(writer, item, `${name}[${index}]`, siblings),
    );
  }
}

/** Items up to the end of the message. */
/* @__NO_SIDE_EFFECTS__ */
export function list<Value>(item: Field<Value>): Field<readonly Value[]> {
  return Object.freeze(new ListField(item));
}

/** A shape in the form that takes the least flash: each name, and then its field. */
export type Entries = readonly (string | Field<unknown>)[];

export function entriesOf(shape: Shape): Entries {
  const entries = Object.entries(shape).flatMap((entry) => entry);
  return entries.length > 0 ? Object.freeze(entries) : NONE;
}

export function readEntries(entries: Entries, reader: BitReader): unknown {
  const values: Record<string, unknown> = {};
  for (let index = 0, end = entries.length; index < end; index += 2) {
    const value = (entries[index + 1] as Field<unknown>).read(reader, values);
    if (value !== undefined) values[entries[index] as string] = value;
  }
  return values;
}

export function writeEntries(
  entries: Entries,
  writer: BitWriter,
  value: unknown,
  name: string,
): void {
  if (typeof value !== "object" || value === null) throw invalidField(name, "an object");
  const values = value as Siblings;
  for (let index = 0; index < entries.length; index += 2) {
    const key = entries[index] as string;
    (entries[index + 1] as Field<unknown>).write(writer, values[key], key, values);
  }
}

class StructField<Values> implements Field<Values> {
  constructor(private readonly entries: Entries) {}

  read(reader: BitReader): Values {
    return readEntries(this.entries, reader) as Values;
  }

  write(writer: BitWriter, value: Values, name: string): void {
    writeEntries(this.entries, writer, value, name);
  }
}

/** Named fields, in the order in which they are written here. */
/* @__NO_SIDE_EFFECTS__ */
export function struct<S extends Shape>(shape: S): Field<Fields<S>> {
  return Object.freeze(new StructField<Fields<S>>(entriesOf(shape)));
}

class MappedField<Raw, Value> implements Field<Value> {
  constructor(
    private readonly field: Field<Raw>,
    private readonly decode: (raw: Raw) => Value | undefined,
    private readonly encode: (value: Value, name: string) => Raw,
  ) {}

  read(reader: BitReader, siblings: Siblings): Value {
    const raw = this.field.read(reader, siblings);
    const value = reader.failed ? undefined : this.decode(raw);
    if (value === undefined) reader.failed = true;
    return value as Value;
  }

  write(writer: BitWriter, value: Value, name: string, siblings: Siblings): void {
    this.field.write(writer, this.encode(value, name), name, siblings);
  }
}

/** A field in other units. `decode` gives undefined for a prohibited value; `encode` throws. */
/* @__NO_SIDE_EFFECTS__ */
export function mapped<Raw, Value>(
  field: Field<Raw>,
  decode: (raw: Raw) => Value | undefined,
  encode: (value: Value, name: string) => Raw,
): Field<Value> {
  return Object.freeze(new MappedField(field, decode, encode));
}
