import type { Timer } from "../../platform.ts";
import { ALL_NODES } from "../address.ts";
import { decodeSecurityState } from "../beacons/secure-beacon-format.ts";
import type { Core } from "../core.ts";
import { type Packet, TRANSPORT_OFFSET } from "../network/packet.ts";
import { bigEndian, concatBytes } from "../support/bytes.ts";
import {
  FRIEND_POLL,
  FRIEND_UPDATE,
  SUBSCRIPTION_ADD,
  SUBSCRIPTION_CONFIRM,
  SUBSCRIPTION_REMOVE,
} from "./control-messages.ts";
import type { AcceptedOffer } from "./friend-search.ts";
import { FriendshipCredentials, type FriendshipSender } from "./friendship-link.ts";

/** The friend may have heard the first of a request's three packets, and the receiver must start. */
const LISTEN_EARLY_MS = 3;
/** A reply that begins as the window closes takes 1.5 ms, and the clock counts whole milliseconds. */
const LISTEN_LATE_MS = 3;
/** Mesh Protocol 3.6.6.4.1 */
const FIRST_POLL_ATTEMPTS = 6;
/** At 30% loss each way, all of them fail once in 48,000 polls. */
const ATTEMPTS = 16;
/** Later attempts are spread out, to outlast a burst of interference. */
const QUICK_ATTEMPTS = 4;
const ADDRESSES_IN_A_MESSAGE = 5;

export interface PollerListener {
  listen(on: boolean): void;
  established(): void;
  /** The friend's queue is empty, and it knows all our groups. Gives when it last answered. */
  drained(answeredAt: number): void;
  unanswered(): void;
}

interface Request {
  readonly opcode: number;
  readonly addresses: readonly number[];
}

const POLL: Request = Object.freeze({ opcode: FRIEND_POLL, addresses: Object.freeze([]) });

/**
 * A Low Power node's side of one friendship: each request with its receive window and retries
 * (Mesh Protocol 3.6.6.4.2, 3.6.6.4.3). It runs no timer once the friend's queue is empty.
 */
export class Poller {
  isEstablished = false;
  readonly credentials: FriendshipCredentials;
  private readonly timer: Timer;
  private phase: "idle" | "pause" | "sending" | "delay" | "window" = "idle";
  private request = POLL;
  private wantsPoll = false;
  private attempts = 0;
  /** Requests that have not ended. With a slow radio, only the last of them is the present one. */
  private queued = 0;
  private windowEndsAt = 0;
  private fsn = 0;
  private transaction = 0;
  private registered: readonly number[] = [];
  private answeredAt = 0;
  private lastSource = 0;
  private lastSeq = 0;
  private updateIvIndex = -1;
  private updateSeq = -1;
  /** No Friend Update with a SEQ between this and `updateSeq` has been taken. */
  private earlierUpdateSeq = -1;

  constructor(
    private readonly core: Core,
    private readonly sender: FriendshipSender,
    private readonly listener: PollerListener,
    readonly offer: AcceptedOffer,
    private readonly receiveDelayMs: number,
  ) {
    this.credentials = new FriendshipCredentials(core, offer);
    this.timer = core.environment.clock.createTimer(() => this.advance());
  }

  get isIdle(): boolean {
    return this.phase === "idle";
  }

  /** Polls until the friend's queue is empty. */
  poll(): void {
    this.wantsPoll = true;
    this.wake();
  }

  /** Tells the friend of any change in the node's subscriptions. */
  wake(): void {
    if (this.isIdle) this.pause(0);
  }

  /** Takes a PDU with this friendship's credentials. True if it is one for the layers above. */
  receive(packet: Packet): boolean {
    const { source, seq, ivIndex, control, bytes, length } = packet;
    if (source === this.lastSource && seq === this.lastSeq) return false;
    const isFromFriend = control && source === this.offer.friendAddress;
    const opcode = isFromFriend ? bytes[TRANSPORT_OFFSET] : -1;
    const size = length - TRANSPORT_OFFSET - 1;
    if (opcode === SUBSCRIPTION_CONFIRM) {
      if (size === 1 && bytes[TRANSPORT_OFFSET + 1] === this.transaction) this.confirmed();
      return false;
    }
    const isUpdate = opcode === FRIEND_UPDATE;
    if (isUpdate && (size !== 6 || bytes[length - 1] > 1)) {
      this.core.environment.counters.malformed++;
      return false;
    }
    if (!isUpdate && !this.isEstablished) return false;
    // Kept apart from the replay list, whose flash record each poll would wear.
    const isOutdated = isUpdate && (ivIndex - this.updateIvIndex || seq - this.updateSeq) <= 0;
    if (isOutdated && !this.wasOvertaken(packet)) {
      this.core.environment.counters.replayed++;
      return false;
    }

    if (this.request === POLL && this.attempts > 0) {
      this.lastSource = source;
      this.lastSeq = seq;
      if (isOutdated) this.earlierUpdateSeq = seq;
      else if (isUpdate) this.noteNewestUpdate(packet);
      this.fsn ^= 1;
      this.wantsPoll = !isUpdate || isOutdated || bytes[length - 1] === 1;
      this.answered();
    }
    if (isUpdate && !isOutdated) this.followUpdate(packet);
    return !isUpdate;
  }

  /** The request leaves between this and `ended`, so the window must allow for all that time. */
  started(): void {
    if (this.queued === 1 && !this.core.platform.radio.timing?.endsPromptly) this.awaitWindow(0);
  }

