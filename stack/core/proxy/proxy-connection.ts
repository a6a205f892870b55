import type { GattListener, GattRole, Timer } from "../../platform.ts";
import { concatBytes } from "../support/bytes.ts";
import type { Environment } from "../support/environment.ts";

/** Table 6.3 */
export const MESSAGE_NETWORK = 0;
export const MESSAGE_BEACON = 1;
export const MESSAGE_CONFIGURATION = 2;
export const MESSAGE_PROVISIONING = 3;

/** The longest message of each type, or 0 for a type that the service does not carry. */
export type MessageLimits = readonly number[];
export const PROXY_MESSAGES: MessageLimits = Object.freeze([29, 27, 29]);
export const PROVISIONING_MESSAGES: MessageLimits = Object.freeze([0, 0, 0, 65]);

/** Table 6.2 */
const SAR_COMPLETE = 0x00;
const SAR_FIRST = 0x40;
const SAR_CONTINUATION = 0x80;
const SAR_LAST = 0xc0;
const TYPE_MASK = 0x3f;
const SAR_TIMEOUT_MS = 20_000;
/** Three of the longest connection intervals that 5.2.2 recommends. */
const LINGER_MS = 3000;

export interface ConnectionHandler {
  received(type: number, message: Uint8Array): void;
  /** Only on a server: the client has switched notifications on or off. */
  subscribed?(on: boolean): void;
  /** The radio was full, and may now have taken some of what waited. */
  drained?(): void;
  closed(): void;
}

/** Proxy PDUs over one GATT connection, at either end (Mesh Protocol 6.3). */
export class ProxyConnection {
  handler: ConnectionHandler | undefined = undefined;
  /** False while the peer would not get what is sent. */
  isWritable = false;
  /** Messages that wait for the radio, each behind its type. */
  queue: Uint8Array[] = [];
  private state: "open" | "lingering" | "closing" = "open";
  /** Octets of the first message in the queue that the radio has taken. */
  private sentLength = 0;
  private isBlocked = false;
  /** The segments so far, behind their type. */
  private incoming: Uint8Array | undefined = undefined;
  /** Ends the connection: a message is unfinished, or the lingering is over. */
  private timer?: Timer;

  constructor(
    private readonly environment: Environment,
    private readonly port: GattRole,
    readonly id: number,
    public mtu: number,
    private readonly limits: MessageLimits,
    readonly queueSize: number,
  ) {}

  /** False if the queue is full or the peer is not listening. */
  send(type: number, message: ArrayLike<number>): boolean {
    if (!this.isWritable) return false;
    if (this.queue.length >= this.queueSize) {
      this.environment.counters.sendOverflows++;
      return false;
    }
    const pdu = new Uint8Array(message.length + 1);
    pdu[0] = type;
    pdu.set(message, 1);
    this.queue.push(pdu);
    if (!this.isBlocked) this.flush();
    return true;
  }

  /** Stops listening, and disconnects once the last words have had time to leave the radio. */
  linger(): void {
    if (this.state !== "open") return;
    this.state = "lingering";
    this.closeIn(LINGER_MS);
  }

  /** The handler's `closed` follows. */
  close(): void {
    if (this.state === "closing") return;
    this.shutDown();
    this.port.disconnect(this.id);
  }

  radioSubscribed(on: boolean): void {
    if (this.state !== "open" || on === this.isWritable) return;
    this.setWritable(on);
    this.handler?.subscribed?.(on);
  }

  radioDrained(): void {
    if (!this.isBlocked) return;
    this.flush();
    this.handler?.drained?.();
  }

  radioDisconnected(): void {
    this.shutDown();
    this.handler?.closed();
  }

  /** Mesh Protocol 6.3.2.2 */
  radioReceived(value: Uint8Array): void {
    if (this.state !== "open") return;
    const type = value[0] & TYPE_MASK;
    const limit = this.limits[type];
    if (value.length === 0 || !limit) return void this.environment.counters.malformed++;
    const sar = value[0] & ~TYPE_MASK;
    const earlier = this.incoming;
    const isExpected = sar < SAR_CONTINUATION ? earlier === undefined : earlier?.[0] === type;
    const pdu = sar === SAR_COMPLETE ? value : concatBytes(earlier ?? [type], value.subarray(1));
    if (!isExpected || pdu.length - 1 > limit) {
      this.environment.counters.malformed++;
      return this.close();
    }
    if (sar === SAR_FIRST || sar === SAR_CONTINUATION) {
      if (sar === SAR_FIRST) this.closeIn(SAR_TIMEOUT_MS);
      this.incoming = pdu;
      return;
    }
    if (sar === SAR_LAST) this.timer?.stop();
    this.incoming = undefined;
    if (pdu.length === 1) this.environment.counters.malformed++;
    else this.handler?.received(type, pdu.subarray(1));
  }

  /** Segments as late as it can, since the MTU may have grown meanwhile (6.3.2.1). */
  private flush(): void {
    const queue = this.queue;
    const room = this.mtu - 4;
    while (queue.length > 0) {
      const pdu = queue[0];
      const start = this.sentLength;
      const isLast = pdu.length - 1 - start <= room;
      let value = pdu;
      if (start > 0 || !isLast) {
        value = pdu.slice(start, start + room + 1);
        value[0] = pdu[0] | (start === 0 ? SAR_FIRST : isLast ? SAR_LAST : SAR_CONTINUATION);
      }
      this.isBlocked = !this.port.send(this.id, value);
      if (this.isBlocked) return;
      this.sentLength = isLast ? 0 : start + room;
      if (isLast) queue.shift();
    }
  }

  private closeIn(delayMs: number): void {
    this.timer ??= this.environment.clock.createTimer(() => this.close());
    this.timer.start(delayMs);
  }

  private shutDown(): void {
    this.state = "closing";
    this.timer?.stop();
    this.setWritable(false);
  }

  private setWritable(on: boolean): void {
    this.isWritable = on;
    this.queue = [];
    this.sentLength = 0;
    this.isBlocked = false;
  }
}

/** Hands a GATT role's events to its connections. */
export abstract class GattBearer implements GattListener {
  connections: readonly ProxyConnection[] = [];

  abstract connected(id: number, mtu: number): void;

  mtuChanged(id: number, mtu: number): void {
    const connection = this.find(id);
    if (connection !== undefined) connection.mtu = mtu;
  }

  received(id: number, value: Uint8Array): void {
    this.find(id)?.radioReceived(value);
  }

  drained(id: number): void {
    this.find(id)?.radioDrained();
  }

  disconnected(id: number): void {
    const connection = this.find(id);
    this.connections = this.connections.filter((other) => other !== connection);
    connection?.radioDisconnected();
  }

  protected find(id: number): ProxyConnection | undefined {
    const connections = this.connections;
    for (let index = 0; index < connections.length; index++) {
      if (connections[index].id === id) return connections[index];
    }
    return undefined;
  }
}
