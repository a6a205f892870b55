import { invalidField } from "../../access/codec/fields.ts";
import type { Model } from "../../access/model.ts";
import { equalBytes } from "../../core/support/bytes.ts";
import { checkRange } from "../../core/support/errors.ts";
import {
  describeProperty,
  type DeviceProperty,
  type SeriesProperty,
} from "../properties/device-property.ts";
import { type PropertyState, sortedByProperty } from "../properties/property-state.ts";
import { encodeField, withDefaults } from "../properties/value-fields.ts";
import { isFast, isTriggered, type SensorCadence, stepsOf, toRawCadence } from "./cadence.ts";
import {
  descriptor,
  LONGEST_READING,
  type RawCadence,
  type SensorDescriptor,
} from "./sensor-fields.ts";
import type { SensorColumn } from "./series.ts";

interface CommonOptions {
  readonly descriptor?: Partial<Omit<SensorDescriptor, "propertyId">>;
  readonly settings?: readonly PropertyState<unknown>[];
}

interface ValueSensorOptions<Value> extends CommonOptions {
  readonly property: DeviceProperty<Value>;
  /** Gives the present value at once, or null if it is not known. */
  readonly read: () => Value | null;
  /** Until a client sets another. Only for a number or a boolean. */
  readonly cadence?: Partial<SensorCadence>;
}

interface SeriesSensorOptions extends CommonOptions {
  readonly property: SeriesProperty<number | null>;
  /** In ascending order of X. */
  readonly columns: () => readonly SensorColumn[];
  readonly read?: () => Uint8Array | null;
}

export type SensorOptions =
  | ValueSensorOptions<number | null>
  | ValueSensorOptions<boolean>
  | ValueSensorOptions<Uint8Array>
  | SeriesSensorOptions;

const UNSPECIFIED = Object.freeze({
  positiveTolerancePercent: null,
  negativeTolerancePercent: null,
  samplingFunction: null,
  measurementPeriodSeconds: null,
  updateIntervalSeconds: null,
});

/** One sensor of a server, and what it last published. */
export class Sensor {
  readonly property: DeviceProperty<unknown>;
  readonly settings: readonly PropertyState<unknown>[];
  /** Undefined unless the property is a scalar. */
  cadence: RawCadence | undefined;
  published: Uint8Array | undefined;
  publishedAt = -Infinity;
  /** When its period last ran out. */
  dueAt = -Infinity;
  /** That has happened, and the value waits for the least interval to pass. */
  isDue = false;

  constructor(readonly options: SensorOptions) {
    if (typeof options.property?.encode !== "function") {
      throw invalidField("A sensor's property", "a device property");
    }
    this.property = options.property;
    const name = `The sensor of ${describeProperty(this.property.id)}`;
    const source = "columns" in options ? options.columns : options.read;
    if (typeof source !== "function") throw invalidField(name, "given a function `read`");
    if ("columns" in options && !("y" in options.property)) {
      throw invalidField(name, "given no `columns`, since the property is not a series");
    }
    if ("cadence" in options && this.property.format === undefined) {
      throw invalidField(name, "given no `cadence`, since the property is not a scalar");
    }
    this.settings = sortedByProperty(options.settings ?? [], name);
    encodeField(descriptor, this.descriptor, "descriptor");
    this.resetCadence();
  }

  get descriptor(): SensorDescriptor {
    const chosen = this.options.descriptor ?? {};
    const rest = withDefaults<Omit<SensorDescriptor, "propertyId">>(
      UNSPECIFIED,
      chosen,
      "A descriptor",
    );
    return { ...rest, propertyId: this.property.id };
  }

  resetCadence(): void {
    const { format } = this.property;
    const { cadence = {} } = this.options as ValueSensorOptions<unknown>;
    this.cadence = format && toRawCadence(format, cadence);
  }

  /** Undefined if there is no value, and no "not known". The app's failure is reported. */
  read(server: Model): Uint8Array | undefined {
    try {
      const value = this.options.read === undefined ? null : this.options.read();
      if (value !== null) {
        const raw = this.property.encode(value);
        checkRange("The length of a sensor's value", raw.length, 1, LONGEST_READING);
        return raw;
      }
    } catch (error) {
      server.reportError(error);
    }
    return this.property.format?.unknown === undefined ? undefined : this.property.encode(null);
  }

  /** The power of 2 that the publish period is divided by at this value. */
  divisorAt(raw: Uint8Array): number {
    const { cadence } = this;
    if (cadence === undefined || cadence.fastPeriodDivisor === 0) return 0;
    const format = this.property.format!;
    return isFast(format, cadence, stepsOf(format, raw)) ? cadence.fastPeriodDivisor : 0;
  }

  isTriggeredBy(raw: Uint8Array): boolean {
    const { cadence, published } = this;
    if (published === undefined) return true;
    if (cadence === undefined) return !equalBytes(raw, published);
    const format = this.property.format!;
    return isTriggered(format, cadence, stepsOf(format, published), stepsOf(format, raw));
  }
}
