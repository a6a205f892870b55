import type { Timer } from "../../platform.ts";
import type { Advertiser } from "../bearer/advertiser.ts";
import { AD_PB_ADV, buildAdvertisingData } from "../bearer/advertising-data.ts";
import { TRANSMIT_ONCE } from "../bearer/transmit.ts";
import { concatBytes, equalBytes } from "../support/bytes.ts";
import type { Environment } from "../support/environment.ts";
import { CLOSE_FAIL, CLOSE_TIMEOUT, type LinkListener, type ProvisioningLink } from "./link.ts";
import {
  HEADER_SIZE,
  LINK_ACK,
  LINK_CLOSE,
  LINK_ID_SIZE,
  LINK_OPEN,
  segmentPdu,
  TRANSACTION_ACKNOWLEDGMENT,
  TransactionReassembly,
} from "./pb-adv-format.ts";
import { PDU_FAILED } from "./pdus.ts";

const OPEN_TIMEOUT_MS = 60_000;
const ACKNOWLEDGMENT_TIMEOUT_MS = 30_000;
const FIRST_PAUSE_MS = 250;
/** BlueZ never gets its Link ACK out if Link Open is repeated within 500 ms. */
const LONGEST_PAUSE_MS = 1000;
/** Three would do (5.3.1.4.3), but a device that misses them all is deaf for a minute. */
const LINK_CLOSE_COPIES = 5;
/** The protocol sends three PDUs in a row at most. */
const QUEUE_CAPACITY = 4;
/** Set in the transaction numbers of the device. */
const DEVICE_BIT = 0x80;

/** Generic Provisioning PDUs that are sent in rounds until the peer has answered. */
interface Outgoing {
  readonly number: number;
  readonly segments: readonly Uint8Array[];
  readonly timeoutMs: number;
  /** The peer's next PDU shows that this one has arrived. */
  readonly isAnswerable?: boolean;
  pauseMs: number;
}

/** One PB-ADV link, at either end (Mesh Protocol 5.2.1, 5.3.2, 5.3.3). */
export class PbAdvLink implements ProvisioningLink {
  private state: "opening" | "open" | "closing" | "closed" = "opening";
  private closeReason = CLOSE_FAIL;
  private readonly timer: Timer;
  private readonly ownBit: number;

  private queue: Outgoing[] = [];
  private sentCount = 0;
  private nextSegment = 0;
  private nextRoundAt = 0;
  private giveUpAt: number | undefined = undefined;
  /** An acknowledgment, with its transaction number in front. It goes ahead of the queue. */
  private reply: readonly number[] | undefined = undefined;

  private lastReceived: number | undefined = undefined;
  private incomingNumber: number | undefined = undefined;
  private incoming!: TransactionReassembly;

  /**
   * A provisioner gives the `uuid` to open the link to. A device gives none, and passes the Link
   * Open to `receive`.
   */
  constructor(
    private readonly environment: Environment,
    private readonly advertiser: Advertiser,
    private readonly listener: LinkListener,
    private readonly linkId: Uint8Array,
    uuid?: Uint8Array,
  ) {
    this.timer = environment.clock.createTimer(() => this.transmitNext());
    this.ownBit = uuid === undefined ? DEVICE_BIT : 0;
    if (uuid === undefined) return;
    const segments = [concatBytes([LINK_OPEN], uuid)];
    this.enqueue({ number: 0, segments, timeoutMs: OPEN_TIMEOUT_MS, pauseMs: LONGEST_PAUSE_MS });
  }

  send(pdu: Uint8Array): void {
    if (this.state !== "open") return;
    if (this.queue.length === QUEUE_CAPACITY) {
      this.environment.counters.sendOverflows++;
      return;
    }
    this.enqueue({
      number: this.ownBit | (this.sentCount++ & 0x7f),
      segments: segmentPdu(pdu),
      timeoutMs: ACKNOWLEDGMENT_TIMEOUT_MS,
      // Failed may cross a PDU that the provisioner would have sent anyway.
      isAnswerable: pdu[0] !== PDU_FAILED,
      pauseMs: FIRST_PAUSE_MS,
    });
  }

  close(reason: number): void {
    if (this.state === "closing" || this.state === "closed") return;
    this.state = "closing";
    this.closeReason = reason;
    this.queue = [];
    const segments = Array<Uint8Array>(LINK_CLOSE_COPIES).fill(Uint8Array.of(LINK_CLOSE, reason));
    this.enqueue({ number: 0, segments, timeoutMs: Infinity, pauseMs: 0 });
  }

  /** Ends the link at once, without a word to the peer. */
  drop(): void {
    if (this.state === "closed") return;
    this.state = "closed";
    this.timer.stop();
    this.listener.closed(this.closeReason);
  }

