/** From the states of the foundation models to the database's forms of them. */

import type { Composition, ModelIdentifier } from "../access/composition.ts";
import type { MeshNode } from "../access/node.ts";
import type { PublicationState } from "../access/publication.ts";
import { stepTimeToMs } from "../access/step-time.ts";
import type { Transmit } from "../core/bearer/transmit.ts";
import type { KnownNode } from "../core/provisioning/address-book.ts";
import type { HeartbeatPublication } from "../core/transport/heartbeat-publisher.ts";
import {
  FEATURE_NAMES,
  type ModelEntry,
  type NodeEntry,
  type NodeKey,
  UNSUPPORTED,
} from "./entries.ts";

export function newNode({ uuid, address, elementCount }: KnownNode): NodeEntry {
  return {
    uuid: uuid.slice(),
    address,
    security: "insecure",
    configComplete: false,
    excluded: false,
    netKeys: [],
    appKeys: [],
    elements: Array.from({ length: elementCount }, (_, index) => ({
      index,
      location: 0,
      models: [],
    })),
  };
}

export function sameModel(first: ModelIdentifier, second: ModelIdentifier): boolean {
  return first.id === second.id && first.companyId === second.companyId;
}

export function newModel({ id, companyId }: ModelIdentifier): ModelEntry {
  return { modelId: { id, companyId }, bind: [], subscribe: [] };
}

/** Models keep their configuration. Elements that a page too long has left out stay as they are. */
export function setComposition(node: NodeEntry, composition: Composition): void {
  const { elements, features: supported, ...product } = composition;
  Object.assign(node, product);
  const features = (node.features ??= {});
  FEATURE_NAMES.forEach((name, bit) => {
    if ((supported & (1 << bit)) === 0) features[name] = UNSUPPORTED;
    else if (name === "lowPower") features[name] = 1;
    else if (features[name] === UNSUPPORTED) features[name] = undefined;
  });
  node.elements.slice(0, elements.length).forEach((element, index) => {
    element.location = elements[index].location;
    element.models = elements[index].models.map(
      (id) => element.models.find(({ modelId }) => sameModel(modelId, id)) ?? newModel(id),
    );
  });
}

export function setTransmit(
  node: NodeEntry,
  name: "networkTransmit" | "relayRetransmit",
  { count, intervalSteps }: Transmit,
): void {
  node[name] = { ...node[name], count: count + 1, intervalMs: (intervalSteps + 1) * 10 };
}

export function setPublication(model: ModelEntry, state: PublicationState | undefined): void {
  const earlier = model.publish;
  model.publish = undefined;
  if (state === undefined || state.destination === 0) return;
  model.publish = {
    ...earlier,
    address: state.destination,
    index: state.appKeyIndex,
    ttl: state.ttl,
    period: {
      ...earlier?.period,
      steps: state.periodSteps,
      resolutionMs: stepTimeToMs((state.periodResolution << 6) | 1),
    },
    credentials: state.friendshipCredentials ? 1 : 0,
    retransmit: {
      ...earlier?.retransmit,
      count: state.retransmitCount,
      intervalMs: (state.retransmitIntervalSteps + 1) * 50,
    },
  };
}

export function setHeartbeatPublication(
  node: NodeEntry,
  { destination, periodLog, ttl, netKeyIndex, features }: Omit<HeartbeatPublication, "count">,
): void {
  node.heartbeatPublication =
    destination === 0
      ? undefined
      : {
          ...node.heartbeatPublication,
          address: destination,
          periodSeconds: (1 << periodLog) >> 1,
          ttl,
          index: netKeyIndex,
          features: FEATURE_NAMES.filter((_, bit) => features & (1 << bit)),
        };
}

export function setHeartbeatSubscription(
  node: NodeEntry,
  { source, destination }: { source: number; destination: number },
): void {
  node.heartbeatSubscription =
    source === 0 || destination === 0
      ? undefined
      : { ...node.heartbeatSubscription, source, destination };
}

/** Gives the node's entry for a key, which it makes if need be. */
export function nodeKey(keys: NodeKey[], index: number, updated = false): NodeKey {
  return keys.find((key) => key.index === index) ?? keys[keys.push({ index, updated }) - 1];
}

/** The provisioner's own entry is read from the node, as its app changes it without messages. */
export function describeLocalNode(entry: NodeEntry, node: MeshNode): NodeEntry {
  const { subnets, appKeys, relay, core } = node;
  setComposition(entry, node.composition);
  FEATURE_NAMES.slice(0, 3).forEach((name, bit) => {
    if (entry.features![name] !== UNSUPPORTED) {
      entry.features![name] = (core.features.active >> bit) & 1;
    }
  });
  entry.secureNetworkBeacon = node.beacons.enabled;
  entry.defaultTtl = node.defaultTtl;
  setTransmit(entry, "networkTransmit", node.networkTransmit);
  if (relay !== undefined) setTransmit(entry, "relayRetransmit", relay.retransmit);
  setHeartbeatPublication(entry, node.heartbeatPublication.get());
  setHeartbeatSubscription(entry, node.heartbeatSubscription.get());
  entry.netKeys = subnets.all.map(({ netKeyIndex, phase }) => ({
    ...nodeKey(entry.netKeys, netKeyIndex),
    updated: phase !== 0,
  }));
  entry.appKeys = appKeys.all.map(({ appKeyIndex, next }) => ({
    ...nodeKey(entry.appKeys, appKeyIndex),
    updated: next !== undefined,
  }));
  entry.elements.forEach(({ models }, elementIndex) => {
    node.elements[elementIndex]?.models.forEach(({ bindings, subscriptions, publication }, at) => {
      models[at].bind = bindings.list();
      models[at].subscribe = subscriptions.list();
      setPublication(models[at], publication.get());
    });
  });
  return entry;
}
