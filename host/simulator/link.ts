import { TimelineEvent, type Timeline } from "./timeline.ts";

/** Error codes (Core, Vol 1, F). */
const CONNECTION_TIMEOUT = 0x08;
const REMOTE_USER_TERMINATED = 0x13;
const TERMINATED_BY_LOCAL_HOST = 0x16;
const PACKETS_PER_EVENT = 4;

export interface LinkTiming {
  readonly intervalUs: number;
  /** The link is lost when the two ends have not heard each other for so long. */
  readonly supervisionTimeoutUs: number;
}

/** What a connection needs to know of the air between its ends. */
export interface LinkPath {
  isInRange(): boolean;
  losesEvent(): boolean;
}

/** One end of a connection. It carries packets of any content, whole and in order. */
export class Link {
  onData: ((data: Uint8Array) => void) | undefined = undefined;
  /** The peer has taken this many packets. */
  onSent: ((packets: number) => void) | undefined = undefined;
  /** Gives the HCI error code. It is not called at an end that was reset. */
  onClosed: ((reason: number) => void) | undefined = undefined;
  isOpen = true;
  /** @internal */
  readonly outgoing: Uint8Array[] = [];
  /** @internal */
  reasonToEnd: number | undefined = undefined;

  /** @internal */
  constructor(
    private readonly connection: Connection,
    readonly role: "central" | "peripheral",
    /** Least significant octet first. */
    readonly peerAddress: Uint8Array,
  ) {}

  get timing(): LinkTiming {
    return this.connection.timing;
  }

  /** Packets that the peer has yet to take. Holding that to a number of buffers is up to the host. */
  get waiting(): number {
    return this.outgoing.length;
  }

  send(data: Uint8Array): void {
    if (!this.isOpen || this.reasonToEnd !== undefined) return;
    this.outgoing.push(new Uint8Array(data));
    this.connection.wake();
  }

  /** Ends the link at its next event. Packets that are waiting are lost. */
  disconnect(reason = REMOTE_USER_TERMINATED): void {
    this.reasonToEnd ??= reason;
    this.connection.wake();
  }

  /** @internal */
  close(reason: number | undefined): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    if (reason === undefined) this.connection.wake();
    else this.onClosed?.(reason);
  }
}

/** Two links and their connection events, of which only those that matter are scheduled. */
export class Connection {
  readonly central: Link;
  readonly peripheral: Link;
  private readonly anchorUs: number;
  private readonly event = new TimelineEvent(() => this.runEvent());
  private silentSinceUs: number | undefined = undefined;

  constructor(
    private readonly timeline: Timeline,
    readonly timing: LinkTiming,
    private readonly path: LinkPath,
    centralAddress: Uint8Array,
    peripheralAddress: Uint8Array,
  ) {
    this.central = new Link(this, "central", peripheralAddress);
    this.peripheral = new Link(this, "peripheral", centralAddress);
    this.anchorUs = timeline.nowUs;
  }

  get isOpen(): boolean {
    return this.central.isOpen || this.peripheral.isOpen;
  }

  /** Has the next event take place: there is something to send, or an end has moved or gone. */
  wake(): void {
    if (this.event.slot >= 0 || !this.isOpen) return;
    const { intervalUs } = this.timing;
    const sinceEventUs = (this.timeline.nowUs - this.anchorUs) % intervalUs;
    this.timeline.schedule(this.event, intervalUs - sinceEventUs);
  }

  private runEvent(): void {
    const { central, peripheral, path } = this;
    const ends = [central, peripheral];
    this.timeline.mayHaveJobs = true;
    if (!central.isOpen || !peripheral.isOpen || !path.isInRange() || path.losesEvent()) {
      const nowUs = this.timeline.nowUs;
      this.silentSinceUs ??= nowUs;
      if (nowUs - this.silentSinceUs < this.timing.supervisionTimeoutUs) return this.wake();
      for (const end of ends) end.close(CONNECTION_TIMEOUT);
      return;
    }
    this.silentSinceUs = undefined;
    const leaver = ends.find((end) => end.reasonToEnd !== undefined);
    if (leaver !== undefined) {
      for (const end of ends) {
        end.close(end === leaver ? TERMINATED_BY_LOCAL_HOST : leaver.reasonToEnd);
      }
      return;
    }
    // Both are taken first, so that an answer waits for the next event.
    const batches = ends.map((end) => end.outgoing.splice(0, PACKETS_PER_EVENT));
    batches.forEach((batch, index) => {
      const [sender, receiver] = [ends[index], ends[1 - index]];
      for (const data of batch) if (receiver.isOpen) receiver.onData?.(data);
      if (batch.length > 0 && sender.isOpen) sender.onSent?.(batch.length);
      if (sender.waiting > 0) this.wake();
    });
  }
}
