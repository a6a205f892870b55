import type { Timer } from "../../platform.ts";
import { isUnicast } from "../address.ts";
import { type Packet, TRANSPORT_OFFSET } from "../network/packet.ts";
import type { ReplayList } from "../replay/replay-list.ts";
import type { Environment } from "../support/environment.ts";
import {
  allSegments,
  SEGMENT_ACKNOWLEDGMENT,
  SEGMENT_HEADER_SIZE,
  SEGMENTED_FLAG,
  segmentSize,
  SEQ_ZERO_MASK,
  seqAuthOf,
} from "./lower-format.ts";
import type { SarStates } from "./sar-states.ts";

const SEGMENT_OFFSET = TRANSPORT_OFFSET + SEGMENT_HEADER_SIZE;
/** The first octet, SZMIC and SegN: the bits of the header that all segments share. */
const SHARED_HEADER_BITS = ~0x007fffe0;

/** Which segmented message an acknowledgment is about, and where that goes. */
export interface SegmentedMessage {
  readonly netKeyIndex: number;
  readonly source: number;
  readonly destination: number;
  readonly ttl: number;
  readonly seqAuth: number;
}

export interface Reassembled extends SegmentedMessage {
  readonly highestSeq: number;
  /** The sequence number that each segment came with, by SegO. */
  readonly seqs: readonly number[];
}

export interface ReassemblyListener {
  /** Whether a message of so many segments can be taken. All can, unless this is given. */
  hasRoomFor?(packet: Packet, segments: number): boolean;
  /** `packet` is the segment that completed the message. */
  reassembled(packet: Packet, pdu: Uint8Array, message: Reassembled): void;
  sendAcknowledgment(message: SegmentedMessage, ackedSegments: number): void;
}

/** The newest segmented message from one source to one destination. */
class Reassembly implements Reassembled {
  netKeyIndex = 0;
  source = 0;
  destination = 0;
  ttl = 0;
  seqAuth = 0;
  ivIndex = 0;
  control = false;
  header = 0;
  highestSeq = 0;
  seqs: number[] = [];
  /** False for a group, and for what a friend has acknowledged already. */
  isAcknowledged = false;
  received = 0;
  length = 0;
  /** Present only while segments are missing. */
  buffer: Uint8Array | undefined = undefined;
  usedAt = -1;
  acknowledgedAt = 0;
  acknowledgmentsLeft = 0;
  readonly acknowledgmentTimer: Timer;
  readonly discardTimer: Timer;

  constructor(environment: Environment, acknowledge: (reassembly: Reassembly) => void) {
    this.acknowledgmentTimer = environment.clock.createTimer(() => acknowledge(this));
    this.discardTimer = environment.clock.createTimer(() => {
      environment.counters.reassembliesFailed++;
      this.close();
    });
  }

  get segN(): number {
    return this.header & 0x1f;
  }

  get isComplete(): boolean {
    return this.received === allSegments(this.segN);
  }

  /** Keeps the SeqAuth, by which later segments of the message are known. */
  close(): void {
    this.buffer = undefined;
    this.acknowledgmentTimer.stop();
    this.discardTimer.stop();
  }
}

/** Puts segmented messages together and acknowledges them (Mesh Protocol 3.5.3.4). */
export class Reassembler {
  /**
   * Set while a friend passes segments on, which need no acknowledgment and come as slowly as they
   * are polled for (3.5.3.5).
   */
  pollTimeoutMs: number | undefined = undefined;
  private readonly reassemblies: Reassembly[] = [];

  constructor(
    private readonly environment: Environment,
    private readonly sar: SarStates,
    private readonly replay: Pick<ReplayList, "isFresh" | "lastSeqAuth">,
    private readonly listener: ReassemblyListener,
    private readonly capacity: number,
  ) {}

