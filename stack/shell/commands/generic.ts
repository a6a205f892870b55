import type { GenericBatteryClient, GenericLocationClient } from "../../models/device/index.ts";
import type * as generic from "../../models/generic/index.ts";
import { rawProperty } from "../../models/properties/device-property.ts";
import type { GenericPropertyClient } from "../../models/properties/index.ts";
import type { PropertyChange } from "../../models/properties/property-client.ts";
import { LONGEST_TRANSITION_MS } from "../../models/shared/transition-fields.ts";
import type { Entries } from "../command.ts";
import { formatIdentifiers } from "../format.ts";
import { identifier } from "../mesh-parameters.ts";
import {
  choice,
  decimal,
  hex,
  integer,
  onOff,
  optional,
  type Parameter,
  record,
} from "../parameter.ts";
import { named, withUnacknowledged } from "../request.ts";
import { type ClientCommands, clientGroup, signed, transition, unsigned } from "./states.ts";

export function onOffAndLevelGroups(): Entries {
  return {
    onoff: clientGroup<generic.GenericOnOffClient>(0x1001, (of) =>
      of.state("", "on or off", { on: onOff(), ...transition() }, (client) => client),
    ),
    lvl: clientGroup(0x1003, levelCommands),
  };
}

export function genericGroups(): Entries {
  return {
    dtt: clientGroup<generic.GenericDefaultTransitionTimeClient>(0x1005, (of) => {
      const transitionTimeMs = integer("Trans(ms)", 0, LONGEST_TRANSITION_MS);
      return of.state("", "the default transition time", { transitionTimeMs }, (client) => client);
    }),
    ponoff: clientGroup<generic.GenericPowerOnOffClient>(0x1008, (of) => {
      const onPowerUp = integer("OnPowerUp", 0, 2, "0 off, 1 on, 2 as it was");
      return of.state("", "the state at power-up", { onPowerUp }, (client) => client);
    }),
    plvl: clientGroup(0x100b, powerLevelCommands),
    battery: clientGroup<GenericBatteryClient>(0x100d, ({ request }) => ({
      get: request("Get the battery's state", [], ({ client, to, how }) => client.get(to, how)),
    })),
    loc: clientGroup(0x1010, locationCommands),
    prop: clientGroup(0x1015, propertyCommands),
  };
}

function levelCommands(of: ClientCommands<generic.GenericLevelClient>): Entries {
  const step = { deltaLevel: integer("Delta", -0x80000000, 0x7fffffff), ...transition() };
  const move = { deltaLevel: signed("Delta"), ...transition() };
  return {
    ...of.state("", "the level", { level: signed("Level"), ...transition() }, (client) => client),
    ...of.change("delta-set", "Change it by a step", step, (client) => client.delta),
    ...of.change("move-set", "Change it by Delta in each Trans", move, (client) => client.move),
  };
}

function powerLevelCommands(of: ClientCommands<generic.GenericPowerLevelClient>): Entries {
  const power = unsigned("Power");
  const range = { powerMin: unsigned("Min", 1), powerMax: unsigned("Max", 1) };
  return {
    ...of.state("", "the power", { power, ...transition() }, (client) => client),
    "last-get": of.request("Get the last power above 0", [], (r) => r.client.getLast(r.to, r.how)),
    ...of.state("default-", "the default power", { power }, (client) => client.defaults),
    ...of.state("range-", "the range", range, (client) => client.range),
  };
}

function locationCommands(of: ClientCommands<GenericLocationClient>): Entries {
  const global = {
    latitude: decimal("Latitude", -90, 90),
    longitude: decimal("Longitude", -180, 180),
    altitudeMeters: optional(integer("Altitude(m)", -32768, 32766)),
  };
  const meters = (name: string): Parameter<number> => decimal(name, -3276.7, 3276.6);
  const local = {
    northMeters: meters("North(m)"),
    eastMeters: meters("East(m)"),
    altitudeMeters: optional(meters("Altitude(m)")),
    floor: optional(integer("Floor", -20, 232)),
  };
  return {
    ...of.state("global-", "the place on Earth", global, (client) => ({
      get: client.getGlobal.bind(client),
      set: client.setGlobal.bind(client),
      setUnacknowledged: client.setGlobalUnacknowledged.bind(client),
    })),
    ...of.state("local-", "the place on the site", local, (client) => ({
      get: client.getLocal.bind(client),
      set: client.setLocal.bind(client),
      setUnacknowledged: client.setLocalUnacknowledged.bind(client),
    })),
  };
}

function propertyCommands({ request }: ClientCommands<GenericPropertyClient>): Entries {
  const kind = choice("Kind", ["user", "admin", "manufacturer"]);
  const id = identifier("PropID", 1);
  const value = hex("Value", 1, 370);
  const change = <Kind extends PropertyChange<Uint8Array>["kind"]>(
    kind: Kind,
    fields: Parameter<Omit<Extract<PropertyChange<Uint8Array>, { kind: Kind }>, "kind">>,
  ): Entries => {
    const whole = (given: object) => ({ kind, ...given }) as PropertyChange<Uint8Array>;
    return withUnacknowledged(
      request,
      `${kind}-set`,
      `Set a property of the ${kind} server`,
      [id, fields],
      (r, id, given) => r.client.set(r.to, rawProperty(id), whole(given), r.how),
      (r, id, given) => r.client.setUnacknowledged(r.to, rawProperty(id), whole(given), r.how),
    );
  };
  const access = choice("Access", ["none", "read", "write", "read-write"]);
  return {
    list: request("List a server's properties", [kind], ({ client, to, how }, kind) =>
      named("properties", client.list(to, kind, how).then(formatIdentifiers)),
    ),
    "client-list": request("List those that a client uses", [optional(id)], (r, first) =>
      named(
        "properties",
        r.client.listClientProperties(r.to, first, r.how).then(formatIdentifiers),
      ),
    ),
    get: request("Get a property", [kind, id], ({ client, to, how }, kind, id) =>
      client.get(to, rawProperty(id), kind, how),
    ),
    ...change("user", record({ value })),
    ...change("admin", record({ access, value })),
    ...change("manufacturer", record({ access: choice("Access", ["none", "read"]) })),
  };
}
