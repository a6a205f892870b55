/**
 * The objects of the Mesh Configuration Database (its profile, 1.0.1, section 2.1), with numbers
 * and octets in place of hex text. What is not known is undefined.
 */

import type { ModelIdentifier } from "../access/composition.ts";
import type { Destination } from "../core/link.ts";

export interface Extensible {
  /** A file's other properties, each as the JSON text `"name": value`. They are only kept. */
  unknown?: string[];
}

export type Security = "secure" | "insecure";

/** Both ends are included. */
export interface Range extends Extensible {
  low: number;
  high: number;
}

export interface ProvisionerEntry extends Extensible {
  name: string;
  uuid: Uint8Array;
  unicastRanges: Range[];
  groupRanges: Range[];
  sceneRanges: Range[];
}

export interface KeyEntry extends Extensible {
  name: string;
  index: number;
  /** The new key during Key Refresh. */
  key?: Uint8Array;
  oldKey?: Uint8Array;
}

export interface NetKeyEntry extends KeyEntry {
  phase: number;
  minSecurity: Security;
  /** When the phase last changed. A node has no calendar, so only a file sets it. */
  timestamp?: string;
}

export interface AppKeyEntry extends KeyEntry {
  boundNetKey: number;
}

/** A key that a node has. */
export interface NodeKey extends Extensible {
  index: number;
  /** Key Refresh is under way, and the node has the new key. */
  updated: boolean;
}

export interface Repeats extends Extensible {
  /** Of a publication the repeats; of a network or relayed PDU all transmissions. */
  count: number;
  intervalMs: number;
}

export interface Period extends Extensible {
  steps: number;
  resolutionMs: number;
}

export interface PublishEntry extends Extensible {
  address: Destination;
  /** Of the AppKey. */
  index: number;
  ttl: number;
  period: Period;
  /** 1 for friendship credentials. */
  credentials: number;
  retransmit: Repeats;
}

export interface ModelEntry extends Extensible {
  modelId: ModelIdentifier;
  bind: number[];
  /** A virtual address stands for a label that the database does not know. */
  subscribe: Destination[];
  publish?: PublishEntry;
}

export interface ElementEntry extends Extensible {
  name?: string;
  index: number;
  location: number;
  models: ModelEntry[];
}

/** Each is 0 for disabled, 1 for enabled or 2 for unsupported. */
export interface Features extends Extensible {
  relay?: number;
  proxy?: number;
  friend?: number;
  lowPower?: number;
}

export interface HeartbeatPublicationEntry extends Extensible {
  address: number;
  periodSeconds: number;
  ttl: number;
  /** Of the NetKey. */
  index: number;
  features: string[];
}

export interface HeartbeatSubscriptionEntry extends Extensible {
  source: number;
  destination: number;
}

export interface NodeEntry extends Extensible {
  uuid: Uint8Array;
  name?: string;
  address: number;
  /**
   * Only `export()` gives it.
   * @internal
   */
  deviceKey?: Uint8Array;
  security: Security;
  configComplete: boolean;
  /** The node gets no new keys in a Key Refresh. */
  excluded: boolean;
  companyId?: number;
  productId?: number;
  version?: number;
  replayEntries?: number;
  features?: Features;
  secureNetworkBeacon?: boolean;
  defaultTtl?: number;
  networkTransmit?: Repeats;
  relayRetransmit?: Repeats;
  netKeys: NodeKey[];
  appKeys: NodeKey[];
  elements: ElementEntry[];
  heartbeatPublication?: HeartbeatPublicationEntry;
  heartbeatSubscription?: HeartbeatSubscriptionEntry;
}

export interface GroupEntry extends Extensible {
  name: string;
  address: Destination;
  /** 0 for none. */
  parentAddress: Destination;
}

export interface SceneEntry extends Extensible {
  name: string;
  number: number;
  /** The elements that have stored it. */
  addresses: number[];
}

/** Addresses that were given up under one IV Index. */
export interface ExclusionEntry extends Extensible {
  ivIndex: number;
  addresses: number[];
}

export interface NetworkHeader extends Extensible {
  uuid: Uint8Array;
  name: string;
  /** A file's `$schema`, `id`, `version` and `timestamp`. */
  schema?: string;
  schemaId?: string;
  schemaVersion?: string;
  timestamp?: string;
  /** Only some of the network is listed. */
  partial: boolean;
  /** Not of the standard, but some files have it. As text it is only kept. */
  ivIndex?: number | string;
  provisioners: ProvisionerEntry[];
  exclusions: ExclusionEntry[];
}

export interface NetworkDescription extends NetworkHeader {
  netKeys: NetKeyEntry[];
  appKeys: AppKeyEntry[];
  nodes: NodeEntry[];
  groups: GroupEntry[];
  scenes: SceneEntry[];
}

/** In the order of their bits in composition data and heartbeats. */
export const FEATURE_NAMES = Object.freeze(["relay", "proxy", "friend", "lowPower"] as const);
export const UNSUPPORTED = 2;
