import type { Timer } from "../../platform.ts";
import { isUnicast } from "../address.ts";
import { encodeSecurityFlags } from "../beacons/secure-beacon-format.ts";
import type { Core } from "../core.ts";
import type { Packet } from "../network/packet.ts";
import { bigEndian, concatBytes, readBigEndian } from "../support/bytes.ts";
import { NONE } from "../support/none.ts";
import {
  encodeClear,
  encodeOffer,
  FRIEND_CLEAR,
  FRIEND_OFFER,
  FRIEND_POLL,
  FRIEND_UPDATE,
  type FriendOffer,
  type FriendRequest,
  localDelay,
  SUBSCRIPTION_ADD,
  SUBSCRIPTION_CONFIRM,
} from "./control-messages.ts";
import { FriendQueue } from "./friend-queue.ts";
import { FriendshipCredentials, type FriendshipSender } from "./friendship-link.ts";

const SHORTEST_OFFER_DELAY_MS = 100;
const FIRST_POLL_WITHIN_MS = 1000;
/** Covers the time that the offer and the poll spend in controllers. */
const FIRST_POLL_GRACE_MS = 50;
const FIRST_CLEAR_INTERVAL_MS = 1000;

export interface BefriendedListener {
  established(node: Befriended): void;
  polled(node: Befriended): void;
  timedOut(node: Befriended): void;
}

/** A friend's side of one friendship, from the offer on (Mesh Protocol 3.6.6.3). */
export class Befriended {
  isEstablished = false;
  readonly credentials: FriendshipCredentials;
  readonly queue: FriendQueue;
  /** When the PollTimeout timer runs out. */
  expiresAt = 0;
  private subscriptions: readonly number[] = NONE;
  private readonly subscriptionListSize: number;
  /** Runs until the offer or a reply is due, and otherwise until `expiresAt`. */
  private readonly timer: Timer;
  private clearTimer?: Timer;
  private isReplyDue = false;
  /** Until it has been sent. */
  private offer: FriendOffer | undefined;
  private fsn = -1;
  /** The transaction to confirm, if the last request was not a poll. */
  private transaction: number | undefined = undefined;
  private lastIvIndex = -1;
  private lastSeq = -1;

  constructor(
    private readonly core: Core,
    private readonly sender: FriendshipSender,
    private readonly listener: BefriendedListener,
    readonly netKeyIndex: number,
    readonly address: number,
    readonly request: FriendRequest,
    offer: FriendOffer,
  ) {
    this.offer = offer;
    this.subscriptionListSize = offer.subscriptionListSize;
    this.queue = new FriendQueue(offer.queueSize);
    this.credentials = new FriendshipCredentials(core, {
      netKeyIndex,
      lpnAddress: address,
      friendAddress: core.address,
      lpnCounter: request.lpnCounter,
      friendCounter: offer.friendCounter,
    });
    this.timer = core.environment.clock.createTimer(() => this.advance());
    const delayMs = Math.ceil(localDelay(request, offer.receiveWindowMs, offer.rssi));
    // Friends with the same delay would collide, so this adds the link layer's usual 0 to 10 ms.
    this.timer.start(Math.max(delayMs, SHORTEST_OFFER_DELAY_MS) + core.environment.jitter(0, 10));
  }

  owns(address: number): boolean {
    return address >= this.address && address < this.address + this.request.elementCount;
  }

  /** Whether a packet belongs in this node's queue. */
  wants(packet: Packet): boolean {
    const destination = packet.destination;
    return (
      (destination < 0x8000 ? this.owns(destination) : this.subscriptions.includes(destination)) &&
      this.isEstablished &&
      packet.credentials.netKeyIndex === this.netKeyIndex &&
      !this.owns(packet.source)
    );
  }

