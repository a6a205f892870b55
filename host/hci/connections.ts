import type { Clock } from "xs-mesh/porting";
import { FIRST_FROM_HOST, fragment, HANDLE_MASK, L2CAP_HEADER_SIZE, Recombiner } from "./acl.ts";
import * as hci from "./codes.ts";
import { words } from "./codes.ts";
import { CommandRefused, type HciHost, isRefusal } from "./hci-host.ts";

/** Only a peer that asks on without waiting for answers gets this many packets queued. */
const LONGEST_QUEUE = 64;
const CONNECTION_COMPLETE_SIZE = 18;
/** How long the end of a run waits for peers to be told. */
const FAREWELL_MS = 500;

export interface ConnectionListener {
  received(channel: number, payload: Buffer): void;
  /** All that was sent has gone to the controller. */
  drained(): void;
  closed(): void;
}

export interface ConnectionsListener {
  opened(connection: Connection): void;
  /** LE Create Connection has ended without a connection. */
  failed(): void;
}

/** One LE connection, which carries frames on L2CAP's fixed channels. */
export class Connection {
  listener: ConnectionListener | undefined;
  /** False from when either side ends it. */
  isUsable = true;
  readonly queue: Buffer[] = [];
  /** The controller's buffers that it holds. */
  inFlight = 0;
  /** A lost frame would break a stream of segments, so it ends the connection. */
  readonly recombiner = new Recombiner(() => this.disconnect());

  constructor(
    private readonly owner: Connections,
    /** Unlike the handle, it is never used again. */
    readonly id: number,
    readonly handle: number,
    readonly isCentral: boolean,
  ) {}

  send(channel: number, payload: readonly number[]): void {
    if (!this.isUsable) return;
    if (this.queue.length >= LONGEST_QUEUE) return this.disconnect();
    const frame = Uint8Array.of(...words(payload.length, channel), ...payload);
    this.queue.push(...fragment(this.handle, FIRST_FROM_HOST, frame, this.owner.packetSize));
    this.owner.transmit();
  }

  disconnect(): void {
    if (!this.isUsable) return;
    this.isUsable = false;
    this.queue.length = 0;
    this.owner.command(hci.DISCONNECT, [...words(this.handle), hci.REMOTE_USER_TERMINATED]);
  }
}

/** A host's connections, which share the controller's buffers (Bluetooth Core, Vol 4, Part E, 4.1). */
export class Connections {
  packetSize = 0;
  private buffers = 0;
  private readonly byHandle = new Map<number, Connection>();
  private lastId = 0;
  private onNoneLeft: (() => void) | undefined;

  constructor(
    private readonly host: HciHost,
    private readonly clock: Clock,
    private readonly listener: ConnectionsListener,
  ) {
    host.onData = (code, payload) => this.receive(code, payload);
    host.onLeEvent(hci.LE_CONNECTION_COMPLETE, (parameters) => this.connected(parameters));
    host.onEvent(hci.EVENT_DISCONNECTED, (parameters) => this.disconnected(parameters));
    host.onEvent(hci.EVENT_COMPLETED_PACKETS, (parameters) => this.completed(parameters));
    // A phone that was once bonded with this address starts encryption at once.
    host.onLeEvent(hci.LE_KEY_REQUEST, (parameters) => {
      if (this.find(parameters, 0)) this.command(hci.REFUSE_KEY_REQUEST, parameters.subarray(0, 2));
    });
  }

  get count(): number {
    return this.byHandle.size;
  }

  /** False if the controller has no buffers, and so is not built for connections. */
  async start(): Promise<boolean> {
    try {
      const own = await this.host.send(hci.LE_READ_BUFFER_SIZE);
      if (own.length >= 3) [this.packetSize, this.buffers] = [own.readUInt16LE(0), own[2]];
      if (this.packetSize === 0) {
        // LE shares the buffers of BR/EDR (7.8.2).
        const shared = await this.host.send(hci.READ_BUFFER_SIZE);
        if (shared.length < 5) return false;
        [this.packetSize, this.buffers] = [shared.readUInt16LE(0), shared.readUInt16LE(3)];
      }
    } catch (error) {
      if (!(error instanceof CommandRefused)) throw error;
    }
    return this.packetSize > 0 && this.buffers > 0;
  }

