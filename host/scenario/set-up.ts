/** Puts a scenario's nodes on the air, and configures them as the file says. */

import { dirname, resolve } from "node:path";
import type { MeshNode, Model } from "xs-mesh";
import { type App, BUILT_IN_APP_NAMES, loadApp } from "../cli/load-app.ts";
import type { JsonValue } from "../input/index.ts";
import { insist, modelsOf, phoneApp } from "../simulator/commissioner.ts";
import type { NodePlan } from "./nodes.ts";
import type { Scenario } from "./scenario.ts";
import { numberIn, text } from "./settings.ts";

/** Gives whatever goes wrong the place in the file that led to it. */
export function blame<Result>(place: JsonValue, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw place.error(error instanceof Error ? error.message : String(error));
  }
}

/** By the name in the file. A path counts from the scenario's folder. */
export async function loadApps({ file, nodes }: Scenario): Promise<Map<string, App>> {
  const apps = new Map<string, App>([["phone", (board) => phoneApp(board)]]);
  for (const { app, place } of nodes) {
    if (apps.has(app)) continue;
    const isBuiltIn = BUILT_IN_APP_NAMES.includes(app);
    if (!isBuiltIn && !/[./\\]/.test(app)) {
      const names = ["phone", ...BUILT_IN_APP_NAMES].join(", ");
      throw place.nearest("app").error(`give the path of a file, or one of: ${names}`);
    }
    const source = isBuiltIn ? app : resolve(dirname(file), app.replaceAll("\\", "/"));
    const loaded = await loadApp(source).catch((error: Error) => {
      throw place.nearest("app").error(error.message);
    });
    apps.set(app, loaded);
  }
  return apps;
}

export function configure(node: MeshNode, plan: NodePlan, defaultTtl: number | undefined): void {
  const { place, name, transmissions, relayTransmissions, ttl = defaultTtl } = plan;
  const lacks = (feature: string): Error =>
    place.nearest(feature).error(`the app of ${name} has no ${feature} feature`);
  const check = (status: Parameters<typeof insist>[0]): void =>
    blame(place, () => insist(status, `${name} cannot be configured`));
  if (ttl !== undefined) check(node.setDefaultTtl(ttl));
  if (transmissions !== undefined) {
    check(node.setNetworkTransmit({ ...node.networkTransmit, count: transmissions - 1 }));
  }
  const { relay, friend } = node;
  if (relay !== undefined) {
    const count = (relayTransmissions ?? relay.retransmit.count + 1) - 1;
    check(relay.set(plan.relay ?? relay.enabled, { ...relay.retransmit, count }));
  } else if (plan.relay || relayTransmissions !== undefined) {
    throw lacks("relay");
  }
  if (friend !== undefined) check(friend.setEnabled(plan.friend ?? friend.enabled));
  else if (plan.friend) throw lacks("friend");
}

/** The first that can publish and has this class name or identifier. */
export function findPublisher(node: MeshNode, wanted: JsonValue): Model {
  const models = modelsOf(node).filter((model) => model.canPublish && !model.usesDeviceKey);
  const letters = (name: string): string => name.replace(/[\s_]/g, "").toLowerCase();
  const id = numberIn(wanted);
  const found = models.find((model) =>
    Number.isNaN(id) ? letters(model.constructor.name) === letters(text(wanted)) : model.id === id,
  );
  if (found !== undefined) return found;
  const names = new Set(models.map((model) => model.constructor.name));
  throw wanted.error(`the models of this app that publish are: ${[...names].join(", ")}`);
}