  /** The conditions of table 3.24. */
  receive(packet: Packet): void {
    const counters = this.environment.counters;
    const header = packet.view.getInt32(TRANSPORT_OFFSET);
    const seqAuth = seqAuthOf(packet.seq, (header >> 10) & SEQ_ZERO_MASK);
    if (seqAuth < 0 || !isWellFormed(packet, header)) return void counters.malformed++;

    let reassembly = this.find(packet.source, packet.destination);
    const age =
      reassembly === undefined
        ? 1
        : packet.ivIndex - reassembly.ivIndex || seqAuth - reassembly.seqAuth;
    if (age < 0) return;
    if (age > 0) reassembly = this.begin(packet, header, seqAuth, reassembly);
    if (reassembly === undefined) return;
    if (
      reassembly.header !== (header & SHARED_HEADER_BITS) ||
      reassembly.control !== packet.control ||
      reassembly.netKeyIndex !== packet.credentials.netKeyIndex
    ) {
      return void counters.malformed++;
    }
    reassembly.usedAt = this.environment.clock.now();
    if (reassembly.isComplete) this.acknowledgeAgain(reassembly, packet.seq);
    else this.store(reassembly, packet, (header >> 5) & 0x1f);
  }

  stop(): void {
    for (const reassembly of this.reassemblies.splice(0)) reassembly.close();
  }

  private find(source: number, destination: number): Reassembly | undefined {
    const reassemblies = this.reassemblies;
    for (let index = 0; index < reassemblies.length; index++) {
      const reassembly = reassemblies[index];
      if (reassembly.source === source && reassembly.destination === destination) return reassembly;
    }
    return undefined;
  }

  /** A new slot while there is room, and then the idle one that was used longest ago. */
  private allocate(): Reassembly | undefined {
    const reassemblies = this.reassemblies;
    if (reassemblies.length < this.capacity) {
      reassemblies.push(new Reassembly(this.environment, (due) => this.acknowledge(due)));
      return reassemblies[reassemblies.length - 1];
    }
    let oldest: Reassembly | undefined;
    for (const reassembly of reassemblies) {
      if (reassembly.buffer !== undefined) continue;
      if (oldest === undefined || reassembly.usedAt < oldest.usedAt) oldest = reassembly;
    }
    return oldest;
  }

  private begin(
    packet: Packet,
    header: number,
    seqAuth: number,
    superseded: Reassembly | undefined,
  ): Reassembly | undefined {
    const { source, destination, ivIndex, ttl, seq } = packet;
    const netKeyIndex = packet.credentials.netKeyIndex;
    const counters = this.environment.counters;
    const deliveredSeqAuth = this.replay.lastSeqAuth(source, ivIndex);
    if (seqAuth < deliveredSeqAuth) return void counters.replayed++;
    const isFromFriend =
      this.pollTimeoutMs !== undefined && packet.credentials.flooding !== undefined;
    // A friend queues segments behind what came between them, so only the newest need be fresh.
    if (!isFromFriend && !this.replay.isFresh(source, ivIndex, seq)) return undefined;

    const hasRoom = this.listener.hasRoomFor?.(packet, (header & 0x1f) + 1) ?? true;
    const isAcknowledged = isUnicast(destination) && !isFromFriend;
    const reassembly = hasRoom ? (superseded ?? this.allocate()) : undefined;
    if (reassembly === undefined || reassembly.buffer !== undefined) counters.reassembliesFailed++;
    if (reassembly === undefined) {
      if (isAcknowledged) {
        const ackedSegments = seqAuth === deliveredSeqAuth ? allSegments(header & 0x1f) : 0;
        const message = { netKeyIndex, source, destination, ttl, seqAuth };
        this.listener.sendAcknowledgment(message, ackedSegments);
      }
      return undefined;
    }
    reassembly.close();
    Object.assign(reassembly, { netKeyIndex, source, destination, ttl, seqAuth, ivIndex });
    reassembly.control = packet.control;
    reassembly.header = header & SHARED_HEADER_BITS;
    reassembly.isAcknowledged = isAcknowledged;
    reassembly.highestSeq = -1;
    reassembly.seqs = [];
    reassembly.acknowledgedAt = -Infinity;
    if (seqAuth === deliveredSeqAuth) {
      // It was delivered before its slot was reused, or before a restart.
      reassembly.received = allSegments(reassembly.segN);
    } else {
      reassembly.received = 0;
      reassembly.buffer = new Uint8Array((reassembly.segN + 1) * segmentSize(packet.control));
    }
    return reassembly;
  }

