import type { PrivateAddress, Radio, Timer } from "../../platform.ts";
import type { Environment } from "../support/environment.ts";
import { MAXIMUM_ADVERTISING_DATA } from "./advertising-data.ts";
import { type Transmit, TRANSMIT_ONCE } from "./transmit.ts";

/** A friend's reply or a Low Power node's poll. */
export const PRIORITY_URGENT = 0;
export const PRIORITY_OWN = 1;
export const PRIORITY_RELAYED = 2;
export type Priority = typeof PRIORITY_URGENT | typeof PRIORITY_OWN | typeof PRIORITY_RELAYED;

/**
 * Keeps relays that heard one PDU from sending at one moment (Mesh Protocol 3.4.5.4). It is short,
 * as each hop pays for it and the chips' controllers add a random delay of their own.
 */
const LONGEST_RELAY_DELAY_MS = 8;
/** The least that every controller takes. It has no effect on a single event. */
export const RADIO_INTERVAL_MS = 20;

export interface SendObserver {
  /** The first transmission has begun. */
  started?(): void;
  /** The last transmission has ended. `sent` is false if none reached the air. */
  ended?(sent: boolean): void;
}

/** Advertising that is not a buffer's: connectable, or from another address. */
export interface RadioTurn extends SendObserver {
  /** Starts exactly one advertising event on the radio. */
  advertise(): void;
}

/** One buffer of the advertiser's pool. Whoever reserves it fills the pool from `offset` on. */
export class Advertisement {
  /** 0 for a turn, which is its own observer. */
  length = 0;
  priority: Priority = PRIORITY_OWN;
  remaining = 0;
  intervalMs = 0;
  dueAt = 0;
  sent = false;
  observer: SendObserver | undefined = undefined;
  /** In the queue, or among the free ones. */
  next: Advertisement | undefined = undefined;
  /** Belongs to `Advertiser.addresses`. */
  declare address?: PrivateAddress;

  constructor(readonly offset: number) {}
}

/**
 * Decides what the radio sends next. The radio gets one event at a time, so the repeats of several
 * PDUs interleave and an urgent PDU waits for one event at most.
 */
export class Advertiser {
  /** Set by `privateBeacons`. Chooses the address of each event that is not a turn. */
  declare addresses?: { addressOf(advertisement: Advertisement): PrivateAddress | undefined };
  /** All buffers in one array, since on XS each array takes more memory than 31 octets do. */
  readonly pool: Uint8Array;
  /** The start of the pool, where a buffer is copied for the radio. */
  private readonly radioData: Uint8Array;
  /** Linked lists, since on XS an array that grows and shrinks makes garbage. */
  private firstFree: Advertisement | undefined = undefined;
  /** The buffers that have never been needed, and so have no object yet. */
  private unused: number;
  private first: Advertisement | undefined = undefined;
  private last: Advertisement | undefined = undefined;
  private readonly timer: Timer;
  private onAir: Advertisement | undefined = undefined;
  private lastRelayDueAt = 0;

  constructor(
    private readonly environment: Environment,
    private readonly radio: Radio,
    capacity: number,
  ) {
    this.pool = new Uint8Array((capacity + 1) * MAXIMUM_ADVERTISING_DATA);
    this.radioData = this.pool.subarray(0, MAXIMUM_ADVERTISING_DATA);
    this.unused = capacity;
    this.timer = environment.clock.createTimer(() => this.sendNext());
  }

  /** Gives a buffer, which must go to `submit` or `release`; undefined if there is none. */
  reserve(priority: Priority): Advertisement | undefined {
    let advertisement = this.firstFree;
    if (advertisement !== undefined) this.firstFree = advertisement.next;
    else if (this.unused > 0)
      advertisement = new Advertisement(this.unused-- * MAXIMUM_ADVERTISING_DATA);
    else advertisement = this.evictFor(priority);
    if (advertisement !== undefined) advertisement.priority = priority;
    else if (priority === PRIORITY_RELAYED) this.environment.counters.relayOverflows++;
    else this.environment.counters.sendOverflows++;
    return advertisement;
  }

  release(advertisement: Advertisement): void {
    advertisement.observer = undefined;
    advertisement.next = this.firstFree;
    this.firstFree = advertisement;
  }

  submit(
    advertisement: Advertisement,
    length: number,
    transmit: Transmit,
    observer?: SendObserver,
  ): void {
    const now = this.environment.clock.now();
    let dueAt = now;
    if (advertisement.priority === PRIORITY_RELAYED) {
      // A PDU that overtook an earlier one from its source would make that one look replayed.
      dueAt += this.environment.jitter(0, LONGEST_RELAY_DELAY_MS);
      if (dueAt < this.lastRelayDueAt) dueAt = this.lastRelayDueAt;
      this.lastRelayDueAt = dueAt;
    }
    advertisement.length = length;
    advertisement.remaining = transmit.count + 1;
    advertisement.intervalMs = (transmit.intervalSteps + 1) * 10;
    advertisement.dueAt = dueAt;
    advertisement.sent = false;
    advertisement.observer = observer;
    this.enqueue(advertisement);
    if (this.onAir === undefined) this.timer.start(this.first === advertisement ? dueAt - now : 0);
  }

