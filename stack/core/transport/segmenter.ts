import type { Timer } from "../../platform.ts";
import { formatAddress, isUnicast } from "../address.ts";
import type { IvIndex } from "../network/iv-index.ts";
import type { Network } from "../network/network.ts";
import { type Packet, type Route, TRANSPORT_OFFSET } from "../network/packet.ts";
import type { SequenceNumbers } from "../network/sequence-numbers.ts";
import type { Environment } from "../support/environment.ts";
import { type Completion, MeshError } from "../support/errors.ts";
import { NONE } from "../support/none.ts";
import {
  allSegments,
  encodeSegment,
  lastSegmentOf,
  SEQ_ZERO_MASK,
  type UpperPdu,
} from "./lower-format.ts";
import type { SarStates } from "./sar-states.ts";

/** Encrypts when the message's turn has come, since its nonce holds the first sequence number. */
export type Seal = (seq: number, ivIndex: number) => UpperPdu | MeshError;

/** Sooner, a segment collides with the relaying of the one before, and the whole group loses it. */
const ONCE_INTERVAL_MS = 90;

export interface SegmenterParts {
  readonly network: Network;
  readonly sequence: SequenceNumbers;
  readonly iv: IvIndex;
  readonly sar: SarStates;
}

/** Sends segmented messages, one at a time to each destination (Mesh Protocol 3.5.3.3). */
export class Segmenter {
  private transfers: readonly Transfer[] = NONE;

  constructor(
    private readonly environment: Environment,
    private readonly parts: SegmenterParts,
    private readonly capacity: number,
  ) {
    parts.iv.segmenter = this;
  }

  send(route: Route, seal: Seal, done?: Completion, once?: boolean): void {
    if (this.transfers.length >= this.capacity) {
      this.environment.counters.sendOverflows++;
      return done?.(new MeshError("busy", "Too many segmented messages are waiting"));
    }
    const transfer: Transfer = new Transfer(this.environment, this.parts, route, seal, (error) => {
      this.transfers = this.transfers.filter((other) => other !== transfer);
      this.parts.iv.settle();
      this.beginWaiting();
      done?.(error);
    });
    if (once && !isUnicast(route.destination)) transfer.once = true;
    this.transfers = this.transfers.concat(transfer);
    this.beginWaiting();
  }

  get isSending(): boolean {
    return this.transfers.some((transfer) => transfer.hasBegun);
  }

  get isAwaitingAcknowledgment(): boolean {
    return this.transfers.some((transfer) => isUnicast(transfer.route.destination));
  }

  /** True if the packet is a valid acknowledgment of a message in progress. */
  acknowledge(packet: Packet): boolean {
    const transfers = this.transfers;
    for (let index = 0; index < transfers.length; index++) {
      if (transfers[index].acknowledge(packet)) return true;
    }
    return false;
  }

  stop(): void {
    const transfers = this.transfers;
    this.transfers = NONE;
    for (const transfer of transfers) {
      transfer.end(new MeshError("not-running", "The node stopped before the message was sent"));
    }
  }

  private beginWaiting(): void {
    for (const transfer of this.transfers) {
      if (transfer.hasBegun || this.parts.iv.isHeldUp) continue;
      const { destination } = transfer.route;
      const first = this.transfers.find((other) => other.route.destination === destination);
      if (transfer === first) transfer.begin();
    }
  }
}

/** One message. It has one segment with the advertiser at a time, so it never fills the queue. */
class Transfer {
  hasBegun = false;
  declare once?: boolean;
  private readonly timer: Timer;
  private pdu: UpperPdu | undefined;
  private seqAuth = 0;
  private ivIndex = 0;
  private unacknowledged = 0;
  /** The segments that this round has still to send. */
  private unsent = 0;
  private isWaiting = false;
  private hasEnded = false;
  private retransmissions = 0;
  private retransmissionsWithoutProgress = 0;
  private segmentQueuedAt = 0;

  constructor(
    private readonly environment: Environment,
    private readonly parts: SegmenterParts,
    readonly route: Route,
    private readonly seal: Seal,
    private readonly done: Completion,
  ) {
    this.timer = environment.clock.createTimer(() => {
      if (this.isWaiting) this.waitEnded();
      else this.sendSegment();
    });
  }

  begin(): void {
    this.hasBegun = true;
    const seq = this.parts.sequence.take();
    if (typeof seq !== "number") return this.end(seq);
    this.seqAuth = seq;
    this.ivIndex = this.parts.iv.transmitIndex;
    const pdu = this.seal(seq, this.ivIndex);
    if (pdu instanceof MeshError) return this.end(pdu);
    this.pdu = pdu;
    this.unacknowledged = this.unsent = allSegments(lastSegmentOf(pdu, this.route.control));
    const sar = this.parts.sar.transmitter;
    this.retransmissionsWithoutProgress = sar.unicastRetransmissionsWithoutProgressCount;
    this.retransmissions = this.isAcknowledged
      ? sar.unicastRetransmissionsCount
      : this.once
        ? 0
        : sar.multicastRetransmissionsCount;
    const error = this.queueSegment(seq);
    if (error !== undefined) this.end(error);
  }