  ended(sent: boolean): void {
    if (--this.queued > 0 || this.phase === "idle" || this.phase === "pause") return;
    if (!sent) return this.failed();
    const ageMs = this.core.platform.radio.timing?.reportAgeMs() ?? 0;
    const leftMs = this.receiveDelayMs + this.offer.receiveWindowMs + LISTEN_LATE_MS - ageMs;
    this.windowEndsAt = this.core.environment.clock.now() + leftMs;
    if (this.phase === "window") this.timer.start(leftMs);
    else this.awaitWindow(ageMs);
  }

  destroy(): void {
    this.phase = "idle";
    this.timer.stop();
    this.credentials.destroy();
    this.listener.listen(false);
  }

  private pause(delayMs: number): void {
    this.phase = "pause";
    this.timer.start(delayMs);
  }

  private awaitWindow(ageMs: number): void {
    if (this.phase !== "sending") return;
    this.phase = "delay";
    this.timer.start(this.receiveDelayMs - LISTEN_EARLY_MS - ageMs);
  }

  private advance(): void {
    if (this.phase === "window") return this.failed();
    if (this.phase === "pause") return this.send();
    this.phase = "window";
    this.listener.listen(true);
    if (this.queued === 0) this.timer.start(this.windowEndsAt - this.core.environment.clock.now());
  }

  private send(): void {
    if (this.attempts === 0) {
      const request = this.subscriptionChange() ?? (this.wantsPoll ? POLL : undefined);
      if (request === undefined) {
        this.phase = "idle";
        return this.listener.drained(this.answeredAt);
      }
      this.request = request;
    }
    this.attempts++;
    this.phase = "sending";
    const { sender, offer } = this;
    const { opcode, addresses } = this.request;
    const parameters = concatBytes(
      [opcode === FRIEND_POLL ? this.fsn : this.transaction],
      ...addresses.map((address) => bigEndian(address, 2)),
    );
    const packet = sender.control(
      offer.friendAddress,
      this.credentials.current,
      opcode,
      parameters,
    );
    // BlueZ confirms without the receive delay, so a second attempt listens through it.
    if (opcode !== FRIEND_POLL && this.attempts > 1) this.listener.listen(true);
    this.queued++;
    if (sender.send(packet, this)) return;
    this.queued--;
    this.failed();
  }

  private failed(): void {
    this.listener.listen(false);
    if (this.attempts >= (this.isEstablished ? ATTEMPTS : FIRST_POLL_ATTEMPTS)) {
      return this.listener.unanswered();
    }
    const isQuick = this.attempts < QUICK_ATTEMPTS || !this.isEstablished;
    this.pause(this.core.environment.jitter(0, isQuick ? 20 : 500));
  }

  private answered(): void {
    this.attempts = 0;
    this.answeredAt = this.core.environment.clock.now();
    this.listener.listen(false);
    this.pause(0);
  }

  private confirmed(): void {
    if (this.request === POLL || this.attempts === 0) return;
    const { opcode, addresses } = this.request;
    const others = this.registered.filter((address) => !addresses.includes(address));
    this.registered = opcode === SUBSCRIPTION_ADD ? others.concat(addresses) : others;
    this.transaction = (this.transaction + 1) & 0xff;
    this.answered();
  }

  /** The next message that brings the friend's list closer to ours. All-nodes comes last. */
  private subscriptionChange(): Request | undefined {
    if (!this.isEstablished) return undefined;
    const subscribed = this.core.subscriptions
      .addresses()
      .filter((address) => address !== ALL_NODES);
    const wanted = subscribed.concat(ALL_NODES).slice(0, this.offer.subscriptionListSize);
    const surplus = this.registered.filter((address) => !wanted.includes(address));
    const missing = wanted.filter((address) => !this.registered.includes(address));
    const opcode = surplus.length > 0 ? SUBSCRIPTION_REMOVE : SUBSCRIPTION_ADD;
    const addresses = (surplus.length > 0 ? surplus : missing).slice(0, ADDRESSES_IN_A_MESSAGE);
    return addresses.length > 0 ? { opcode, addresses } : undefined;
  }

  /**
   * BlueZ can queue a Friend Update while it prepares a newer one, and sends that first. The older
   * one then blocks the queue until it is acknowledged.
   */
  private wasOvertaken({ ivIndex, seq }: Packet): boolean {
    return ivIndex === this.updateIvIndex && seq > this.earlierUpdateSeq && seq < this.updateSeq;
  }

  private noteNewestUpdate({ ivIndex, seq }: Packet): void {
    this.earlierUpdateSeq = ivIndex === this.updateIvIndex ? this.updateSeq : -1;
    this.updateIvIndex = ivIndex;
    this.updateSeq = seq;
  }

  /** By the rules for a beacon, and under the key that it came with. */
  private followUpdate({ bytes, view, credentials }: Packet): void {
    const { subnets, security } = this.core;
    const subnet = subnets.find(this.offer.netKeyIndex)!;
    const ivIndex = view.getUint32(TRANSPORT_OFFSET + 2);
    const state = decodeSecurityState(bytes[TRANSPORT_OFFSET + 1], ivIndex);
    // BlueZ announces phase 2 under the old key, and 3.11.4.2 does not ask which key it came with.
    const beginsPhase2 = subnet.phase === 1 && state.keyRefresh;
    const isOld = credentials.flooding === subnet.current.credentials && !beginsPhase2;
    security.follow(subnet, isOld ? subnet.current : subnet.newest, state);
    if (this.isEstablished || this.phase !== "pause") return;
    this.isEstablished = true;
    this.listener.established();
  }
}
