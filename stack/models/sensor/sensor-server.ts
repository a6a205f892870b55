import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import { Model } from "../../access/model.ts";
import { checkRange } from "../../core/support/errors.ts";
import { sortedByProperty } from "../properties/property-state.ts";
import { decodeField } from "../properties/value-fields.ts";
import { onRequest } from "../shared/handlers.ts";
import * as messages from "./sensor-messages.ts";
import { SensorPublication } from "./sensor-publication.ts";
import { SensorSetupServer } from "./sensor-setup-server.ts";
import { Sensor, type SensorOptions } from "./sensor.ts";
import { encodeColumns } from "./series.ts";

export interface SensorServerOptions {
  readonly sensors: readonly SensorOptions[];
  /** Calls `update` this often while there is a publication. Never, unless given. */
  readonly sampleIntervalMs?: number;
}

/** Mesh Model 4.1 */
const MOST_SENSORS = 38;

/** Reports measurements (Mesh Model 4.3.1). It brings the Sensor Setup Server. */
export class SensorServer extends Model {
  readonly setupServer: Model;
  /** @internal */
  readonly sensors: readonly Sensor[];

  constructor({ sensors, sampleIntervalMs }: SensorServerOptions) {
    super(definition);
    checkRange("The number of sensors", sensors?.length, 1, MOST_SENSORS);
    checkRange("sampleIntervalMs", sampleIntervalMs ?? 1, 1, 0x7fffffff);
    const all = sensors.map((options) => new Sensor(options));
    this.sensors = sortedByProperty(all, "The server");
    this.usedPublication = new SensorPublication(this, this.sensors, sampleIntervalMs ?? Infinity);
    this.setupServer = this.bring(new SensorSetupServer(this));
  }

  /** Call when a value may have changed. Reads the sensors, and publishes as their cadences say. */
  update(): void {
    (this.publication as SensorPublication).check(false);
  }

  /** @internal */
  find(propertyId: number): Sensor | undefined {
    return this.sensors.find((sensor) => sensor.property.id === propertyId);
  }
}

type Selection = FieldsOf<typeof messages.SensorGet>;

function describe(
  server: SensorServer,
  { propertyId }: Selection,
): FieldsOf<typeof messages.SensorDescriptorStatus> {
  if (propertyId === undefined) {
    return { descriptors: server.sensors.map((sensor) => sensor.descriptor) };
  }
  const sensor = server.find(propertyId);
  if (sensor === undefined) return { unknownPropertyId: propertyId, descriptors: [] };
  return { descriptors: [sensor.descriptor] };
}

function read(
  server: SensorServer,
  { propertyId }: Selection,
): FieldsOf<typeof messages.SensorStatus> {
  if (propertyId !== undefined) {
    const raw = server.find(propertyId)?.read(server) ?? new Uint8Array(0);
    return { readings: [{ propertyId, raw }] };
  }
  return {
    readings: server.sensors.flatMap((sensor) => {
      const raw = sensor.read(server);
      return raw === undefined ? [] : [{ propertyId: sensor.property.id, raw }];
    }),
  };
}

/** All columns, unless the ends are given. Undefined, and counted, if an end is no valid X. */
function readColumns(
  server: SensorServer,
  propertyId: number,
  x1: Uint8Array | undefined,
  x2: Uint8Array | undefined,
): Uint8Array | undefined {
  const options = server.find(propertyId)?.options;
  if (options === undefined || !("columns" in options)) return new Uint8Array(0);
  const { property } = options;
  const first = x1 === undefined ? -Infinity : decodeField(property.x, x1);
  const last = x2 === undefined ? Infinity : decodeField(property.x, x2);
  if (first === undefined || last === undefined) {
    return void server.host.environment.counters.malformed++;
  }
  return encodeColumns(property, options.columns(), first, last);
}

const definition = defineModel<SensorServer>({
  id: 0x1100,
  publishStatus: (server) => (server.publication as SensorPublication).check(true),
  handlers: [
    onRequest(messages.SensorDescriptorGet, messages.SensorDescriptorStatus, describe),
    onRequest(messages.SensorGet, messages.SensorStatus, read),
    onRequest(messages.SensorColumnGet, messages.SensorColumnStatus, (server, fields) => {
      const { propertyId, x } = fields;
      const column = readColumns(server, propertyId, x, x);
      return column && { propertyId, column: column.length > 0 ? column : x };
    }),
    onRequest(messages.SensorSeriesGet, messages.SensorSeriesStatus, (server, fields) => {
      const columns = readColumns(server, fields.propertyId, fields.x1, fields.x2);
      return columns && { propertyId: fields.propertyId, columns };
    }),
  ],
});
