/** When a sensor publishes (Mesh Model 4.1.3, 4.3.1.2.4). Values are compared as whole steps. */

import { BitReader } from "../../access/codec/bit-stream.ts";
import { isUnknown, readSteps, scalar, type ScalarFormat } from "../properties/scalar.ts";
import { decodeField, encodeField, withDefaults } from "../properties/value-fields.ts";
import { rawCadence, type RawCadence } from "./sensor-fields.ts";

/** Values are in the property's unit; for a boolean they are 0 and 1. */
export interface SensorCadence {
  /** In the fast range, the publish period is divided by 2 to this power, 0 to 15. */
  readonly fastPeriodDivisor: number;
  /** Whether the deltas are percentages of the value that was last published. */
  readonly inPercent: boolean;
  /** A fall by more than this is published. Null for never. */
  readonly deltaDown: number | null;
  readonly deltaUp: number | null;
  /** The least time between two publications. It is rounded up to a power of 2. */
  readonly minIntervalMs: number;
  /** The fast range, with its ends. If `fastLow` is the greater, it is all outside them. */
  readonly fastLow: number | null;
  readonly fastHigh: number | null;
}

const PERCENT = Object.freeze({ bits: 16, stepsPerUnit: 100, minimum: 0, maximum: 0xffff });

/** What is left out makes every change be published at once, and nothing be fast. */
export function toRawCadence(format: ScalarFormat, chosen: Partial<SensorCadence>): RawCadence {
  const least = Math.max(0, format.minimum) / (format.stepsPerUnit ?? 1);
  const defaults: SensorCadence = {
    fastPeriodDivisor: 0,
    inPercent: false,
    deltaDown: 0,
    deltaUp: 0,
    minIntervalMs: 1,
    fastLow: least,
    fastHigh: least,
  };
  const cadence = withDefaults(defaults, chosen, "A cadence");
  const delta = cadence.inPercent ? PERCENT : { ...format, minimum: 0, saturates: undefined };
  const encode = (name: keyof SensorCadence, as: ScalarFormat): Uint8Array =>
    encodeField(scalar(as), cadence[name] as number, name);
  const raw = {
    ...cadence,
    deltaDown: encode("deltaDown", delta),
    deltaUp: encode("deltaUp", delta),
    fastLow: encode("fastLow", format),
    fastHigh: encode("fastHigh", format),
  };
  // There and back, which checks and rounds the other fields.
  return decodeField(rawCadence, encodeField(rawCadence, raw, "A cadence"))!;
}

/** Undefined if the values have another size than the property's, or an end is prohibited. */
export function fromRawCadence(format: ScalarFormat, raw: RawCadence): SensorCadence | undefined {
  const fastLow = decodeField(scalar(format), raw.fastLow);
  const fastHigh = decodeField(scalar(format), raw.fastHigh);
  if (fastLow === undefined || fastHigh === undefined) return undefined;
  const inUnits = (delta: Uint8Array): number | null => {
    const steps = deltaSteps(format, raw, delta);
    return steps === null ? null : steps / ((raw.inPercent ? PERCENT : format).stepsPerUnit ?? 1);
  };
  const deltas = { deltaDown: inUnits(raw.deltaDown), deltaUp: inUnits(raw.deltaUp) };
  return { ...raw, ...deltas, fastLow, fastHigh };
}

/** Null for "not known". */
export function stepsOf(format: ScalarFormat, raw: Uint8Array): number | null {
  const steps = readSteps(format, new BitReader(raw, 0));
  return isUnknown(format, steps) ? null : steps;
}

/** A delta has its property's format but not its range, and some clients give a fall a sign. */
function deltaSteps(format: ScalarFormat, cadence: RawCadence, delta: Uint8Array): number | null {
  const steps = stepsOf(cadence.inPercent ? PERCENT : format, delta);
  return steps === null ? null : Math.abs(steps);
}

export function isFast(format: ScalarFormat, cadence: RawCadence, steps: number | null): boolean {
  const low = stepsOf(format, cadence.fastLow);
  const high = stepsOf(format, cadence.fastHigh);
  if (steps === null || low === null || high === null) return false;
  return low <= high ? steps >= low && steps <= high : steps < high || steps > low;
}

/** A value that becomes known or unknown always triggers. */
export function isTriggered(
  format: ScalarFormat,
  cadence: RawCadence,
  published: number | null,
  steps: number | null,
): boolean {
  if (published === null || steps === null) return published !== steps;
  const delta = deltaSteps(
    format,
    cadence,
    steps > published ? cadence.deltaUp : cadence.deltaDown,
  );
  if (delta === null) return false;
  const change = Math.abs(steps - published);
  return cadence.inPercent ? change * 10_000 > Math.abs(published) * delta : change > delta;
}
