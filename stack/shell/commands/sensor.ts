import { formatAddress } from "../../core/address.ts";
import * as common from "../../models/properties/common-properties.ts";
import {
  type DeviceProperty,
  rawProperty,
  type SeriesProperty,
} from "../../models/properties/device-property.ts";
import type { SensorClient } from "../../models/sensor/sensor-client.ts";
import type { Entries } from "../command.ts";
import { formatIdentifiers, formatValue } from "../format.ts";
import { identifier } from "../mesh-parameters.ts";
import {
  allOrNone,
  decimal,
  hex,
  integer,
  invalid,
  onOff,
  optional,
  record,
} from "../parameter.ts";
import { instanceCommands, named, requestsOf, withUnacknowledged } from "../request.ts";

const SENSOR_CLIENT = 0x1102;

function find(id: number): [name: string, property: DeviceProperty<unknown>] {
  const known = Object.entries(common).find(([, property]) => property.id === id);
  return known ?? ["", rawProperty(id)];
}

/** In its unit if the property is a common one, and otherwise in hex. */
function describe(id: number, raw: Uint8Array): string {
  const [name, property] = find(id);
  const value = property.decode(raw);
  return `${`${formatAddress(id)} ${name}`.trim()}: ${formatValue(value === undefined ? raw : value)}`;
}

function seriesOf(id: number): SeriesProperty<unknown> {
  const [, property] = find(id);
  if ("x" in property) return property as SeriesProperty<unknown>;
  throw invalid(`The shell knows no columns of property ${formatAddress(id)}`);
}

export function sensorCommands(): Entries {
  const request = requestsOf<SensorClient>(SENSOR_CLIENT);
  const sensor = identifier("PropID", 1);
  const setting = identifier("SettingID", 1);
  const amount = (name: string) => decimal(name, -0x80000000, 0xffffffff);
  const cadence = record({
    fastPeriodDivisor: integer("Divisor", 0, 15, "2^Divisor times as often in the fast range"),
    inPercent: onOff("InPercent"),
    deltaDown: amount("DeltaDown"),
    deltaUp: amount("DeltaUp"),
    minIntervalMs: integer("MinInt(ms)", 1, 2 ** 26),
    fastLow: optional(amount("FastLow")),
    fastHigh: optional(amount("FastHigh")),
  });
  return {
    get: request("Read one sensor, or all", [optional(sensor)], async ({ client, to, how }, id) => {
      if (id !== undefined) return describe(id, await client.get(to, rawProperty(id), how));
      return (await client.getAll(to, how)).all.map((one) => describe(one.propertyId, one.raw));
    }),
    "desc-get": request("Describe the sensors", [], (r) => r.client.getDescriptors(r.to, r.how)),
    "col-get": request(
      "Read the column that begins at X",
      [sensor, amount("X")],
      async (r, id, x) => {
        return (
          (await r.client.getColumn(r.to, seriesOf(id), x, r.how)) ?? "No column begins there."
        );
      },
    ),
    "series-get": request(
      "Read the columns in a range, or all",
      [sensor, allOrNone(amount("From"), amount("To"))],
      ({ client, to, how }, id, range) =>
        client.getSeries(to, seriesOf(id), range && { from: range[0], to: range[1] }, how),
    ),
    "cadence-get": request("Get when a sensor publishes", [sensor], ({ client, to, how }, id) =>
      client.getCadence(to, find(id)[1], how),
    ),
    ...withUnacknowledged(
      request,
      "cadence-set",
      "Set when it publishes",
      [sensor, cadence],
      (r, id, cadence) => r.client.setCadence(r.to, find(id)[1], cadence, r.how),
      (r, id, cadence) => r.client.setCadenceUnacknowledged(r.to, find(id)[1], cadence, r.how),
    ),
    "settings-get": request("List a sensor's settings", [sensor], ({ client, to, how }, id) =>
      named("settings", client.getSettings(to, rawProperty(id), how).then(formatIdentifiers)),
    ),
    "setting-get": request("Get a setting", [sensor, setting], async (r, id, which) =>
      describe(which, await r.client.getSetting(r.to, rawProperty(id), rawProperty(which), r.how)),
    ),
    ...withUnacknowledged(
      request,
      "setting-set",
      "Set a setting",
      [sensor, setting, hex("Value", 1, 370)],
      async ({ client, to, how }, id, which, raw) =>
        describe(which, await client.setSetting(to, rawProperty(id), rawProperty(which), raw, how)),
      ({ client, to, how }, id, which, raw) =>
        client.setSettingUnacknowledged(to, rawProperty(id), rawProperty(which), raw, how),
    ),
    ...instanceCommands(SENSOR_CLIENT),
  };
}