  /** Takes a Friend Poll, or a change of the subscription list. */
  receive(opcode: number, parameters: Uint8Array, { ivIndex, seq }: Packet): void {
    const counters = this.core.environment.counters;
    const isPoll = opcode === FRIEND_POLL;
    const isValid = isPoll
      ? parameters.length === 1 && parameters[0] < 2
      : parameters.length % 2 === 1;
    if (!isValid) return void counters.malformed++;
    if (this.offer !== undefined || !(isPoll || this.isEstablished)) return;
    // Kept apart from the replay list: polls go ahead of the node's other messages, and would make
    // those look replayed. They would also keep the list's flash record wearing.
    if ((ivIndex - this.lastIvIndex || seq - this.lastSeq) <= 0) return void counters.replayed++;
    this.lastIvIndex = ivIndex;
    this.lastSeq = seq;

    this.expiresAt = this.core.environment.clock.now() + this.request.pollTimeoutMs;
    this.isReplyDue = true;
    // The node listens from the end of the delay, so the reply should leave as soon after as it can.
    // The clock counts whole milliseconds, so without the 1 it could be early.
    const timing = this.core.platform.radio.timing;
    const leadMs = timing === undefined ? 0 : timing.reportAgeMs() + timing.leastStartMs;
    this.timer.start(this.request.receiveDelayMs + 1 - leadMs);
    this.transaction = isPoll ? undefined : parameters[0];
    if (!isPoll) return this.changeSubscriptions(opcode === SUBSCRIPTION_ADD, parameters);
    if (parameters[0] !== this.fsn) this.queue.acknowledge();
    this.fsn = parameters[0];
    if (this.isEstablished) this.listener.polled(this);
    else this.establish();
  }

  /** Queues a Friend Update with the subnet's present state. */
  queueUpdate(): void {
    const { security, subnets } = this.core;
    const state = security.stateOf(subnets.find(this.netKeyIndex)!);
    const parameters = concatBytes([encodeSecurityFlags(state)], bigEndian(state.ivIndex, 4), [0]);
    const packet = this.sender.control(
      this.address,
      this.credentials.current,
      FRIEND_UPDATE,
      parameters,
    );
    if (packet !== undefined) this.queue.addUpdate(packet);
  }

  stopClearing(): void {
    this.clearTimer?.stop();
  }

  destroy(): void {
    this.timer.stop();
    this.clearTimer?.stop();
    this.credentials.destroy();
  }

  private advance(): void {
    if (this.offer !== undefined) return this.sendOffer(this.offer);
    if (!this.isReplyDue) return this.listener.timedOut(this);
    this.isReplyDue = false;
    this.timer.start(Math.max(0, this.expiresAt - this.core.environment.clock.now()));
    this.reply();
  }

  private sendOffer(offer: FriendOffer): void {
    const waitMs = FIRST_POLL_WITHIN_MS + FIRST_POLL_GRACE_MS;
    this.offer = undefined;
    this.expiresAt = this.core.environment.clock.now() + waitMs;
    this.timer.start(waitMs);
    const { sender, address } = this;
    const flooding = this.credentials.current.flooding!;
    sender.send(sender.control(address, flooding, FRIEND_OFFER, encodeOffer(offer)));
  }

  private establish(): void {
    this.isEstablished = true;
    // The first reply must be a Friend Update, whatever arrives before it is due.
    this.queueUpdate();
    const { previousAddress, pollTimeoutMs } = this.request;
    if (isUnicast(previousAddress) && !this.core.identity.owns(previousAddress)) {
      const endsAt = this.core.environment.clock.now() + 2 * pollTimeoutMs;
      this.clearPreviousFriend(FIRST_CLEAR_INTERVAL_MS, endsAt);
    }
    this.listener.established(this);
  }

  private reply(): void {
    const { sender, queue, address, transaction } = this;
    const credentials = this.credentials.current;
    if (transaction !== undefined) {
      sender.send(sender.control(address, credentials, SUBSCRIPTION_CONFIRM, [transaction]));
      return;
    }
    if (queue.length === 0) this.queueUpdate();
    if (queue.length > 0) sender.send(queue.oldest(sender.packet, credentials));
  }

  /** Addresses beyond the size that was offered are left out. */
  private changeSubscriptions(isAdd: boolean, parameters: Uint8Array): void {
    for (let offset = 1; offset < parameters.length; offset += 2) {
      const address = readBigEndian(parameters, offset, 2);
      const others = this.subscriptions.filter((other) => other !== address);
      const isKept = isAdd && address >= 0x8000 && others.length < this.subscriptionListSize;
      this.subscriptions = isKept ? others.concat(address) : others;
    }
  }

  /** The Friend Clear procedure of 3.6.6.3.1. */
  private clearPreviousFriend(intervalMs: number, endsAt: number): void {
    const { sender, address, environment } = this.core;
    sender.sendControl({
      opcode: FRIEND_CLEAR,
      parameters: encodeClear(this.address, this.request.lpnCounter),
      netKeyIndex: this.netKeyIndex,
      source: address,
      destination: this.request.previousAddress,
      ttl: 0x7f,
    });
    if (environment.clock.now() + intervalMs >= endsAt) return;
    this.clearTimer = environment.clock.createTimer(() =>
      this.clearPreviousFriend(2 * intervalMs, endsAt),
    );
    this.clearTimer.start(intervalMs);
  }
}
