/** Mesh Model 5.1.1, 5.1.2 */

import type { BitReader, BitWriter } from "../../access/codec/bit-stream.ts";
import {
  type Field,
  invalidField,
  mapped,
  type Siblings,
  u8,
  uint,
} from "../../access/codec/fields.ts";
import { checkRange } from "../../core/support/errors.ts";
import { choice } from "../properties/value-fields.ts";

export const LAST_TAI_SECOND = 0xffffffffff;
export const taiSeconds = uint(40);
export const MOST_UNCERTAINTY_MS = 2550;

export const taiUtcDelta = mapped(
  uint(15),
  (raw) => raw - 255,
  (seconds, name) => {
    checkRange(name, seconds, -255, 32512);
    return seconds + 255;
  },
);

export const zoneOffsetMinutes = mapped(
  u8,
  (raw) => (raw - 64) * 15,
  (minutes, name) => {
    checkRange(name, minutes, -64 * 15, 191 * 15);
    if (minutes % 15 !== 0) throw invalidField(name, `a multiple of 15, not ${minutes}`);
    return minutes / 15 + 64;
  },
);

/** A bit that must be zero. */
export const padding: Field<undefined> = Object.freeze({
  read(reader: BitReader): undefined {
    if (reader.unsigned(1) !== 0) reader.failed = true;
  },
  write: (writer: BitWriter) => writer.unsigned(0, 1),
});

export type TimeRole = "none" | "authority" | "relay" | "client";
export const timeRole: Field<TimeRole> = choice(8, ["none", "authority", "relay", "client"]);

export const uncertaintyMs = mapped(
  u8,
  (steps) => steps * 10,
  (ms, name) => {
    if (typeof ms === "number" && ms >= 0) return Math.min(Math.ceil(ms / 10), 255);
    throw invalidField(name, `a number from 0 up, not ${ms}`);
  },
);

class WhenKnownField<Value> implements Field<Value | undefined> {
  constructor(private readonly field: Field<Value>) {}

  read(reader: BitReader, siblings: Siblings): Value | undefined {
    return siblings.taiSeconds === 0 ? undefined : this.field.read(reader, siblings);
  }

  write(writer: BitWriter, value: Value | undefined, name: string, siblings: Siblings): void {
    if (siblings.taiSeconds !== 0) this.field.write(writer, value as Value, name, siblings);
  }
}

/** A field that a Time Status has exactly when the time is known. */
/* @__NO_SIDE_EFFECTS__ */
export function whenKnown<Value>(field: Field<Value>): Field<Value | undefined> {
  return Object.freeze(new WhenKnownField(field));
}
