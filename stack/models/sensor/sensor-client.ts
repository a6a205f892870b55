import { ClientModel, expects, type RequestOptions } from "../../access/client-model.ts";
import { invalidField } from "../../access/codec/fields.ts";
import type { FieldsOf, Message } from "../../access/codec/message.ts";
import { defineModel, on } from "../../access/definition.ts";
import { isUnicast } from "../../core/address.ts";
import type { Destination, SendOptions } from "../../core/link.ts";
import { equalBytes } from "../../core/support/bytes.ts";
import { Signal } from "../../core/support/signal.ts";
import {
  describeProperty,
  type DeviceProperty,
  refusal,
  type SeriesProperty,
  valueInReply,
} from "../properties/device-property.ts";
import type { ScalarFormat } from "../properties/scalar.ts";
import { encodeField } from "../properties/value-fields.ts";
import type { Heard } from "../shared/handlers.ts";
import { fromRawCadence, type SensorCadence, toRawCadence } from "./cadence.ts";
import type { RawReading, SensorDescriptor } from "./sensor-fields.ts";
import * as messages from "./sensor-messages.ts";
import { decodeColumns, type SensorColumn } from "./series.ts";

type Target = Destination | undefined;
type AnyProperty = DeviceProperty<unknown>;

/** The values in one Sensor Status. */
export class SensorReadings {
  /** @internal */
  constructor(readonly all: readonly RawReading[]) {}

  /** Undefined if the status has no valid value of this property. */
  get<Value>(property: DeviceProperty<Value>): Value | undefined {
    const reading = this.all.find(({ propertyId }) => propertyId === property.id);
    return reading && property.decode(reading.raw);
  }
}

/** Reads and sets up Sensor Servers (Mesh Model 4.4.1). No destination means the publication's. */
export class SensorClient extends ClientModel {
  /** Every Sensor Status that arrives, asked for or published. */
  readonly onStatus = new Signal<Heard<SensorReadings>>(this);

  constructor() {
    super(definition);
  }

  async get<Value>(
    destination: Target,
    property: DeviceProperty<Value>,
    options?: RequestOptions,
  ): Promise<Value> {
    const isWanted = ({ propertyId }: RawReading): boolean => propertyId === property.id;
    const { readings } = await this.request(
      destination,
      messages.SensorGet,
      { propertyId: property.id },
      messages.SensorStatus,
      { ...options, matches: (status) => status.readings.some(isWanted) },
    );
    const { raw } = readings.find(isWanted)!;
    if (raw.length === 0) throw refusal(property.id, "has no sensor, or no value");
    return valueInReply(property, raw);
  }

  async getAll(destination?: Destination, options?: RequestOptions): Promise<SensorReadings> {
    const { SensorGet, SensorStatus } = messages;
    const { readings } = await this.request(destination, SensorGet, {}, SensorStatus, options);
    return new SensorReadings(readings);
  }

  /** Of all the element's sensors. */
  async getDescriptors(
    destination?: Destination,
    options?: RequestOptions,
  ): Promise<readonly SensorDescriptor[]> {
    const status = await this.request(
      destination,
      messages.SensorDescriptorGet,
      {},
      messages.SensorDescriptorStatus,
      options,
    );
    return status.descriptors;
  }

  /** Undefined if no column begins at `x`. */
  async getColumn<Y>(
    destination: Target,
    property: SeriesProperty<Y>,
    x: number,
    options?: RequestOptions,
  ): Promise<SensorColumn<Y> | undefined> {
    const raw = encodeField(property.x, x, "x");
    const { column } = await this.request(
      destination,
      messages.SensorColumnGet,
      { propertyId: property.id, x: raw },
      messages.SensorColumnStatus,
      {
        ...options,
        matches: ({ propertyId, column }) =>
          propertyId === property.id && equalBytes(column.subarray(0, raw.length), raw),
      },
    );
    return column.length === raw.length ? undefined : columnsInReply(property, column)[0];
  }

  /** The columns that begin in the range, ends included, or else all. */
  async getSeries<Y>(
    destination: Target,
    property: SeriesProperty<Y>,
    range?: { readonly from: number; readonly to: number },
    options?: RequestOptions,
  ): Promise<readonly SensorColumn<Y>[]> {
    const fields = {
      propertyId: property.id,
      x1: range && encodeField(property.x, range.from, "from"),
      x2: range && encodeField(property.x, range.to, "to"),
    };
    const { SensorSeriesGet, SensorSeriesStatus } = messages;
    const status = await this.ask(
      destination,
      SensorSeriesGet,
      fields,
      SensorSeriesStatus,
      options,
    );
    return columnsInReply(property, status.columns);
  }

  getCadence(
    destination: Target,
    property: AnyProperty,
    options?: RequestOptions,
  ): Promise<SensorCadence> {
    return this.askCadence(destination, property, undefined, options);
  }

  /** Sets the whole cadence. What is left out takes its default. */
  setCadence(
    destination: Target,
    property: AnyProperty,
    cadence: Partial<SensorCadence>,
    options?: RequestOptions,
  ): Promise<SensorCadence> {
    return this.askCadence(destination, property, cadence, options);
  }

