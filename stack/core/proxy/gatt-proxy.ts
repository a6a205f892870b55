import { PRIORITY_RELAYED } from "../bearer/advertiser.ts";
import type { Core, Feature } from "../core.ts";
import { FeatureBit } from "../features.ts";
import type { SubnetChange } from "../keys/subnets.ts";
import type { Packet } from "../network/packet.ts";
import { checkRange } from "../support/errors.ts";
import { Signal } from "../support/signal.ts";
import { Status } from "../support/status.ts";
import { DISABLED, ENABLED, StoredState } from "../support/stored-record.ts";
import { type Announcement, GattServerBearer } from "./gatt-server-bearer.ts";
import type { ProxyServerPrivacy } from "./privacy-hooks.ts";
import { ProxyAdvertising } from "./proxy-advertising.ts";
import { PROXY_MESSAGES, type ProxyConnection } from "./proxy-connection.ts";
import { ServedClient } from "./served-client.ts";
import { encodeScanResponse, PROVISIONING_SERVICE, PROXY_SERVICE } from "./service-data.ts";

export interface GattProxyOptions {
  /** How the node starts out, and returns to after a reset. True unless given. */
  readonly enabled?: boolean;
  /** Addresses in each client's filter; 32 unless given. */
  readonly filterSize?: number;
  /** Messages that can wait for each client; 16 unless given. */
  readonly queueSize?: number;
  /** Between connectable advertising events, which all subnets share; 500 unless given. */
  readonly advertisingIntervalMs?: number;
  /** What a phone shows when it scans: up to 29 ASCII characters, which anyone can read. */
  readonly name?: string;
}

/** The Proxy Server (Mesh Protocol 6.7, 7.2), with the GATT Proxy and Node Identity states. */
export class GattProxy {
  /** Gives the number of clients, whenever one has come or gone. */
  readonly onConnectionChange: Signal<number>;
  /**
   * Set by `privateProxy`.
   * @internal
   */
  declare privacy?: ProxyServerPrivacy;
  /** @internal */
  readonly advertising: ProxyAdvertising;
  /** @internal */
  readonly uuid = PROXY_SERVICE;
  /** @internal */
  readonly limits = PROXY_MESSAGES;
  /** @internal */
  readonly queueSize: number;
  private readonly filterSize: number;
  private readonly bearer: GattServerBearer | undefined;
  private readonly state: StoredState<{ enabled: number }>;
  private clients: readonly ServedClient[] = [];

  /** @internal */
  constructor(
    private readonly core: Core,
    options: GattProxyOptions,
  ) {
    const { enabled = true, filterSize = 32, queueSize = 16 } = options;
    const { advertisingIntervalMs = 500 } = options;
    checkRange("filterSize", filterSize, 1, 1024);
    checkRange("queueSize", queueSize, 4, 255);
    checkRange("advertisingIntervalMs", advertisingIntervalMs, 20, 10_000);
    const scanResponse = encodeScanResponse(options.name);
    this.queueSize = queueSize;
    this.filterSize = filterSize;
    this.onConnectionChange = new Signal(core.environment);
    this.state = new StoredState(core.environment, "proxy", enabled ? ENABLED : DISABLED);
    this.advertising = new ProxyAdvertising(core, this, scanResponse, advertisingIntervalMs);
    this.bearer = GattServerBearer.of(core);
    core.gattProxy = this;
    if (this.bearer === undefined) return;

    this.bearer.add(this);
    core.iv.onChange.listen(this.sendBeacons, this);
    core.subnets.onChange.listen(this.followSubnet, this);
    core.onProvisioned.listen(this.greetProvisioner, this);
    core.addModule(this);
    this.follow();
  }

  /** False on a radio without a GATT server. Every change then gives `FeatureNotSupported`. */
  get supported(): boolean {
    return this.bearer !== undefined;
  }

  get enabled(): boolean {
    return this.supported && this.state.value.enabled === 1;
  }

  /** How many clients are connected. */
  get connections(): number {
    return this.clients.length;
  }

  /** While it is off, clients stay connected and can reach this node but no other. */
  setEnabled(enabled: boolean): Status {
    if (!this.supported) return Status.FeatureNotSupported;
    const status = this.state.set({ enabled: enabled ? 1 : 0 });
    this.privacy?.applyBindings();
    this.follow();
    return status;
  }

