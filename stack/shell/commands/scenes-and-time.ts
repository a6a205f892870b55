import type { SceneClient } from "../../models/scene/scene-client.ts";
import type { SchedulerClient } from "../../models/time/scheduler-client.ts";
import type { TimeClient } from "../../models/time/time-client.ts";
import { LAST_TAI_SECOND, MOST_UNCERTAINTY_MS } from "../../models/time/time-fields.ts";
import type { Entries } from "../command.ts";
import { octet } from "../mesh-parameters.ts";
import { choice, integer, multiple, onOff, optional, record, word } from "../parameter.ts";
import { named, withUnacknowledged } from "../request.ts";
import { type ClientCommands, clientGroup, transition, unsigned } from "./states.ts";

export function sceneAndTimeGroups(): Entries {
  return {
    scene: clientGroup(0x1205, sceneCommands),
    time: clientGroup(0x1202, timeCommands),
    sched: clientGroup(0x1208, schedulerCommands),
  };
}

function sceneCommands(of: ClientCommands<SceneClient>): Entries {
  const scene = { sceneNumber: unsigned("Scene", 1) };
  const pair = (method: "store" | "recall" | "delete") => (client: SceneClient) => ({
    set: client[method].bind(client),
    setUnacknowledged: client[`${method}Unacknowledged`].bind(client),
  });
  return {
    get: of.request("Get the current scene", [], ({ client, to, how }) => client.get(to, how)),
    "register-get": of.request("List the stored scenes", [], (r) =>
      r.client.getRegister(r.to, r.how),
    ),
    ...of.change("store", "Store the present state as a scene", scene, pair("store")),
    ...of.change("recall", "Recall a scene", { ...scene, ...transition() }, pair("recall")),
    ...of.change("delete", "Delete a scene", scene, pair("delete")),
  };
}

function timeCommands({ request }: ClientCommands<TimeClient>): Entries {
  const taiSeconds = integer("TAI(s)", 0, LAST_TAI_SECOND, "since the year 2000 began");
  const zone = multiple("Zone(min)", -960, 2865, 15);
  const delta = integer("TaiUtcDelta(s)", -255, 32512);
  const time = record({
    taiSeconds,
    zoneOffsetMinutes: optional(zone),
    taiUtcDelta: optional(delta),
    subsecond: optional(octet("Subsecond", "in 256ths")),
    uncertaintyMs: optional(integer("Uncertainty(ms)", 0, MOST_UNCERTAINTY_MS)),
    authority: optional(onOff("Authority")),
  });
  const role = choice("Role", ["none", "authority", "relay", "client"], (index) => index);
  const orUnknown = async (time: Promise<unknown>): Promise<unknown> =>
    (await time) ?? "The node does not know the time.";
  return {
    get: request("Get the time", [], (r) => orUnknown(r.client.get(r.to, r.how))),
    set: request("Set the time", [time], (r, time) => orUnknown(r.client.set(r.to, time, r.how))),
    "role-get": request("Get the Time Role", [], (r) =>
      named("role", r.client.getRole(r.to, r.how)),
    ),
    "role-set": request("Set it", [role], (r, role) =>
      named("role", r.client.setRole(r.to, role, r.how)),
    ),
    "zone-get": request("Get the zone's offset", [], (r) => r.client.getZone(r.to, r.how)),
    "zone-set": request(
      "Give its next change",
      [record({ next: zone, atTaiSeconds: taiSeconds })],
      (r, change) => r.client.setZoneChange(r.to, change, r.how),
    ),
    "delta-get": request("Get TAI less UTC", [], (r) => r.client.getTaiUtcDelta(r.to, r.how)),
    "delta-set": request(
      "Give its next change",
      [record({ next: delta, atTaiSeconds: taiSeconds })],
      (r, change) => r.client.setTaiUtcDeltaChange(r.to, change, r.how),
    ),
  };
}

function schedulerCommands({ request }: ClientCommands<SchedulerClient>): Entries {
  const index = integer("Idx", 0, 15);
  const days = word("Days", "digits such as 12345, from 1 for Monday to 7", (text) =>
    /^[1-7]+$/.test(text) ? Array.from(text, Number) : undefined,
  );
  const entry = record({
    action: choice("Action", ["off", "on", "scene", "none"]),
    hour: integer("Hour", 0, 23),
    minute: integer("Minute", 0, 59),
    daysOfWeek: optional(days),
    sceneNumber: optional(unsigned("Scene")),
  });
  return {
    list: request("List the entries in use", [], (r) =>
      named("entries", r.client.list(r.to, r.how)),
    ),
    get: request("Get an entry", [index], (r, index) => r.client.get(r.to, index, r.how)),
    ...withUnacknowledged(
      request,
      "set",
      "Set an entry for a time of day",
      [index, entry],
      (r, index, entry) => r.client.set(r.to, index, entry, r.how),
      (r, index, entry) => r.client.setUnacknowledged(r.to, index, entry, r.how),
    ),
  };
}
