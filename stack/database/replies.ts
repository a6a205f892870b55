/** What each successful configuration request tells about a node (Mesh Protocol 4.4.1.2). */

import type { Message } from "../access/codec/message.ts";
import { decodeComposition, type ModelIdentifier } from "../access/composition.ts";
import { addressOf, sameDestination } from "../access/destination.ts";
import type { PublicationState } from "../access/publication.ts";
import { isVirtual } from "../core/address.ts";
import type { Transmit } from "../core/bearer/transmit.ts";
import type { Destination } from "../core/link.ts";
import type { HeartbeatPublication } from "../core/transport/heartbeat-publisher.ts";
import * as config from "../models/foundation/configuration-messages.ts";
import type { Crypto } from "../platform.ts";
import { type ModelEntry, type NodeEntry, UNSUPPORTED } from "./entries.ts";
import { newAppKey, type NetworkKeys, newNetKey, sameKey } from "./network-keys.ts";
import * as states from "./node-states.ts";

/** The fields of a request and its reply together. Each message has some of them. */
interface Fields extends PublicationState, Omit<HeartbeatPublication, "destination"> {
  readonly page: number;
  readonly data: Uint8Array;
  readonly beacon: boolean;
  readonly transmit: Transmit;
  readonly retransmit: Transmit;
  readonly relay: string;
  readonly gattProxy: string;
  readonly friend: string;
  readonly netKey: Uint8Array;
  readonly appKey: Uint8Array;
  readonly netKeyIndexes: number[];
  readonly appKeyIndexes: number[];
  readonly phase: number;
  readonly transition?: number;
  readonly elementAddress: number;
  readonly model?: ModelIdentifier;
  readonly address: number;
  readonly addresses: number[];
  readonly label?: Uint8Array;
  readonly source: number;
}

export interface Surroundings {
  readonly keys: NetworkKeys;
  readonly crypto: Crypto;
  /** The addresses of the network's groups. */
  groups(): Destination[];
  /** A model was told to use this destination. */
  used(destination: Destination): void;
}

export function applyReply(
  network: Surroundings,
  node: NodeEntry,
  reply: Message<unknown>,
  answer: object,
  request: Message<unknown>,
  asked: Partial<Fields>,
): void {
  // Only the request has the label of a virtual address.
  const label = asked.destination instanceof Uint8Array ? asked.destination : asked.label;
  const fields = { ...asked, ...answer, label } as Fields;
  const { model, elementAddress } = fields;
  if (model === undefined) {
    applyToNode(node, reply, fields);
    return applyToKeys(network.keys, node, request, fields);
  }
  const models = node.elements[elementAddress - node.address]?.models ?? [];
  const isIt = ({ modelId }: ModelEntry): boolean => states.sameModel(modelId, model);
  if (!models.some(isIt)) models.push(states.newModel(model));
  for (const entry of models.filter(isIt)) applyToModel(network, entry, request, fields);
}

function applyToNode(node: NodeEntry, reply: Message<unknown>, fields: Fields): void {
  const setFeature = (name: "relay" | "proxy" | "friend", state: string): number =>
    ((node.features ??= {})[name] = ["disabled", "enabled", "unsupported"].indexOf(state));
  const addressed = fields as Fields & { destination: number };
  switch (reply) {
    case config.ConfigCompositionDataStatus: {
      const composition = fields.page === 0 ? decodeComposition(fields.data) : undefined;
      return composition && states.setComposition(node, composition);
    }
    case config.ConfigBeaconStatus:
      return void (node.secureNetworkBeacon = fields.beacon);
    case config.ConfigDefaultTtlStatus:
      return void (node.defaultTtl = fields.ttl);
    case config.ConfigNetworkTransmitStatus:
      return states.setTransmit(node, "networkTransmit", fields.transmit);
    case config.ConfigRelayStatus:
      if (setFeature("relay", fields.relay) === UNSUPPORTED) return;
      return states.setTransmit(node, "relayRetransmit", fields.retransmit);
    case config.ConfigGattProxyStatus:
      return void setFeature("proxy", fields.gattProxy);
    case config.ConfigFriendStatus:
      return void setFeature("friend", fields.friend);
    case config.ConfigHeartbeatPublicationStatus:
      return states.setHeartbeatPublication(node, addressed);
    case config.ConfigHeartbeatSubscriptionStatus:
      return states.setHeartbeatSubscription(node, addressed);
  }
}

