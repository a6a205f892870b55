import type { Timer } from "../../platform.ts";
import type { BeaconSource } from "../beacons/periodic-beacons.ts";
import type { SendObserver } from "../bearer/advertiser.ts";
import type { Core } from "../core.ts";
import type { Packet } from "../network/packet.ts";
import { readBigEndian } from "../support/bytes.ts";
import { MeshError } from "../support/errors.ts";
import {
  type ConfigurationMessage,
  FILTER_STATUS,
  REJECT_LIST,
  sealConfiguration,
} from "./configuration.ts";
import { NetworkInterface } from "./network-interface.ts";
import { MESSAGE_BEACON, MESSAGE_CONFIGURATION, type ProxyConnection } from "./proxy-connection.ts";

const STATUS_TIMEOUT_MS = 10_000;

export interface FilterStatus {
  readonly type: "accept" | "reject";
  /** Fewer than were asked for means that the proxy's list is full. */
  readonly size: number;
  /** The primary address of the proxy. */
  readonly proxyAddress: number;
}

interface Request {
  readonly opcode: number;
  readonly parameters: ArrayLike<number>;
  resolve(status: FilterStatus): void;
  reject(error: MeshError): void;
}

export interface ServerLinkOwner {
  beaconCame(): void;
  linkClosed(link: ServerLink): void;
}

/** A Proxy Client's side of one connection (Mesh Protocol 6.8). */
export class ServerLink extends NetworkInterface {
  /** Filter Status does not say what it answers, so only the first has been sent. */
  private readonly requests: Request[] = [];
  private readonly statusTimer: Timer;
  /** Of PDUs that have no other bearer. They count as sent once the radio has taken them. */
  private readonly unsent: { readonly pdu?: Uint8Array; readonly observer: SendObserver }[] = [];
  private readonly sentTimer: Timer;

  constructor(
    core: Core,
    connection: ProxyConnection,
    private readonly netKeyIndex: number,
    private readonly owner: ServerLinkOwner,
    beacons?: BeaconSource,
  ) {
    super(core, connection, beacons);
    const { clock } = core.environment;
    this.statusTimer = clock.createTimer(() =>
      this.settle(new MeshError("timeout", "The proxy sent no Filter Status")),
    );
    this.sentTimer = clock.createTimer(() => this.drained());
  }

  request(opcode: number, parameters: ArrayLike<number>): Promise<FilterStatus> {
    return new Promise((resolve, reject) => {
      if (this.requests.length >= this.connection.queueSize) throw queueIsFull();
      if (this.requests.push({ opcode, parameters, resolve, reject }) === 1) this.sendRequest();
    });
  }

  sendOwn(packet: Packet, observer?: SendObserver): MeshError | undefined {
    const { credentials, ttl } = packet;
    if (!this.sendPacket(packet, credentials.flooding ?? credentials, ttl)) return queueIsFull();
    if (observer === undefined) return undefined;
    this.unsent.push({ pdu: this.connection.queue.at(-1), observer });
    this.sentTimer.start(0);
    return undefined;
  }

  override received(type: number, message: Uint8Array): void {
    const { counters } = this.core.environment;
    const before = counters.unauthenticated;
    super.received(type, message);
    // The beacon of a subnet that this node lacks tells it nothing.
    if (type === MESSAGE_BEACON && counters.unauthenticated === before) this.owner.beaconCame();
  }

  override drained(): void {
    this.tellObservers();
    super.drained();
  }

  closed(): void {
    this.owner.linkClosed(this);
    this.statusTimer.stop();
    this.sentTimer.stop();
    for (const request of this.requests.splice(0)) request.reject(notConnected());
    this.tellObservers();
  }

  protected configure({ opcode, parameters, source }: ConfigurationMessage): void {
    if (opcode !== FILTER_STATUS) return;
    if (parameters.length !== 3 || parameters[0] > REJECT_LIST) {
      return void this.core.environment.counters.malformed++;
    }
    const type = parameters[0] === REJECT_LIST ? "reject" : "accept";
    this.settle({ type, size: readBigEndian(parameters, 1, 2), proxyAddress: source });
  }

  /** Those whose PDU has left the queue, which a closed connection has emptied. */
  private tellObservers(): void {
    const { queue, isWritable: sent } = this.connection;
    const count = this.unsent.filter(({ pdu }) => !queue.includes(pdu!)).length;
    for (const { observer } of this.unsent.splice(0, count)) {
      if (sent) observer.started?.();
      observer.ended?.(sent);
    }
  }

  private sendRequest(): void {
    const { core, netKeyIndex } = this;
    const { opcode, parameters } = this.requests[0];
    const key = core.subnets.find(netKeyIndex)?.transmitKey;
    const pdu = key
      ? sealConfiguration(core, key.credentials, opcode, parameters)
      : missingNetKey(netKeyIndex);
    if (pdu instanceof MeshError) return this.settle(pdu);
    if (!this.connection.send(MESSAGE_CONFIGURATION, pdu)) return this.settle(queueIsFull());
    this.statusTimer.start(STATUS_TIMEOUT_MS);
  }

  private settle(result: FilterStatus | MeshError): void {
    const request = this.requests.shift();
    this.statusTimer.stop();
    if (result instanceof MeshError) request?.reject(result);
    else request?.resolve(result);
    if (this.requests.length > 0) this.sendRequest();
  }
}

export function notConnected(): MeshError {
  return new MeshError("radio", "The node is not connected to a proxy");
}

export function missingNetKey(netKeyIndex: number): MeshError {
  return new MeshError("no-key", `The node has no NetKey ${netKeyIndex}`);
}

function queueIsFull(): MeshError {
  return new MeshError("busy", "The queue to the proxy is full");
}
