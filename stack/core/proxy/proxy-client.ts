import type { Timer } from "../../platform.ts";
import type { SendObserver } from "../bearer/advertiser.ts";
import type { Core, Feature } from "../core.ts";
import type { Packet } from "../network/packet.ts";
import { bigEndian, concatBytes } from "../support/bytes.ts";
import type { CancelSignal } from "../support/cancellation.ts";
import { checkRange, type Completion, MeshError } from "../support/errors.ts";
import { Signal } from "../support/signal.ts";
import {
  ACCEPT_LIST,
  ADD_ADDRESSES,
  REJECT_LIST,
  REMOVE_ADDRESSES,
  SET_FILTER_TYPE,
} from "./configuration.ts";
import { type Call, GattClientBearer } from "./gatt-client-bearer.ts";
import { PROXY_MESSAGES } from "./proxy-connection.ts";
import { type FilterStatus, missingNetKey, notConnected, ServerLink } from "./server-link.ts";
import { identifies, PROXY_SERVICE } from "./service-data.ts";

const ADDRESSES_PER_MESSAGE = 5;
/** A proxy owes its beacons at once, but one that sends none is still of use. */
const BEACON_WAIT_MS = 2000;

export interface ProxyClientOptions {
  /** False makes the node a phone: it sends and hears only over GATT. True unless given. */
  readonly advertisingBearer?: boolean;
  /** Messages that can wait for the radio; 16 unless given. */
  readonly queueSize?: number;
}

export interface ProxyConnectOptions {
  /** The node that advertises this Node Identity. Unless given, any with the Network ID. */
  readonly address?: number;
  /** The node's lowest unless given. */
  readonly netKeyIndex?: number;
  /** 30,000 unless given. */
  readonly timeoutMs?: number;
  readonly signal?: CancelSignal;
}

/** The Proxy Client (Mesh Protocol 6.8), with one connection at a time. */
export class ProxyClient {
  /** Follows every successful `connect`, whichever side ended the connection. */
  readonly onDisconnected: Signal;
  private readonly queueSize: number;
  private readonly hasAdvertisingBearer: boolean;
  private readonly timer: Timer;
  private link: ServerLink | undefined = undefined;
  /** Set while `connect` is unsettled. */
  private finishConnect: Completion | undefined = undefined;

  /** @internal */
  constructor(
    private readonly core: Core,
    { advertisingBearer = true, queueSize = 16 }: ProxyClientOptions,
  ) {
    checkRange("queueSize", queueSize, 4, 255);
    this.queueSize = queueSize;
    this.hasAdvertisingBearer = advertisingBearer;
    this.onDisconnected = new Signal(core.environment);
    this.timer = core.environment.clock.createTimer(() =>
      this.finishConnect?.(this.link ? undefined : new MeshError("timeout", "No proxy answered")),
    );
    if (!advertisingBearer) {
      core.bearer.disable();
      core.beacons.mute(true);
      core.network.soleBearer = this;
    }
    // The proxy would not otherwise hear of an IV Update or a Key Refresh that this node leads.
    core.iv.onChange.listen(() => this.link?.followChange());
    core.subnets.onChange.listen((change) => this.link?.followChange(change));
    core.addModule(this);
  }

  /** False on a radio without a GATT client, where `connect` fails with the code `radio`. */
  get supported(): boolean {
    return this.core.platform.radio.gattClient !== undefined;
  }

  get isConnected(): boolean {
    return this.link !== undefined && this.finishConnect === undefined;
  }

  /** Resolves once the proxy's first beacon has brought the IV Index up to date. */
  connect(options: ProxyConnectOptions = {}): Promise<void> {
    return new Promise((resolve, reject) => {
      const { timeoutMs = 30_000, signal } = options;
      checkRange("timeoutMs", timeoutMs, 1, 0x7fffffff);
      const bearer = GattClientBearer.of(this.core);
      const call = this.createCall(options);
      if (signal?.aborted) throw cancelled();
      const cancel = (): void => this.disconnect();
      this.finishConnect = (error) => {
        this.finishConnect = undefined;
        this.timer.stop();
        signal?.removeEventListener("abort", cancel);
        bearer.withdraw(call);
        if (error === undefined) resolve();
        else reject(error);
      };
      signal?.addEventListener("abort", cancel);
      this.timer.start(timeoutMs);
      bearer.dial(call);
    });
  }

  /** Ends the connection, or the search for one. What has not left the radio yet is lost. */
  disconnect(): void {
    this.end(cancelled());
  }