  private store(reassembly: Reassembly, packet: Packet, segO: number): void {
    const buffer = reassembly.buffer;
    const received = reassembly.received | (1 << segO);
    if (buffer === undefined || received === reassembly.received) return;
    const isLast = received === allSegments(reassembly.segN);
    const highestSeq = Math.max(reassembly.highestSeq, packet.seq);
    // Left unacknowledged, a segment that a later message overtook is sent again with a new number.
    if (isLast && !this.replay.isFresh(packet.source, packet.ivIndex, highestSeq)) return;

    const offset = segO * segmentSize(packet.control);
    buffer.set(packet.bytes.subarray(SEGMENT_OFFSET, packet.length), offset);
    if (segO === reassembly.segN) reassembly.length = offset + packet.length - SEGMENT_OFFSET;
    reassembly.received = received;
    reassembly.highestSeq = highestSeq;
    reassembly.seqs[segO] = packet.seq;

    const sar = this.sar.receiver;
    reassembly.acknowledgmentsLeft =
      reassembly.segN + 1 > sar.segmentsThreshold ? sar.acknowledgmentRetransmissionsCount : 0;
    if (isLast) {
      reassembly.close();
      this.acknowledge(reassembly);
      const pdu = buffer.subarray(0, reassembly.length);
      this.listener.reassembled(packet, pdu, reassembly);
      reassembly.seqs = [];
      return;
    }
    reassembly.discardTimer.start(
      Math.max((sar.discardTimeout + 1) * 5000, this.pollTimeoutMs ?? 0),
    );
    if (!reassembly.isAcknowledged) return;
    const intervals = Math.min(reassembly.segN + 0.5, sar.acknowledgmentDelayIncrement + 1.5);
    reassembly.acknowledgmentTimer.start(intervals * this.segmentIntervalMs);
  }

  /** A new segment of a complete message means that our acknowledgment was lost. */
  private acknowledgeAgain(reassembly: Reassembly, seq: number): void {
    if (seq <= reassembly.highestSeq) return;
    reassembly.highestSeq = seq;
    const quietMs = (this.sar.receiver.acknowledgmentDelayIncrement + 1.5) * this.segmentIntervalMs;
    if (reassembly.usedAt - reassembly.acknowledgedAt < quietMs) return;
    reassembly.acknowledgmentsLeft = 0;
    this.acknowledge(reassembly);
  }

  private acknowledge(reassembly: Reassembly): void {
    if (!reassembly.isAcknowledged) return;
    reassembly.acknowledgedAt = this.environment.clock.now();
    this.listener.sendAcknowledgment(reassembly, reassembly.received);
    if (reassembly.acknowledgmentsLeft-- > 0) {
      reassembly.acknowledgmentTimer.start(this.segmentIntervalMs);
    }
  }

  private get segmentIntervalMs(): number {
    return (this.sar.receiver.segmentIntervalStep + 1) * 10;
  }
}

/** Every segment but the last is full, and none is empty or beyond the last (3.5.3.1). */
function isWellFormed(packet: Packet, header: number): boolean {
  const size = packet.length - SEGMENT_OFFSET;
  const segO = (header >> 5) & 0x1f;
  const segN = header & 0x1f;
  if (packet.control && header >>> 24 === (SEGMENTED_FLAG | SEGMENT_ACKNOWLEDGMENT)) return false;
  return segO < segN ? size === segmentSize(packet.control) : segO === segN && size > 0;
}