function applyToKeys(
  keys: NetworkKeys,
  node: NodeEntry,
  request: Message<unknown>,
  fields: Fields,
): void {
  const { netKeyIndex, appKeyIndex } = fields;
  const isOfSubnet = (index: number): boolean => keys.appKey(index)?.boundNetKey === netKeyIndex;
  switch (request) {
    case config.ConfigNetKeyAdd:
    case config.ConfigNetKeyUpdate: {
      const entry = keys.netKey(netKeyIndex) ?? newNetKey(netKeyIndex);
      const isUpdate = request === config.ConfigNetKeyUpdate;
      if (isUpdate && entry.phase === 0 && !sameKey(entry.key, fields.netKey)) {
        keys.store();
        Object.assign(entry, { phase: 1, oldKey: entry.key, key: undefined, timestamp: undefined });
      }
      entry.key ??= fields.netKey;
      if (node.security === "insecure") entry.minSecurity = "insecure";
      keys.netTable.set(netKeyIndex, entry);
      const updated = entry.phase !== 0 && sameKey(entry.key, fields.netKey);
      return void (states.nodeKey(node.netKeys, netKeyIndex).updated ||= updated);
    }
    case config.ConfigAppKeyAdd:
    case config.ConfigAppKeyUpdate: {
      const entry = keys.appKey(appKeyIndex) ?? newAppKey(appKeyIndex, netKeyIndex);
      const isUpdate = request === config.ConfigAppKeyUpdate;
      if (isUpdate && entry.oldKey === undefined && !sameKey(entry.key, fields.appKey)) {
        Object.assign(entry, { oldKey: entry.key, key: undefined });
      }
      entry.key ??= fields.appKey;
      keys.appTable.set(appKeyIndex, entry);
      const updated = entry.oldKey !== undefined && sameKey(entry.key, fields.appKey);
      return void (states.nodeKey(node.appKeys, appKeyIndex).updated ||= updated);
    }
    case config.ConfigNetKeyDelete:
      return dropNetKeys(keys, node, (index) => index === netKeyIndex);
    case config.ConfigNetKeyGet:
      for (const index of fields.netKeyIndexes) states.nodeKey(node.netKeys, index);
      return dropNetKeys(keys, node, (index) => !fields.netKeyIndexes.includes(index));
    case config.ConfigAppKeyDelete:
      return dropAppKeys(node, (index) => index === appKeyIndex);
    case config.ConfigAppKeyGet:
      for (const index of fields.appKeyIndexes) states.nodeKey(node.appKeys, index);
      return dropAppKeys(
        node,
        (index) => isOfSubnet(index) && !fields.appKeyIndexes.includes(index),
      );
    case config.ConfigKeyRefreshPhaseGet:
    case config.ConfigKeyRefreshPhaseSet: {
      const key = states.nodeKey(node.netKeys, netKeyIndex);
      const wasUpdated = key.updated;
      key.updated = fields.phase !== 0;
      if (key.updated) return followPhase(keys, fields);
      for (const appKey of node.appKeys) if (isOfSubnet(appKey.index)) appKey.updated = false;
      if (wasUpdated) followPhase(keys, fields);
    }
  }
}

/** Of a subnet that this node is not in, only other nodes' replies tell the phase. */
function followPhase(keys: NetworkKeys, { netKeyIndex, phase, transition }: Fields): void {
  const entry = keys.netKey(netKeyIndex);
  if (transition === undefined || !entry?.phase || keys.isHeld(netKeyIndex)) return;
  const oldKey = phase === 0 ? undefined : entry.oldKey;
  keys.netTable.set(netKeyIndex, { ...entry, phase, oldKey, timestamp: undefined });
  keys.store();
}

function dropNetKeys(keys: NetworkKeys, node: NodeEntry, isGone: (index: number) => boolean): void {
  const gone = node.netKeys.map(({ index }) => index).filter(isGone);
  node.netKeys = node.netKeys.filter(({ index }) => !isGone(index));
  dropAppKeys(node, (index) => gone.includes(keys.appKey(index)?.boundNetKey ?? -1));
  if (gone.includes(node.heartbeatPublication?.index ?? -1)) node.heartbeatPublication = undefined;
}

function dropAppKeys(node: NodeEntry, isGone: (index: number) => boolean): void {
  node.appKeys = node.appKeys.filter(({ index }) => !isGone(index));
  for (const { models } of node.elements) for (const model of models) unbind(model, isGone);
}

function unbind(model: ModelEntry, isGone: (index: number) => boolean): void {
  model.bind = model.bind.filter((index) => !isGone(index));
  if (model.publish !== undefined && isGone(model.publish.index)) model.publish = undefined;
}

function applyToModel(
  network: Surroundings,
  model: ModelEntry,
  request: Message<unknown>,
  fields: Fields,
): void {
  const { appKeyIndex, label } = fields;
  const destination = label ?? fields.address;
  const isOther = (other: Destination): boolean =>
    !sameDestination(other, destination) && other !== fields.address;
  const withLabel = (address: number): Destination =>
    !isVirtual(address)
      ? address
      : ([...model.subscribe, model.publish?.address ?? 0, ...network.groups()].find(
          (known) => typeof known !== "number" && addressOf(network.crypto, known) === address,
        ) ?? address);
  switch (request) {
    case config.ConfigModelAppBind:
      return void (model.bind.includes(appKeyIndex) || model.bind.push(appKeyIndex));
    case config.ConfigModelAppUnbind:
      return unbind(model, (index) => index === appKeyIndex);
    case config.ConfigSigModelAppGet:
    case config.ConfigVendorModelAppGet:
      return void (model.bind = fields.appKeyIndexes);
    case config.ConfigModelPublicationGet:
    case config.ConfigModelPublicationSet:
    case config.ConfigModelPublicationVirtualAddressSet: {
      const address = label ?? withLabel(fields.destination as number);
      network.used(address);
      return states.setPublication(model, { ...fields, destination: address });
    }
    case config.ConfigModelSubscriptionAdd:
    case config.ConfigModelSubscriptionVirtualAddressAdd:
      network.used(destination);
      return void (model.subscribe = [...model.subscribe.filter(isOther), destination]);
    case config.ConfigModelSubscriptionDelete:
    case config.ConfigModelSubscriptionVirtualAddressDelete:
      return void (model.subscribe = model.subscribe.filter(isOther));
    case config.ConfigModelSubscriptionOverwrite:
    case config.ConfigModelSubscriptionVirtualAddressOverwrite:
      network.used(destination);
      return void (model.subscribe = [destination]);
    case config.ConfigModelSubscriptionDeleteAll:
      return void (model.subscribe = []);
    case config.ConfigSigModelSubscriptionGet:
    case config.ConfigVendorModelSubscriptionGet:
      return void (model.subscribe = fields.addresses.map(withLabel));
  }
}
