import type { BeaconSource } from "../beacons/periodic-beacons.ts";
import type { Core } from "../core.ts";
import type { Credentials } from "../keys/credentials.ts";
import type { SubnetChange } from "../keys/subnets.ts";
import { MAXIMUM_NETWORK_PDU, type Packet, type PacketOrigin } from "../network/packet.ts";
import { UNPROVISIONED_BEACON_TYPE } from "../provisioning/unprovisioned-beacon.ts";
import { type ConfigurationMessage, openConfiguration } from "./configuration.ts";
import {
  type ConnectionHandler,
  MESSAGE_BEACON,
  MESSAGE_CONFIGURATION,
  MESSAGE_NETWORK,
  type ProxyConnection,
} from "./proxy-connection.ts";

/** A connection has no signal strength that the port reports. */
const NO_RSSI = 0;

/** Joins a connection of the Mesh Proxy Service, at either end, to the network layer (3.4.5). */
export abstract class NetworkInterface implements ConnectionHandler, PacketOrigin {
  private readonly sealed = new Uint8Array(MAXIMUM_NETWORK_PDU);
  /** The subnets whose beacon the peer has yet to get. A full queue delays one, and loses none. */
  private owedBeacons: number[] = [];

  constructor(
    protected readonly core: Core,
    readonly connection: ProxyConnection,
    /** Lasts as long as the connection (6.7). */
    private readonly beacons: BeaconSource = core.beacons,
  ) {}

  abstract closed(): void;

  protected abstract configure(message: ConfigurationMessage): void;

  received(type: number, message: Uint8Array): void {
    const core = this.core;
    if (type === MESSAGE_NETWORK) {
      core.network.receive(message, message.length, NO_RSSI, this);
    } else if (type === MESSAGE_CONFIGURATION) {
      const opened = openConfiguration(core, message);
      if (opened !== undefined) this.configure(opened);
    } else if (message[0] !== UNPROVISIONED_BEACON_TYPE) {
      core.bearer.onBeacon.emit({ payload: message, rssi: NO_RSSI });
    }
  }

  drained(): void {
    const { connection, owedBeacons, core } = this;
    while (owedBeacons.length > 0 && connection.queue.length < connection.queueSize) {
      const subnet = core.subnets.find(owedBeacons.shift()!);
      if (subnet !== undefined) connection.send(MESSAGE_BEACON, this.beacons.beaconOf(subnet));
    }
  }

  sendBeacons(netKeyIndexes: readonly number[]): void {
    const { owedBeacons, core } = this;
    this.owedBeacons = core.subnets
      .list()
      .filter((index) => netKeyIndexes.includes(index) || owedBeacons.includes(index));
    this.drained();
  }

  /** Sends the beacons that have a new key, or without a subnet, a new IV Index or flag (6.7). */
  followChange(change: SubnetChange | void): void {
    const { subnets } = this.core;
    if (!change) this.sendBeacons(subnets.list());
    else if (subnets.phase(change.netKeyIndex) !== 1) this.sendBeacons([change.netKeyIndex]);
  }

  /** False if the queue is full or the peer is not listening. */
  sendPacket(packet: Packet, credentials: Credentials, ttl: number): boolean {
    const length = packet.seal(this.core.environment.crypto, credentials, ttl, this.sealed, 0);
    return this.connection.send(MESSAGE_NETWORK, this.sealed.subarray(0, length));
  }

  /** The network layer has authenticated a PDU of this peer's, which may be a duplicate. */
  heard(_packet: Packet): void {}
}