  /** Queues a copy of whole advertising data. False if the advertiser is full. */
  send(data: Uint8Array, transmit: Transmit, observer?: SendObserver): boolean {
    const advertisement = this.reserve(PRIORITY_OWN);
    if (advertisement === undefined) return false;
    const offset = advertisement.offset;
    this.pool.subarray(offset, offset + MAXIMUM_ADVERTISING_DATA).set(data);
    this.submit(advertisement, data.length, transmit, observer);
    return true;
  }

  /**
   * Queues a turn like the node's own traffic, and so ahead of all that is relayed. It takes no
   * buffer of the pool, so no load can shut it out.
   */
  grantTurn(turn: RadioTurn, transmit = TRANSMIT_ONCE): void {
    this.submit(new Advertisement(0), 0, transmit, turn);
  }

  /** Gives up the buffers, so that from now on there are only turns. */
  releasePool(): void {
    this.firstFree = undefined;
    this.unused = 0;
  }

  /** Drops the transmissions that are still to come: all, or those of one observer. */
  cancel(observer?: SendObserver): void {
    const matches = (advertisement: Advertisement): boolean =>
      observer === undefined || advertisement.observer === observer;
    if (this.onAir !== undefined && matches(this.onAir)) this.onAir.remaining = 0;
    const cancelled: Advertisement[] = [];
    for (let each = this.first; each !== undefined; each = each.next) {
      if (matches(each)) cancelled.push(this.dequeue(each));
    }
    for (const advertisement of cancelled) this.finish(advertisement);
  }

  radioStarted(): void {
    const advertisement = this.onAir;
    if (advertisement === undefined) return;
    // The controller adds the random 0 to 10 ms of 4.2.20.2 only between events of its own.
    const environment = this.environment;
    advertisement.dueAt =
      environment.clock.now() + advertisement.intervalMs + environment.jitter(0, 10);
    if (!advertisement.sent) advertisement.observer?.started?.();
  }

  radioEnded(sent: boolean): void {
    const advertisement = this.onAir;
    if (advertisement === undefined) return;
    this.onAir = undefined;
    if (sent) advertisement.sent = true;
    else advertisement.dueAt = this.environment.clock.now() + advertisement.intervalMs;
    if (advertisement.remaining > 0) this.enqueue(advertisement);
    else this.finish(advertisement);
    this.sendNext();
  }

  private enqueue(advertisement: Advertisement): void {
    advertisement.next = undefined;
    if (this.last === undefined) this.first = advertisement;
    else this.last.next = advertisement;
    this.last = advertisement;
  }

  /** Leaves its `next` as it is, so that a walk through the queue can go on. */
  private dequeue(advertisement: Advertisement): Advertisement {
    let previous: Advertisement | undefined;
    for (let each = this.first; each !== advertisement; each = each!.next) previous = each;
    if (previous === undefined) this.first = advertisement.next;
    else previous.next = advertisement.next;
    if (this.last === advertisement) this.last = previous;
    return advertisement;
  }

  private finish(advertisement: Advertisement): void {
    const observer = advertisement.observer;
    if (advertisement.length > 0) this.release(advertisement);
    observer?.ended?.(advertisement.sent);
  }

  /** Of what is due, sends the most urgent, and of that what has waited longest. */
  private sendNext(): void {
    let candidate = this.first;
    if (this.onAir !== undefined || candidate === undefined) return;
    const now = this.environment.clock.now();
    let best: Advertisement | undefined;
    let earliest = candidate.dueAt;
    for (; candidate !== undefined; candidate = candidate.next) {
      const dueAt = candidate.dueAt;
      if (dueAt > now) {
        if (dueAt < earliest) earliest = dueAt;
      } else if (
        best === undefined ||
        candidate.priority < best.priority ||
        (candidate.priority === best.priority && dueAt < best.dueAt)
      ) {
        best = candidate;
      }
    }
    if (best === undefined) return this.timer.start(earliest - now);
    this.dequeue(best);
    best.remaining--;
    this.onAir = best;
    const length = best.length;
    if (length === 0) return (best.observer as RadioTurn).advertise();
    this.pool.copyWithin(0, best.offset, best.offset + length);
    const address = this.addresses?.addressOf(best);
    this.radio.advertise(this.radioData, length, 1, RADIO_INTERVAL_MS, address);
  }

  /**
   * Overload sheds relayed traffic: first the repeats of a PDU that has been on the air, and for
   * the node's own traffic also the newest PDU that has not.
   */
  private evictFor(priority: Priority): Advertisement | undefined {
    let victim: Advertisement | undefined;
    for (let each = this.first; each !== undefined; each = each.next) {
      if (each.priority !== PRIORITY_RELAYED) continue;
      if (each.sent) return this.dequeue(each);
      victim = each;
    }
    if (victim === undefined || priority === PRIORITY_RELAYED) return undefined;
    this.environment.counters.relayOverflows++;
    return this.dequeue(victim);
  }
}
