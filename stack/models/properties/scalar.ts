/** Numbers that travel as a count of steps (Mesh Model 2.3.1). */

import type { BitReader, BitWriter } from "../../access/codec/bit-stream.ts";
import { type Field, invalidField } from "../../access/codec/fields.ts";

export interface ScalarFormat {
  readonly bits: number;
  /** 100 for a resolution of 0.01. 1 unless given. */
  readonly stepsPerUnit?: number;
  /** In steps. Below zero, it makes the number two's complement. */
  readonly minimum: number;
  readonly maximum: number;
  /** The steps that stand for "not known". */
  readonly unknown?: number;
  /** The steps that stand for "not valid", which is read as "not known". */
  readonly invalid?: number;
  /** The ends of the range that also stand for all beyond them. */
  readonly saturates?: "above" | "both";
}

/** Null is a value of the formats that have "not known". */
export type ScalarValue<Format> = Format extends { unknown: number } ? number | null : number;

/** The bits as an integer, whatever they stand for. */
export function readSteps(format: ScalarFormat, reader: BitReader): number {
  const steps = reader.unsigned(format.bits);
  const isNegative = format.minimum < 0 && steps >= 2 ** (format.bits - 1);
  return isNegative ? steps - 2 ** format.bits : steps;
}

export function isUnknown(format: ScalarFormat, steps: number): boolean {
  return steps === format.unknown || steps === format.invalid;
}

class ScalarField implements Field<number | null> {
  constructor(private readonly format: ScalarFormat) {}

  read(reader: BitReader): number | null {
    const { format } = this;
    const steps = readSteps(format, reader);
    if (isUnknown(format, steps)) return null;
    if (steps < format.minimum || steps > format.maximum) reader.failed = true;
    return steps / (format.stepsPerUnit ?? 1);
  }

  write(writer: BitWriter, value: number | null, name: string): void {
    const { bits, stepsPerUnit = 1, minimum, maximum, unknown, saturates } = this.format;
    let steps = typeof value === "number" ? Math.round(value * stepsPerUnit) : NaN;
    if (saturates !== undefined) steps = Math.min(steps, maximum);
    if (saturates === "both") steps = Math.max(steps, minimum);
    if (value === null && unknown !== undefined) steps = unknown;
    else if (!(steps >= minimum && steps <= maximum)) {
      const range = `from ${minimum / stepsPerUnit} to ${maximum / stepsPerUnit}`;
      const orNull = unknown === undefined ? "" : " or null";
      throw invalidField(name, `a number ${range}${orNull}, not ${String(value)}`);
    }
    writer.unsigned(steps < 0 ? steps + 2 ** bits : steps, bits);
  }
}

/** A number in its unit, rounded to the nearest step. */
/* @__NO_SIDE_EFFECTS__ */
export function scalar<Format extends ScalarFormat>(format: Format): Field<ScalarValue<Format>> {
  return Object.freeze(new ScalarField(Object.freeze(format))) as Field<ScalarValue<Format>>;
}
