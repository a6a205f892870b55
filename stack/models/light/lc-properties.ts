/** The Light LC Property states (Mesh Model 6.2.4), in physical units. */

import { BitReader, BitWriter } from "../../access/codec/bit-stream.ts";
import {
  type Field,
  type Fields,
  invalidField,
  mapped,
  struct,
  u16,
  u32,
  uint,
} from "../../access/codec/fields.ts";

function checkNumber(name: string, value: number, maximum: number): void {
  if (typeof value === "number" && value >= 0 && value <= maximum) return;
  throw invalidField(name, `a number from 0 to ${maximum}, not ${String(value)}`);
}

/* @__NO_SIDE_EFFECTS__ */
function scaled(
  ...parameters: [bits: number, mostSteps: number, stepsInOne: number]
): Field<number> {
  const [bits, mostSteps, stepsInOne] = parameters;
  return mapped(
    uint(bits, 0, mostSteps),
    (steps) => steps / stepsInOne,
    (value, name) => {
      checkNumber(name, value, mostSteps / stepsInOne);
      return Math.round(value * stepsInOne);
    },
  );
}

// The highest value of 24 bits means "not known", which is of no use to a controller.
const lux = scaled(24, 0xfffffe, 100);
const milliseconds = uint(24, 0, 0xfffffe);
const coefficient = mapped(
  u32,
  (bits) => {
    const value = new Float32Array(Uint32Array.of(bits).buffer)[0];
    return value >= 0 && value <= 1000 ? value : undefined;
  },
  (value, name) => {
    checkNumber(name, value, 1000);
    return new Uint32Array(Float32Array.of(value).buffer)[0];
  },
);

/** In the order of their identifiers, which follow one another. */
const FIELDS = Object.freeze({
  luxOn: lux,
  luxProlong: lux,
  luxStandby: lux,
  lightnessOn: u16,
  lightnessProlong: u16,
  lightnessStandby: u16,
  accuracyPercent: scaled(8, 200, 2),
  kid: coefficient,
  kiu: coefficient,
  kpd: coefficient,
  kpu: coefficient,
  fadeMs: milliseconds,
  fadeOnMs: milliseconds,
  fadeStandbyAutoMs: milliseconds,
  fadeStandbyManualMs: milliseconds,
  occupancyDelayMs: milliseconds,
  prolongMs: milliseconds,
  runOnMs: milliseconds,
});
const FIRST_ID = 0x002b;

export type LcProperties = Fields<typeof FIELDS>;
export type LcPropertyName = keyof LcProperties;

/** Those of the regulator are the specification's. It gives no others. */
export const DEFAULT_PROPERTIES: LcProperties = Object.freeze({
  luxOn: 500,
  luxProlong: 80,
  luxStandby: 0,
  lightnessOn: 0xffff,
  lightnessProlong: 0x6000,
  lightnessStandby: 0,
  accuracyPercent: 2,
  kid: 25,
  kiu: 250,
  kpd: 80,
  kpu: 80,
  fadeMs: 5000,
  fadeOnMs: 500,
  fadeStandbyAutoMs: 5000,
  fadeStandbyManualMs: 500,
  occupancyDelayMs: 0,
  prolongMs: 30_000,
  runOnMs: 300_000,
});

const ALL = struct(FIELDS);

export function propertyName(propertyId: number): LcPropertyName | undefined {
  return Object.keys(FIELDS)[propertyId - FIRST_ID] as LcPropertyName | undefined;
}

export function propertyId(name: LcPropertyName): number {
  const names = Object.keys(FIELDS);
  if (names.includes(name)) return FIRST_ID + names.indexOf(name);
  throw invalidField("The name of a Light LC property", `one of ${names.join(", ")}, not ${name}`);
}

function encode<Value>(field: Field<Value>, value: Value, name: string): Uint8Array {
  const writer = new BitWriter();
  field.write(writer, value, name, {});
  return writer.finish();
}

function decode<Value>(field: Field<Value>, raw: Uint8Array): Value | undefined {
  const reader = new BitReader(raw, 0);
  const value = field.read(reader, {});
  return reader.failed || reader.remainingBits > 0 ? undefined : value;
}

export function encodeProperty(name: LcPropertyName, value: number): Uint8Array {
  return encode(FIELDS[name], value, name);
}

/** Undefined for a wrong length or a prohibited value. */
export function decodeProperty(name: LcPropertyName, raw: Uint8Array): number | undefined {
  return decode(FIELDS[name], raw);
}

export function encodeProperties(properties: LcProperties): Uint8Array {
  return encode(ALL, properties, "properties");
}

export function decodeProperties(raw: Uint8Array): LcProperties | undefined {
  const properties = decode(ALL, raw);
  return properties && Object.freeze(properties);
}

/** Checks an app's values, and rounds them as a message would. */
export function withChanges(
  properties: LcProperties,
  changes: Partial<LcProperties>,
): LcProperties {
  (Object.keys(changes) as LcPropertyName[]).forEach(propertyId);
  return decodeProperties(encodeProperties({ ...properties, ...changes }))!;
}