  setCadenceUnacknowledged(
    destination: Target,
    property: AnyProperty,
    cadence: Partial<SensorCadence>,
    options?: SendOptions,
  ): Promise<void> {
    const fields = { propertyId: property.id, cadence: toRawCadence(formatOf(property), cadence) };
    return this.send(destination, messages.SensorCadenceSetUnacknowledged, fields, options);
  }

  /** The identifiers of a sensor's settings. */
  async getSettings(
    destination: Target,
    property: AnyProperty,
    options?: RequestOptions,
  ): Promise<readonly number[]> {
    const { SensorSettingsGet: get, SensorSettingsStatus: status } = messages;
    const fields = { propertyId: property.id };
    return (await this.ask(destination, get, fields, status, options)).settingIds;
  }

  async getSetting<Value>(
    destination: Target,
    property: AnyProperty,
    setting: DeviceProperty<Value>,
    options?: RequestOptions,
  ): Promise<Value> {
    const { SensorSettingGet: get, SensorSettingStatus: status } = messages;
    const fields = { propertyId: property.id, settingId: setting.id };
    return settingInReply(setting, await this.ask(destination, get, fields, status, options));
  }

  async setSetting<Value>(
    destination: Target,
    property: AnyProperty,
    setting: DeviceProperty<Value>,
    value: NoInfer<Value>,
    options?: RequestOptions,
  ): Promise<Value> {
    const { SensorSettingSet: set, SensorSettingStatus: status } = messages;
    const fields = { propertyId: property.id, settingId: setting.id, raw: setting.encode(value) };
    return settingInReply(setting, await this.ask(destination, set, fields, status, options));
  }

  setSettingUnacknowledged<Value>(
    destination: Target,
    property: AnyProperty,
    setting: DeviceProperty<Value>,
    value: NoInfer<Value>,
    options?: SendOptions,
  ): Promise<void> {
    const fields = { propertyId: property.id, settingId: setting.id, raw: setting.encode(value) };
    return this.send(destination, messages.SensorSettingSetUnacknowledged, fields, options);
  }

  private async askCadence(
    destination: Target,
    property: AnyProperty,
    chosen: Partial<SensorCadence> | undefined,
    options: RequestOptions | undefined,
  ): Promise<SensorCadence> {
    const format = formatOf(property);
    const status = await this.ask<Subject, FieldsOf<typeof messages.SensorCadenceStatus>>(
      destination,
      chosen === undefined ? messages.SensorCadenceGet : messages.SensorCadenceSet,
      { propertyId: property.id, ...(chosen && { cadence: toRawCadence(format, chosen) }) },
      messages.SensorCadenceStatus,
      options,
    );
    const cadence = status.cadence && fromRawCadence(format, status.cadence);
    if (cadence === undefined) throw refusal(property.id, "has no sensor, or no valid cadence");
    return cadence;
  }

  /** A request whose reply repeats its identifiers. */
  private ask<Fields extends Subject, Reply extends Subject>(
    destination: Target,
    message: Message<Fields>,
    fields: Fields,
    reply: Message<Reply>,
    options: RequestOptions | undefined,
  ): Promise<Reply> {
    const matches = ({ propertyId, settingId }: Reply): boolean =>
      propertyId === fields.propertyId && settingId === fields.settingId;
    return this.request(destination, message, fields, reply, { ...options, matches });
  }
}

interface Subject {
  readonly propertyId: number;
  readonly settingId?: number;
}

function formatOf({ id, format }: AnyProperty): ScalarFormat {
  if (format !== undefined) return format;
  throw invalidField(`To have a cadence, ${describeProperty(id)}`, "a scalar");
}

function columnsInReply<Y>(
  property: SeriesProperty<Y>,
  raw: Uint8Array,
): readonly SensorColumn<Y>[] {
  const columns = decodeColumns(property, raw);
  if (columns === undefined) throw refusal(property.id, "has a column that is not valid");
  return columns;
}

function settingInReply<Value>(
  setting: DeviceProperty<Value>,
  { access, raw }: FieldsOf<typeof messages.SensorSettingStatus>,
): Value {
  if (access === undefined) throw refusal(setting.id, "is not a setting of that sensor");
  if (raw === undefined) throw refusal(setting.id, "is read-only");
  return valueInReply(setting, raw);
}

const definition = defineModel<SensorClient>({
  id: 0x1102,
  publishes: true,
  handlers: [
    on(messages.SensorStatus, (client, status, context) => {
      // One to a group is no reply, and may hold only some of the server's sensors.
      if (isUnicast(context.destination)) client.settle(messages.SensorStatus, status, context);
      client.onStatus.emit({ status: new SensorReadings(status.readings), context });
    }),
    expects(messages.SensorDescriptorStatus),
    expects(messages.SensorColumnStatus),
    expects(messages.SensorSeriesStatus),
    expects(messages.SensorCadenceStatus),
    expects(messages.SensorSettingsStatus),
    expects(messages.SensorSettingStatus),
  ],
});