  /** Whether Node Identity is being advertised, which pauses while no client could connect. */
  advertisesIdentity(netKeyIndex: number): boolean {
    return this.bearer?.hasRoom === true && this.advertising.hasIdentity(netKeyIndex);
  }

  /** Starts 60 s of Node Identity advertising, or stops it: on one subnet, or else on all. */
  setIdentity(on: boolean, netKeyIndex?: number): Status {
    if (!this.supported) return Status.FeatureNotSupported;
    const chosen = this.core.subnets.list().filter((index) => index === (netKeyIndex ?? index));
    if (chosen.length === 0) return Status.InvalidNetKeyIndex;
    for (const index of chosen) this.advertising.setIdentity(index, on);
    this.privacy?.applyBindings();
    this.follow();
    return Status.Success;
  }

  /** Ends the connection of every client. */
  disconnect(): void {
    for (const client of this.clients) client.connection.close();
  }

  /** @internal */
  isOffered(): boolean {
    return this.core.identity.isProvisioned;
  }

  /** @internal */
  nextAnnouncement(): Announcement | undefined {
    return this.advertising.next();
  }

  /** @internal */
  accept(connection: ProxyConnection): ServedClient {
    const beacons = this.privacy?.beaconsForNewClient;
    const client = new ServedClient(this.core, connection, this.filterSize, this, beacons);
    this.setClients(this.clients.concat(client));
    return client;
  }

  /**
   * Takes the node's own PDUs, and those that table 3.13 may have it pass on.
   * @internal
   */
  handle(packet: Packet): void {
    const { core, clients } = this;
    const { ttl, origin, destination } = packet;
    const { flooding } = packet.credentials;
    const credentials = flooding ?? packet.credentials;
    const isOwn = core.identity.owns(packet.source);
    if (isOwn) {
      if (flooding !== undefined) return;
    } else {
      const feature = flooding === undefined ? FeatureBit.Proxy : FeatureBit.Friend;
      if (ttl < 2) return;
      if ((core.features.active & feature) === 0 && (flooding || !this.privacy?.forwards)) return;
    }
    for (let index = 0, count = clients.length; index < count; index++) {
      const client = clients[index];
      if (client === origin || !client.filter.passes(destination)) continue;
      if (isOwn) client.sendPacket(packet, credentials, ttl);
      else client.forward(packet, credentials);
    }
    if (origin === undefined) return;
    const network = core.network;
    if (network.advertise(packet, credentials, ttl - 1, PRIORITY_RELAYED, network.transmit.value)) {
      core.environment.counters.relayed++;
    }
  }

  /** @internal */
  remove(client: ServedClient): void {
    if (!this.clients.includes(client)) return;
    this.setClients(this.clients.filter((other) => other !== client));
  }

  /** @internal */
  stop(): void {
    this.advertising.stopIdentities();
    if (this.clients.length === 0) return;
    // Config Node Reset Status may still be in the radio.
    for (const client of this.clients) client.connection.linger();
    this.setClients([]);
  }

  /** @internal */
  clear(): void {
    this.state.clear();
    this.follow();
  }

  private setClients(clients: readonly ServedClient[]): void {
    this.clients = clients;
    this.core.network.setInterface(this, clients.length > 0);
    this.onConnectionChange.emit(clients.length);
  }

  private sendBeacons(change: SubnetChange | void): void {
    for (const client of this.clients) client.followChange(change);
  }

  private followSubnet(subnetChange: SubnetChange): void {
    const { netKeyIndex, change } = subnetChange;
    this.sendBeacons(subnetChange);
    if (change === "deleted") this.advertising.setIdentity(netKeyIndex, false);
    this.follow();
  }

  /** The provisioner may still be connected, and will look for this node next (7.2.2.2.3). */
  private greetProvisioner(): void {
    const { served, connections } = this.bearer!;
    if (served?.uuid === PROVISIONING_SERVICE && connections.length > 0) this.setIdentity(true);
  }

  private follow(): void {
    this.advertising.invalidate();
    this.bearer?.refresh();
    if (this.supported) this.core.features.report(FeatureBit.Proxy, this.enabled);
  }
}

/** Lets phones reach the network through this node, and gives it `node.gattProxy`. */
export function gattProxy(options: GattProxyOptions = {}): Feature<{ gattProxy: GattProxy }> {
  return { attach: (core) => ({ gattProxy: new GattProxy(core, options) }) };
}