  /** Takes any PB-ADV packet, and ignores those of other links. */
  receive(packet: Uint8Array): void {
    if (this.state === "closing" || this.state === "closed") return;
    if (!equalBytes(packet.subarray(0, LINK_ID_SIZE), this.linkId)) return;
    const number = packet[LINK_ID_SIZE];
    const pdu = packet.subarray(HEADER_SIZE);
    const control = pdu[0];
    const isDevice = this.ownBit === DEVICE_BIT;
    if (control === LINK_OPEN && pdu.length === 17) {
      if (!isDevice || this.lastReceived !== undefined) return;
      this.answer(0, LINK_ACK);
      this.open();
    } else if (control === LINK_ACK && pdu.length === 1) {
      if (this.state !== "opening") return;
      this.advance();
      this.open();
    } else if (control === LINK_CLOSE && pdu.length === 2) {
      this.closeReason = pdu[1];
      this.drop();
    } else if (control === TRANSACTION_ACKNOWLEDGMENT && pdu.length === 1) {
      if (this.state === "open" && number === this.queue[0]?.number) this.advance();
    } else if (pdu.length === 0 || (control & 1) === 1) {
      this.environment.counters.malformed++;
    } else if (this.state === "open" && (number & DEVICE_BIT) !== this.ownBit) {
      this.receiveSegment(number, pdu);
    }
  }

  private open(): void {
    if (this.state === "open") return;
    this.state = "open";
    this.listener.opened();
  }

  private receiveSegment(number: number, segment: Uint8Array): void {
    if (number === this.lastReceived) return this.answer(number, TRANSACTION_ACKNOWLEDGMENT);
    // Half of the numbers count as old. A gap is a transaction that the peer gave up for Failed.
    if (((number - (this.lastReceived ?? -1)) & 0x40) !== 0) return;
    if (number !== this.incomingNumber) this.incoming = new TransactionReassembly();
    this.incomingNumber = number;
    const pdu = this.incoming.add(segment);
    if (pdu === "malformed") this.environment.counters.malformed++;
    if (typeof pdu === "string") return;
    this.lastReceived = number;
    this.answer(number, TRANSACTION_ACKNOWLEDGMENT);
    // BlueZ often answers a PDU without acknowledging it.
    if (this.queue[0]?.isAnswerable && this.giveUpAt !== undefined) this.advance();
    this.listener.received(pdu);
  }

  private answer(number: number, control: number): void {
    const wasWaiting = this.reply !== undefined;
    this.reply = [number, control];
    if (!wasWaiting) this.schedule();
  }

  private enqueue(outgoing: Outgoing): void {
    if (this.queue.push(outgoing) === 1) this.beginHead();
  }

  private advance(): void {
    this.queue.shift();
    this.beginHead();
    if (this.state === "open") this.listener.delivered?.();
  }

  private beginHead(): void {
    this.nextSegment = 0;
    this.nextRoundAt = 0;
    this.giveUpAt = undefined;
    this.schedule();
  }

  /** Every packet waits 20 to 50 ms (5.3.3). */
  private schedule(): void {
    const { environment, reply } = this;
    if (reply === undefined && this.queue.length === 0) return this.timer.stop();
    const pauseMs = reply === undefined ? this.nextRoundAt - environment.clock.now() : 0;
    this.timer.start(Math.max(pauseMs, 0) + environment.jitter(20, 50));
  }

  private transmitNext(): void {
    const now = this.environment.clock.now();
    const head = this.queue[0];
    if (now >= (this.giveUpAt ?? Infinity)) return this.close(CLOSE_TIMEOUT);
    if (this.reply !== undefined) {
      this.transmit(this.reply);
      this.reply = undefined;
    } else if (this.nextSegment === LINK_CLOSE_COPIES) {
      // One step after the last copy, so that it is on the air before anyone hears of the end.
      return this.drop();
    } else {
      this.giveUpAt ??= now + head.timeoutMs;
      this.transmit([head.number], head.segments[this.nextSegment++]);
      if (this.nextSegment === head.segments.length && this.state !== "closing") {
        this.nextSegment = 0;
        this.nextRoundAt = Math.min(now + head.pauseMs, this.giveUpAt);
        head.pauseMs = Math.min(2 * head.pauseMs, LONGEST_PAUSE_MS);
      }
    }
    this.schedule();
  }

  /** A packet that meets a full advertiser is as good as lost on the air. */
  private transmit(...parts: ArrayLike<number>[]): void {
    const payload = concatBytes(this.linkId, ...parts);
    this.advertiser.send(buildAdvertisingData({ type: AD_PB_ADV, payload }), TRANSMIT_ONCE);
  }
}
