import type { BeaconSource } from "../beacons/periodic-beacons.ts";
import type { Core } from "../core.ts";
import type { Credentials } from "../keys/credentials.ts";
import type { Packet } from "../network/packet.ts";
import { MeshError } from "../support/errors.ts";
import {
  type ConfigurationMessage,
  FILTER_STATUS,
  REMOVE_ADDRESSES,
  sealConfiguration,
} from "./configuration.ts";
import { NetworkInterface } from "./network-interface.ts";
import { MESSAGE_CONFIGURATION, type ProxyConnection } from "./proxy-connection.ts";
import { ProxyFilter } from "./proxy-filter.ts";

/** What a Proxy Server keeps for one client (Mesh Protocol 6.7). */
export class ServedClient extends NetworkInterface {
  readonly filter: ProxyFilter;

  constructor(
    core: Core,
    connection: ProxyConnection,
    filterSize: number,
    private readonly server: { remove(client: ServedClient): void },
    beacons?: BeaconSource,
  ) {
    super(core, connection, beacons);
    this.filter = new ProxyFilter(filterSize);
  }

  subscribed(on: boolean): void {
    if (on) this.sendBeacons(this.core.subnets.list());
  }

  closed(): void {
    this.server.remove(this);
  }

  override heard(packet: Packet): void {
    this.filter.letThrough(packet.source);
  }

  /** Leaves a quarter of the queue to the node's own replies, however busy the network is. */
  forward(packet: Packet, credentials: Credentials): void {
    const { queue, queueSize } = this.connection;
    if (4 * queue.length >= 3 * queueSize) this.core.environment.counters.relayOverflows++;
    else this.sendPacket(packet, credentials, packet.ttl - 1);
  }

  protected configure({ opcode, parameters, credentials }: ConfigurationMessage): void {
    const { core, filter } = this;
    if (opcode > REMOVE_ADDRESSES) return;
    if (!filter.configure(opcode, parameters)) return void core.environment.counters.malformed++;
    const status = sealConfiguration(core, credentials, FILTER_STATUS, filter.status);
    if (!(status instanceof MeshError)) this.connection.send(MESSAGE_CONFIGURATION, status);
  }
}
