import { bool, bytes, type Field, invalidField, mapped } from "../../access/codec/fields.ts";
import { hexDigits } from "../../core/support/bytes.ts";
import { checkRange, MeshError } from "../../core/support/errors.ts";
import { scalar, type ScalarFormat, type ScalarValue } from "./scalar.ts";
import { decodeField, encodeField } from "./value-fields.ts";

/** An identifier, and the format of its values (Mesh Model 2.1). */
export class DeviceProperty<Value> {
  /** @internal */
  constructor(
    readonly id: number,
    private readonly field: Field<Value>,
    /**
     * Only a scalar has one, and so a cadence.
     * @internal
     */
    readonly format?: ScalarFormat,
  ) {
    checkRange("A property's id", id, 1, 0xffff);
  }

  /** Throws an error that gives the range if the format cannot hold the value. */
  encode(value: Value): Uint8Array {
    return encodeField(this.field, value, `The value of ${describeProperty(this.id)}`);
  }

  /** Undefined for a wrong length or a prohibited value. */
  decode(raw: Uint8Array): Value | undefined {
    return decodeField(this.field, raw);
  }
}

/** A property that a sensor reports as columns (4.1.5). Its single value, if any, is bytes. */
export interface SeriesProperty<Y> extends DeviceProperty<Uint8Array> {
  /** @internal */
  readonly x: Field<number>;
  readonly y: Field<Y>;
}

export function describeProperty(id: number): string {
  return `property 0x${hexDigits(id, 4)}`;
}

export function refusal(id: number, problem: string): MeshError {
  return new MeshError("refused", `The server's ${describeProperty(id)} ${problem}`);
}

/** For a client: the value in a reply. */
export function valueInReply<Value>(property: DeviceProperty<Value>, raw: Uint8Array): Value {
  const value = property.decode(raw);
  if (value === undefined) throw refusal(property.id, "has a wrong length or a prohibited value");
  return value;
}

function checkFormat({ bits, stepsPerUnit = 1, minimum, maximum }: ScalarFormat): void {
  if (![8, 16, 24, 32].includes(bits)) throw invalidField("bits", "8, 16, 24 or 32");
  if (!(stepsPerUnit > 0)) throw invalidField("stepsPerUnit", "above 0");
  const end = 2 ** (minimum < 0 ? bits - 1 : bits);
  checkRange("minimum", minimum, -(2 ** (bits - 1)), end - 1);
  checkRange("maximum", maximum, minimum, end - 1);
}

/** A property whose value is one number. */
/* @__NO_SIDE_EFFECTS__ */
export function scalarProperty<Format extends ScalarFormat>(
  id: number,
  format: Format,
): DeviceProperty<ScalarValue<Format>> {
  checkFormat(format);
  return frozen(new DeviceProperty(id, scalar(format), format));
}

/* @__NO_SIDE_EFFECTS__ */
export function booleanProperty(id: number): DeviceProperty<boolean> {
  return frozen(new DeviceProperty(id, bool, Object.freeze({ bits: 8, minimum: 0, maximum: 1 })));
}

/** What is left for the value in the longest message that carries one. */
const LONGEST_VALUE = 374;

const anyValue = mapped(
  bytes(),
  (raw) => (raw.length >= 1 && raw.length <= LONGEST_VALUE ? raw : undefined),
  (raw, name) => {
    if (raw?.length >= 1 && raw.length <= LONGEST_VALUE) return raw;
    throw invalidField(name, `a Uint8Array of 1 to ${LONGEST_VALUE} octets`);
  },
);

/** A property whose value passes through as so many octets, or as any number of them. */
/* @__NO_SIDE_EFFECTS__ */
export function rawProperty(id: number, size?: number): DeviceProperty<Uint8Array> {
  checkRange("size", size ?? 1, 1, LONGEST_VALUE);
  return frozen(new DeviceProperty(id, size === undefined ? anyValue : bytes(size)));
}

/** `x` is the format of a column's start and width, and `y` that of its height. */
/* @__NO_SIDE_EFFECTS__ */
export function seriesProperty<Y extends ScalarFormat>(
  id: number,
  x: Omit<ScalarFormat, "unknown" | "invalid">,
  y: Y,
): SeriesProperty<ScalarValue<Y>> {
  checkFormat(x);
  checkFormat(y);
  return frozen(Object.assign(new DeviceProperty(id, anyValue), { x: scalar(x), y: scalar(y) }));
}

/** Without the mapped type of `Object.freeze`, which loses private members. */
function frozen<Property extends object>(property: Property): Property {
  return Object.freeze(property);
}
