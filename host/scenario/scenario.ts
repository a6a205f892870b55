/** Reads and checks a scenario file. docs/simulator.md describes the format. */

import { basename } from "node:path";
import { type JsonValue, readJsonFile } from "../input/index.ts";
import { type Battery, DEFAULT_BATTERY } from "../report/figures.ts";
import type { AirOptions } from "../simulator/index.ts";
import { type Action, ACTIONS } from "./actions.ts";
import { Names } from "./names.ts";
import { MOST_NODES, type NodePlan, readNodes, readTtl } from "./nodes.ts";
import { flag, integerFrom, numberFrom, Settings, text } from "./settings.ts";

const LARGEST_FILE = 4 * 2 ** 20;
const LONGEST_SECONDS = 86_400;
const MOST_STEPS = 10_000;
/** Each repeat of a step for each of its nodes. */
const MOST_ACTIONS = 1_000_000;

export interface Step {
  readonly place: JsonValue;
  /** In seconds. */
  readonly at: number;
  readonly every: number;
  readonly turns: number;
  /** Each node begins later by a random time of up to this. */
  readonly spread: number;
  readonly nodes: readonly number[];
  readonly action: Action;
}

export interface Scenario {
  readonly file: string;
  readonly title: string;
  readonly seconds: number;
  readonly air: AirOptions;
  readonly ttl?: number;
  readonly battery: Battery;
  readonly nodes: readonly NodePlan[];
  readonly groups: Names["namedGroups"];
  readonly script: readonly Step[];
}

export function readScenario(file: string): Scenario {
  const known = "title seconds seed range loss collisions ttl battery nodes script";
  const root = new Settings(readJsonFile(file, LARGEST_FILE), known.split(" "));
  const seconds = numberFrom(0.1, LONGEST_SECONDS)(root.need("seconds"));
  const names = new Names();
  const nodes = readNodes(root.list("nodes", MOST_NODES), names);
  if (nodes.length === 0) throw root.need("nodes").error("a scenario needs a node");
  let actions = 0;
  const script = root.list("script", MOST_STEPS).map((entry) => {
    const step = readStep(entry, names, seconds);
    actions += step.turns * step.nodes.length;
    if (actions <= MOST_ACTIONS) return step;
    throw entry.error(`with its repeats, a script does at most ${MOST_ACTIONS} things`);
  });
  return {
    file,
    title: root.optional("title", text) ?? basename(file),
    seconds,
    air: {
      seed: root.optional("seed", integerFrom(0, 0xffffffff)),
      range: root.optional("range", numberFrom(0.1, 10_000)),
      loss: root.optional("loss", numberFrom(0, 1)),
      collisions: root.optional("collisions", flag),
    },
    ttl: root.optional("ttl", readTtl),
    battery: root.optional("battery", readBattery) ?? DEFAULT_BATTERY,
    nodes,
    groups: names.namedGroups,
    script,
  };
}

function readBattery(value: JsonValue): Battery {
  const settings = new Settings(value, Object.keys(DEFAULT_BATTERY));
  const read = (name: keyof Battery): number =>
    settings.optional(name, numberFrom(0.001, 1_000_000)) ?? DEFAULT_BATTERY[name];
  return {
    capacityMah: read("capacityMah"),
    sleepMicroamps: read("sleepMicroamps"),
    transmitMilliamps: read("transmitMilliamps"),
    receiveMilliamps: read("receiveMilliamps"),
  };
}

function readStep(place: JsonValue, names: Names, seconds: number): Step {
  const verb = place.nearest("do");
  const kind = new Map(Object.entries(ACTIONS)).get(String(verb.value).trim());
  if (kind === undefined || verb === place) {
    throw verb.error(`a step needs "do", with one of: ${Object.keys(ACTIONS).join(", ")}`);
  }
  const step = new Settings(place, ["do", "at", "every", "until", "spread", ...kind.settings]);
  const at = step.optional("at", numberFrom(0, seconds)) ?? 0;
  const every = step.optional("every", numberFrom(0.001, LONGEST_SECONDS));
  const until = step.optional("until", numberFrom(at, seconds));
  if (every === undefined && until !== undefined)
    throw step.need("until").error('it needs "every"');
  // The margin keeps a repeat that falls on `until` out, however the division rounds.
  const repeats = every === undefined ? 1 : Math.ceil(((until ?? seconds) - at) / every - 1e-9);
  // An action on the air is done once, as if for the first node.
  const selected = kind.settings.includes("node") ? readSelection(step, names) : [0];
  return {
    place,
    at,
    every: every ?? 0,
    turns: Math.max(1, repeats),
    spread: step.optional("spread", numberFrom(0, seconds - at)) ?? 0,
    nodes: selected,
    action: kind.read(step, names),
  };
}

function readSelection(step: Settings, names: Names): number[] {
  const entries = step.list("node", MOST_NODES);
  if (entries.length === 0) throw step.need("node").error("name a node");
  return [...new Set(entries.flatMap((entry) => names.select(entry)))];
}