  /** Empties the proxy's filter and gives it this type. An empty reject list passes everything. */
  async setFilter(type: FilterStatus["type"]): Promise<FilterStatus> {
    if (type !== "accept" && type !== "reject") {
      throw new MeshError("invalid-argument", 'A filter\'s type is "accept" or "reject"');
    }
    return this.request(SET_FILTER_TYPE, [type === "accept" ? ACCEPT_LIST : REJECT_LIST]);
  }

  addToFilter(addresses: readonly number[]): Promise<FilterStatus> {
    return this.changeFilter(ADD_ADDRESSES, addresses.slice());
  }

  removeFromFilter(addresses: readonly number[]): Promise<FilterStatus> {
    return this.changeFilter(REMOVE_ADDRESSES, addresses.slice());
  }

  /**
   * Sends the node's own PDUs beside the advertising bearer. A client passes on no others.
   * @internal
   */
  handle(packet: Packet): void {
    if (this.core.identity.owns(packet.source) && packet.credentials.flooding === undefined) {
      this.link?.sendOwn(packet);
    }
  }

  /** @internal */
  send(packet: Packet, observer?: SendObserver): MeshError | undefined {
    return this.link === undefined ? notConnected() : this.link.sendOwn(packet, observer);
  }

  /** @internal */
  beaconCame(): void {
    this.finishConnect?.();
  }

  /** @internal */
  linkClosed(link: ServerLink): void {
    if (link !== this.link) return;
    this.setLink(undefined);
    if (this.finishConnect === undefined) this.onDisconnected.emit();
    else this.finishConnect(new MeshError("refused", "The proxy ended the connection"));
  }

  /** @internal */
  stop(): void {
    this.end(new MeshError("not-running", "The node was suspended or reset"));
  }

  private end(error: MeshError): void {
    const link = this.link;
    if (this.finishConnect !== undefined) this.setLink(undefined);
    this.finishConnect?.(error);
    link?.connection.close();
    link?.closed();
  }

  /** Throws what keeps the node from connecting. */
  private createCall({ address, ...options }: ProxyConnectOptions): Call {
    const { core, queueSize } = this;
    if (address !== undefined) checkRange("address", address, 1, 0x7fff);
    if (!core.isRunning) {
      throw new MeshError("not-running", "A proxy client must be in a network, and not suspended");
    }
    if (this.link !== undefined || this.finishConnect !== undefined) {
      throw new MeshError("busy", "The node is connected to a proxy already, or is connecting");
    }
    const { netKeyIndex = core.subnets.list()[0] } = options;
    if (core.subnets.find(netKeyIndex) === undefined) throw missingNetKey(netKeyIndex);
    const privacy = core.proxyClientPrivacy;
    let isPrivate = false;
    return {
      service: PROXY_SERVICE,
      limits: PROXY_MESSAGES,
      queueSize,
      matches: (data) => {
        const subnet = core.subnets.find(netKeyIndex);
        return [subnet?.current, subnet?.next].some((key) => {
          if (key === undefined) return false;
          isPrivate = privacy?.identifies(data, key, address) === true;
          return isPrivate || identifies(core.environment.crypto, data, key, address);
        });
      },
      answered: (connection) => {
        const beacons = isPrivate ? privacy?.beacons : undefined;
        const link = new ServerLink(core, connection, netKeyIndex, this, beacons);
        this.setLink(link);
        this.timer.start(BEACON_WAIT_MS);
        return link;
      },
    };
  }

  private setLink(link: ServerLink | undefined): void {
    this.link = link;
    this.core.network.setInterface(this, link !== undefined && this.hasAdvertisingBearer);
  }

  private async changeFilter(opcode: number, addresses: number[]): Promise<FilterStatus> {
    for (const address of addresses) checkRange("address", address, 1, 0xffff);
    for (;;) {
      const fields = addresses.splice(0, ADDRESSES_PER_MESSAGE).map((each) => bigEndian(each, 2));
      const status = await this.request(opcode, concatBytes(...fields));
      if (addresses.length === 0) return status;
    }
  }

  private request(opcode: number, parameters: ArrayLike<number>): Promise<FilterStatus> {
    if (this.link === undefined) throw notConnected();
    return this.link.request(opcode, parameters);
  }
}

function cancelled(): MeshError {
  return new MeshError("cancelled", "Connecting to a proxy was cancelled");
}

/** Lets the node reach the network through a proxy, and gives it `node.proxyClient`. */
export function proxyClient(
  options: ProxyClientOptions = {},
): Feature<{ proxyClient: ProxyClient }> {
  return { attach: (core) => ({ proxyClient: new ProxyClient(core, options) }) };
}
