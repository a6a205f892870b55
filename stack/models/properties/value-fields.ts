/** Fields that the sensor, property, device and time messages share. */

import { BitReader, BitWriter } from "../../access/codec/bit-stream.ts";
import { type Field, invalidField, uint } from "../../access/codec/fields.ts";

export const propertyId = uint(16, 1);
/** So many identifiers fit one message. */
export const MOST_PROPERTIES = 189;

class ChoiceField<Value> implements Field<Value> {
  constructor(
    private readonly bits: number,
    private readonly values: Readonly<Record<number, Value>>,
    private readonly otherwise: Value | undefined,
  ) {}

  read(reader: BitReader): Value {
    const named = this.values[reader.unsigned(this.bits)];
    const value = named === undefined ? this.otherwise : named;
    if (value === undefined) reader.failed = true;
    return value as Value;
  }

  write(writer: BitWriter, value: Value, name: string): void {
    const entries = Object.entries(this.values);
    const entry = entries.find(([, named]) => named === value);
    if (entry !== undefined) return writer.unsigned(Number(entry[0]), this.bits);
    const choices = entries.map(([, named]) => String(named)).join(", ");
    throw invalidField(name, `one of ${choices}; not ${String(value)}`);
  }
}

/** An enumeration. A number without a value is read as `otherwise`, or else is prohibited. */
/* @__NO_SIDE_EFFECTS__ */
export function choice<const Value>(
  bits: number,
  values: Readonly<Record<number, Value>>,
  otherwise?: NoInfer<Value>,
): Field<Value> {
  return Object.freeze(new ChoiceField(bits, Object.freeze(values), otherwise));
}

/** The octets of one field by itself. */
export function encodeField<Value>(field: Field<Value>, value: Value, name: string): Uint8Array {
  const writer = new BitWriter();
  field.write(writer, value, name, {});
  return writer.finish();
}

/** Undefined for a wrong length or a prohibited value. */
export function decodeField<Value>(field: Field<Value>, octets: Uint8Array): Value | undefined {
  const reader = new BitReader(octets, 0);
  const value = field.read(reader, {});
  return reader.failed || reader.remainingBits > 0 ? undefined : value;
}

/** `values`, with the defaults for what it leaves out or leaves undefined. */
export function withDefaults<Values extends object>(
  defaults: Values,
  values: Partial<Values>,
  name: string,
): Values {
  if (typeof values !== "object" || values === null) throw invalidField(name, "an object");
  const result = { ...defaults };
  for (const key of Object.keys(values) as (keyof Values)[]) {
    // A misspelt name would otherwise pass as a default.
    if (!(key in defaults)) {
      throw invalidField(name, `made of ${Object.keys(defaults).join(", ")}; not ${String(key)}`);
    }
    if (values[key] !== undefined) result[key] = values[key];
  }
  return result;
}