  /** Ends every connection, since after a bare reset the peers would wait for their time-outs. */
  async close(): Promise<void> {
    if (this.count === 0) return;
    const allClosed = new Promise<void>((resolve) => (this.onNoneLeft = resolve));
    const timer = this.clock.createTimer(() => this.onNoneLeft?.());
    timer.start(FAREWELL_MS);
    for (const connection of this.byHandle.values()) connection.disconnect();
    await Promise.race([allClosed, this.host.lost]);
    timer.stop();
  }

  /** Sends a command about a connection, which may be gone or going by the time that it arrives. */
  command(command: hci.HciCommand, parameters: ArrayLike<number>): void {
    this.host.send(command, parameters).catch((error: Error) => {
      if (!isRefusal(error, hci.UNKNOWN_CONNECTION, hci.COMMAND_DISALLOWED)) this.host.fail(error);
    });
  }

  /** Each free buffer goes to the waiting connection that holds the fewest. */
  transmit(): void {
    for (;;) {
      const all = [...this.byHandle.values()];
      if (all.reduce((used, { inFlight }) => used + inFlight, 0) >= this.buffers) return;
      const [next] = all
        .filter(({ queue }) => queue.length > 0)
        .sort((a, b) => a.inFlight - b.inFlight);
      if (next === undefined) return;
      next.inFlight++;
      this.host.sendData(next.queue.shift()!);
    }
  }

  private find(parameters: Buffer, offset: number): Connection | undefined {
    if (parameters.length < offset + 2) return undefined;
    return this.byHandle.get(parameters.readUInt16LE(offset) & HANDLE_MASK);
  }

  /** 7.7.65.1 */
  private connected(parameters: Buffer): void {
    if (parameters.length < CONNECTION_COMPLETE_SIZE) return;
    if (parameters[0] !== hci.SUCCESS) return this.listener.failed();
    const handle = parameters.readUInt16LE(1) & HANDLE_MASK;
    if (this.byHandle.has(handle)) return;
    const isCentral = parameters[3] === hci.ROLE_CENTRAL;
    const connection = new Connection(this, ++this.lastId, handle, isCentral);
    this.byHandle.set(handle, connection);
    this.listener.opened(connection);
  }

  /** 7.7.5. The connection's buffers are free without another word (4.3). */
  private disconnected(parameters: Buffer): void {
    const connection = this.find(parameters, 1);
    if (connection === undefined || parameters[0] !== hci.SUCCESS) return;
    this.byHandle.delete(connection.handle);
    connection.isUsable = false;
    connection.listener?.closed();
    this.useFreedBuffers();
    if (this.count === 0) this.onNoneLeft?.();
  }

  /** 7.7.19 */
  private completed(parameters: Buffer): void {
    const end = Math.min(parameters.length, 1 + 4 * parameters[0]);
    for (let offset = 1; offset + 4 <= end; offset += 4) {
      const connection = this.find(parameters, offset);
      if (connection === undefined) continue;
      connection.inFlight = Math.max(0, connection.inFlight - parameters.readUInt16LE(offset + 2));
    }
    this.useFreedBuffers();
  }

  private useFreedBuffers(): void {
    const waiting = [...this.byHandle.values()].filter(({ queue }) => queue.length > 0);
    this.transmit();
    for (const { queue, listener } of waiting) if (queue.length === 0) listener?.drained();
  }

  private receive(code: number, payload: Buffer): void {
    const connection = this.byHandle.get(code & HANDLE_MASK);
    const frame = connection?.recombiner.add(code, payload);
    if (frame === undefined || !connection?.isUsable) return;
    connection.listener?.received(frame.readUInt16LE(2), frame.subarray(L2CAP_HEADER_SIZE));
  }
}
