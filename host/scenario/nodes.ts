/** The "nodes" of a scenario file. */

import type { JsonValue } from "../input/index.ts";
import type { Position } from "../simulator/index.ts";
import type { Names, Target } from "./names.ts";
import { flag, integerFrom, numberFrom, positionIn, Settings, text } from "./settings.ts";

export const MOST_NODES = 2000;

export interface PublicationPlan {
  readonly model: JsonValue;
  readonly to: Target;
  readonly period: { readonly periodSteps: number; readonly periodResolution: number };
  readonly periodMs: number;
}

export interface NodePlan {
  readonly place: JsonValue;
  readonly name: string;
  readonly app: string;
  readonly position: Position;
  readonly relay?: boolean;
  readonly friend?: boolean;
  readonly ttl?: number;
  readonly transmissions?: number;
  readonly relayTransmissions?: number;
  readonly groups: readonly number[];
  readonly publications: readonly PublicationPlan[];
}

const SETTINGS =
  "name app x y grid relay friend ttl transmissions relayTransmissions subscribe publish";
/** Of a publication's period (Mesh Protocol 4.2.3.2). */
const STEPS_MS = [100, 1000, 10_000, 600_000];
const MOST_SUBSCRIPTIONS = 180;

export function readTtl(value: JsonValue): number {
  const ttl = integerFrom(0, 127)(value);
  if (ttl === 1) throw value.error("a TTL of 1 would keep a message inside its node");
  return ttl;
}

export function readNodes(entries: readonly JsonValue[], names: Names): NodePlan[] {
  let count = 0;
  const read = entries.map((entry) => {
    const settings = new Settings(entry, SETTINGS.split(" "));
    const app = text(settings.need("app"));
    const name = settings.optional("name", text) ?? app.replace(/^.*[\\/]|\.\w+$/g, "");
    const spots = readSpots(settings, name, MOST_NODES - count);
    const namePlace = entry.nearest("name");
    const indexes = spots.map(() => count++);
    names.addNodes(name, indexes, namePlace);
    if (settings.get("grid") !== undefined) {
      spots.forEach((spot, at) => names.addNodes(spot.name, [indexes[at]], namePlace));
    }
    return { settings, app, spots, subscribe: settings.list("subscribe", MOST_SUBSCRIPTIONS) };
  });
  const addresses = names.addGroups(read.flatMap(({ subscribe }) => subscribe));
  return read.flatMap(({ settings, app, spots, subscribe }) => {
    const common = {
      place: settings.place,
      app,
      relay: settings.optional("relay", flag),
      friend: settings.optional("friend", flag),
      ttl: settings.optional("ttl", readTtl),
      transmissions: settings.optional("transmissions", integerFrom(1, 8)),
      relayTransmissions: settings.optional("relayTransmissions", integerFrom(1, 8)),
      groups: subscribe.map((entry) => addresses.get(entry)!),
      publications: settings.list("publish", 100).map((entry) => readPublication(entry, names)),
    };
    return spots.map((spot) => ({ ...common, ...spot }));
  });
}

function readSpots(node: Settings, name: string, room: number) {
  const { x = 0, y = 0 } = positionIn(node);
  const tooMany = `a scenario has at most ${MOST_NODES} nodes`;
  const value = node.get("grid");
  if (room < 1) throw node.place.error(tooMany);
  if (value === undefined) return [{ name, position: { x, y } }];
  const grid = new Settings(value, ["columns", "rows", "spacing", "relayEvery"]);
  const columns = integerFrom(1, MOST_NODES)(grid.need("columns"));
  const rows = grid.optional("rows", integerFrom(1, MOST_NODES)) ?? 1;
  const spacing = numberFrom(0.01, 1000)(grid.need("spacing"));
  const every = grid.optional("relayEvery", integerFrom(1, MOST_NODES));
  if (columns * rows > room) throw value.error(tooMany);
  if (every !== undefined && node.get("relay") !== undefined) {
    throw node.need("relay").error('give either this or the grid\'s "relayEvery"');
  }
  // Counted from the middle of the first stretch, so that no edge is far from a relay.
  const isChosen = (at: number, length: number): boolean =>
    at % every! === (Math.min(every!, length) - 1) >> 1;
  return Array.from({ length: columns * rows }, (_, index) => {
    const [column, row] = [index % columns, Math.floor(index / columns)];
    return {
      name: `${name} ${index + 1}`,
      position: { x: x + column * spacing, y: y + row * spacing },
      ...(every !== undefined && { relay: isChosen(column, columns) && isChosen(row, rows) }),
    };
  });
}

function readPublication(entry: JsonValue, names: Names): PublicationPlan {
  const settings = new Settings(entry, ["model", "to", "every"]);
  const periodMs = Math.round(1000 * (settings.optional("every", numberFrom(0.1, 37_800)) ?? 0));
  const periodResolution = STEPS_MS.findIndex((ms) => periodMs % ms === 0 && periodMs / ms <= 63);
  if (periodResolution < 0) {
    throw settings.need("every").error("a period is 1 to 63 steps of 0.1, 1, 10 or 600 seconds");
  }
  return {
    model: settings.need("model"),
    to: names.target(settings.need("to")),
    period: { periodSteps: periodMs / STEPS_MS[periodResolution], periodResolution },
    periodMs,
  };
}