  /** Mesh Protocol 3.5.3.3.2 */
  acknowledge(packet: Packet): boolean {
    const route = this.route;
    const header = packet.view.getUint16(TRANSPORT_OFFSET + 1);
    const isOnBehalf = header >= 0x8000;
    if (
      this.pdu === undefined ||
      !this.isAcknowledged ||
      ((header >> 2) & SEQ_ZERO_MASK) !== (this.seqAuth & SEQ_ZERO_MASK) ||
      (packet.source !== route.destination && !isOnBehalf) ||
      packet.destination !== route.source ||
      packet.credentials.netKeyIndex !== route.netKeyIndex
    ) {
      return false;
    }
    const ackedSegments = packet.view.getInt32(TRANSPORT_OFFSET + 3);
    if (ackedSegments === 0) {
      this.end(new MeshError("refused", `${this.peer} has no room for a segmented message`));
      return true;
    }
    if ((ackedSegments & this.unacknowledged) === 0) return false;
    this.unacknowledged &= ~ackedSegments;
    this.unsent &= ~ackedSegments;
    this.retransmissionsWithoutProgress =
      this.parts.sar.transmitter.unicastRetransmissionsWithoutProgressCount;
    if (this.unacknowledged === 0) this.end();
    else if (this.isWaiting && this.mayRetransmit) this.retransmit();
    return true;
  }

  /** The advertiser is done with a segment. */
  ended(): void {
    if (this.hasEnded) return;
    if (this.unsent === 0) return this.wait();
    const leastMs = (this.parts.sar.transmitter.segmentIntervalStep + 1) * 10;
    const intervalMs = Math.max(leastMs, this.once ? ONCE_INTERVAL_MS : 0);
    this.timer.start(Math.max(0, this.segmentQueuedAt + intervalMs - this.environment.clock.now()));
  }

  end(error?: MeshError): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.timer.stop();
    this.done(error);
  }

  private get isAcknowledged(): boolean {
    return isUnicast(this.route.destination);
  }

  private get mayRetransmit(): boolean {
    return (
      this.retransmissions > 0 && (!this.isAcknowledged || this.retransmissionsWithoutProgress > 0)
    );
  }

  private get peer(): string {
    return formatAddress(this.route.destination);
  }

  private sendSegment(): void {
    if (this.unsent === 0) return this.wait();
    const seq = this.parts.sequence.take();
    if (typeof seq !== "number") return this.end(seq);
    if (this.parts.iv.transmitIndex !== this.ivIndex || seq - this.seqAuth > SEQ_ZERO_MASK) {
      return this.end(new MeshError("cancelled", "The message's SeqAuth is no longer valid"));
    }
    const error = this.queueSegment(seq);
    // A segment that meets a full queue is as good as lost on the air, and is sent again likewise.
    if (error?.code === "busy") this.ended();
    else if (error !== undefined) this.end(error);
  }

  private queueSegment(seq: number): MeshError | undefined {
    const lowest = this.unsent & -this.unsent;
    this.unsent ^= lowest;
    this.segmentQueuedAt = this.environment.clock.now();
    const segO = 31 - Math.clz32(lowest);
    const segment = encodeSegment(this.pdu!, this.route.control, this.seqAuth, segO);
    return this.parts.network.send(this.route, seq, segment, this);
  }

  private wait(): void {
    if (!this.isAcknowledged && !this.mayRetransmit) return this.end();
    const sar = this.parts.sar.transmitter;
    const furtherHops = Math.max(0, this.route.ttl - 1);
    const steps = this.isAcknowledged
      ? sar.unicastRetransmissionsIntervalStep +
        (sar.unicastRetransmissionsIntervalIncrement + 1) * furtherHops
      : sar.multicastRetransmissionsIntervalStep;
    this.isWaiting = true;
    this.timer.start((steps + 1) * 25);
  }

  /** Mesh Protocol 3.5.3.3.3 */
  private waitEnded(): void {
    if (!this.mayRetransmit) {
      return this.end(new MeshError("timeout", `${this.peer} did not acknowledge all segments`));
    }
    this.retransmissionsWithoutProgress--;
    this.retransmit();
  }

  private retransmit(): void {
    this.timer.stop();
    this.isWaiting = false;
    this.retransmissions--;
    this.unsent = this.unacknowledged;
    this.sendSegment();
  }
}
