/** The parts of the sensor messages. Values are raw, since their format is the property's. */

import type { BitReader, BitWriter } from "../../access/codec/bit-stream.ts";
import {
  bytes,
  type Field,
  flag,
  invalidField,
  mapped,
  type Siblings,
  struct,
  u8,
  uint,
} from "../../access/codec/fields.ts";
import { checkRange } from "../../core/support/errors.ts";
import { choice, propertyId } from "../properties/value-fields.ts";

export type ValueOf<F> = F extends Field<infer Value> ? Value : never;

/** Mesh Model 4.1.1.2. Zero stands for "unspecified", so the least tolerance is one step. */
const tolerance = mapped<number, number | null>(
  uint(12),
  (steps) => (steps === 0 ? null : (100 * steps) / 4095),
  (percent, name) => {
    if (percent === null) return 0;
    if (percent >= 0 && percent <= 100) return Math.max(1, Math.round((percent * 4095) / 100));
    throw invalidField(name, `a number from 0 to 100 or null, not ${percent}`);
  },
);

/** 4.1.1.5 */
const exponentialSeconds = mapped<number, number | null>(
  u8,
  (n) => (n === 0 ? null : 1.1 ** (n - 64)),
  (seconds, name) => {
    const n = seconds === null ? 0 : Math.round(Math.log(seconds) / Math.log(1.1)) + 64;
    if (seconds === null || (n >= 1 && n <= 255)) return n;
    throw invalidField(name, `a number from 0.0025 to 80538375 or null, not ${seconds}`);
  },
);

export const descriptor = struct({
  propertyId,
  positiveTolerancePercent: tolerance,
  negativeTolerancePercent: tolerance,
  samplingFunction: choice(
    8,
    [null, "instantaneous", "mean", "rms", "maximum", "minimum", "accumulated", "count"],
    null,
  ),
  measurementPeriodSeconds: exponentialSeconds,
  updateIntervalSeconds: exponentialSeconds,
});

/** What a sensor tells of itself (4.1.1). Null stands for "unspecified". */
export type SensorDescriptor = ValueOf<typeof descriptor>;

/** All that a Sensor Descriptor Status holds if there is no such sensor (4.2.2). */
export const lonePropertyId: Field<number | undefined> = Object.freeze({
  read: (reader: BitReader) =>
    reader.remainingBits === 16 ? propertyId.read(reader, {}) : undefined,
  write(writer: BitWriter, id: number | undefined, name: string): void {
    if (id !== undefined) propertyId.write(writer, id, name, {});
  },
});

export interface RawReading {
  readonly propertyId: number;
  /** Empty if the server has no value for the property. */
  readonly raw: Uint8Array;
}

export const LONGEST_READING = 127;
const anyBytes = bytes();

/** 4.2.14. Format B counts from 1 like format A, and wraps to a length of zero. */
export const marshalledReading: Field<RawReading> = Object.freeze({
  read(reader: BitReader): RawReading {
    const isFormatB = reader.unsigned(1) === 1;
    const length = (reader.unsigned(isFormatB ? 7 : 4) + 1) & LONGEST_READING;
    const id = reader.unsigned(isFormatB ? 16 : 11);
    if (id === 0) reader.failed = true;
    return { propertyId: id, raw: reader.bytes(length) };
  },
  write(writer: BitWriter, { propertyId: id, raw }: RawReading): void {
    checkRange("propertyId", id, 1, 0xffff);
    checkRange("The length of a sensor's value", raw.length, 0, LONGEST_READING);
    const isFormatB = id >= 0x800 || raw.length === 0 || raw.length > 16;
    writer.unsigned(isFormatB ? 1 : 0, 1);
    writer.unsigned((raw.length - 1) & LONGEST_READING, isFormatB ? 7 : 4);
    writer.unsigned(id, isFormatB ? 16 : 11);
    writer.bytes(raw);
  },
});

type Share = (remainingOctets: number, siblings: Siblings) => number;

class SharedBytesField implements Field<Uint8Array> {
  constructor(private readonly share: Share) {}

  read(reader: BitReader, siblings: Siblings): Uint8Array {
    const length = this.share(reader.remainingBits >> 3, siblings);
    if (!Number.isInteger(length) || length < 1) reader.failed = true;
    return reader.bytes(reader.failed ? 0 : length);
  }

  write(writer: BitWriter, value: Uint8Array, name: string, siblings: Siblings): void {
    anyBytes.write(writer, value, name, siblings);
  }
}

/** A value whose size follows from the message's, so that it is read without knowing the property. */
/* @__NO_SIDE_EFFECTS__ */
export function sharedBytes(share: Share): Field<Uint8Array> {
  return Object.freeze(new SharedBytesField(share));
}

export const allTheRest = sharedBytes((remaining) => remaining);
export const halfTheRest = sharedBytes((remaining) => remaining / 2);

/** 4.1.3 */
export const rawCadence = struct({
  fastPeriodDivisor: uint(7, 0, 15),
  inPercent: flag,
  deltaDown: sharedBytes((remaining, { inPercent }) => (inPercent ? 2 : (remaining - 1) / 4)),
  deltaUp: sharedBytes((remaining, { inPercent }) => (inPercent ? 2 : (remaining - 1) / 3)),
  minIntervalMs: mapped(
    uint(8, 0, 26),
    (exponent) => 2 ** exponent,
    (ms, name) => {
      checkRange(name, ms, 1, 2 ** 26);
      return 32 - Math.clz32(ms - 1);
    },
  ),
  fastLow: halfTheRest,
  fastHigh: allTheRest,
});

export type RawCadence = ValueOf<typeof rawCadence>;
