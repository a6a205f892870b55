import { PRIORITY_RELAYED } from "../bearer/advertiser.ts";
import type { Core, Feature } from "../core.ts";
import type { Packet } from "../network/packet.ts";
import { checkRange } from "../support/errors.ts";
import type { Status } from "../support/status.ts";
import { DISABLED, StoredState } from "../support/stored-record.ts";
import { BridgeReplayList } from "./bridge-replay-list.ts";
import {
  BOTH_DIRECTIONS,
  type BridgingEntry,
  type BridgingPattern,
  BridgingTable,
} from "./bridging-table.ts";

export interface SubnetBridgeOptions {
  /** Entries of the bridging table, from 16 to 256; 16 unless given. */
  readonly tableSize?: number;
}

/** Passes PDUs between subnets (Mesh Protocol 3.4.6.3). It starts out disabled (4.2.41). */
export class SubnetBridge {
  /** @internal */
  readonly table: BridgingTable;
  private readonly state: StoredState<{ enabled: number }>;
  private readonly replay: BridgeReplayList;

  /** @internal */
  constructor(
    private readonly core: Core,
    { tableSize = 16 }: SubnetBridgeOptions,
  ) {
    // The Start_Index of Bridged Subnets Get reaches no further than 256 pairs.
    checkRange("tableSize", tableSize, 16, 256);
    this.state = new StoredState(core.environment, "bridge", DISABLED);
    this.table = new BridgingTable(core.environment, core.subnets, tableSize);
    this.replay = new BridgeReplayList(core, this.table);
    core.subnets.onChange.listen(() => this.table.followSubnets());
    core.addModule(this.replay);
    core.addModule(this);
    this.connect();
  }

  get enabled(): boolean {
    return this.state.value.enabled === 1;
  }

  get tableSize(): number {
    return this.table.size;
  }

  setEnabled(enabled: boolean): Status {
    const status = this.state.set({ enabled: enabled ? 1 : 0 });
    this.connect();
    return status;
  }

  list(): BridgingEntry[] {
    return this.table.entries.map((entry) => ({ ...entry }));
  }

  /** An entry with the same subnets and addresses gets the new directions. */
  add(entry: BridgingEntry): Status {
    return this.table.add(entry);
  }

  remove(pattern: BridgingPattern): Status {
    return this.table.remove(pattern);
  }

  /** @internal */
  handle(packet: Packet): void {
    if (packet.ttl < 2) return;
    const { source, destination } = packet;
    const from = packet.credentials.netKeyIndex;
    const entries = this.table.entries;
    let isAdmitted = false;
    for (let index = 0; index < entries.length; index++) {
      const entry = entries[index];
      let to;
      if (entry.address1 === source) {
        if (entry.address2 !== destination || entry.netKeyIndex1 !== from) continue;
        to = entry.netKeyIndex2;
      } else {
        if (entry.address2 !== source || entry.directions !== BOTH_DIRECTIONS) continue;
        if (entry.address1 !== destination || entry.netKeyIndex2 !== from) continue;
        to = entry.netKeyIndex1;
      }
      isAdmitted ||= this.replay.admit(packet);
      if (!isAdmitted) return;
      this.passOn(packet, to);
    }
  }

  /** @internal */
  clear(): void {
    this.table.entries = [];
    this.state.clear();
    this.connect();
  }

  /** To all bearers, with managed flooding credentials, and not tagged as relay (table 3.13). */
  private passOn(packet: Packet, netKeyIndex: number): void {
    const { network, subnets, environment } = this.core;
    // Else the node would take the copies from that subnet's relays for new, and relay them.
    if (!network.remember(packet, netKeyIndex)) return;
    const flooding = subnets.find(netKeyIndex)!.transmitKey.credentials;
    const transmit = network.transmit.value;
    if (network.advertise(packet, flooding, packet.ttl - 1, PRIORITY_RELAYED, transmit)) {
      environment.counters.relayed++;
    }
    // The node's Low Power nodes and proxy clients get it as if it had been heard in that subnet.
    const { credentials, origin } = packet;
    packet.credentials = flooding;
    packet.origin = undefined;
    const outlets = network.outlets;
    for (let index = 0; index < outlets.length; index++) outlets[index].handle(packet);
    packet.credentials = credentials;
    packet.origin = origin;
  }

  /** A forwarder costs a call for each PDU, so a disabled bridge is none. */
  private connect(): void {
    const { network } = this.core;
    const others = network.forwarders.filter((other) => other !== this);
    network.forwarders = this.enabled ? others.concat(this) : others;
  }
}

/** Lets the node pass messages between its subnets, and gives it `node.subnetBridge`. */
export function subnetBridge(
  options: SubnetBridgeOptions = {},
): Feature<{ subnetBridge: SubnetBridge }> {
  return { attach: (core) => ({ subnetBridge: new SubnetBridge(core, options) }) };
}
