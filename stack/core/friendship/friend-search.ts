import type { Timer } from "../../platform.ts";
import { ALL_FRIENDS, UNASSIGNED_ADDRESS } from "../address.ts";
import type { Core } from "../core.ts";
import type { Packet } from "../network/packet.ts";
import type { ControlMessage } from "../transport/inbox.ts";
import {
  decodeOffer,
  encodeRequest,
  FRIEND_OFFER,
  FRIEND_REQUEST,
  type FriendOffer,
  localDelay,
} from "./control-messages.ts";
import type { FriendshipSender, FriendshipTerms } from "./friendship-link.ts";
import type { LowPowerSettings } from "./low-power-options.ts";

/** Offers come from 100 ms after the request, for 1 s (Mesh Protocol 3.6.6.4.1). */
const BEFORE_OFFERS_MS = 90;
const OFFER_WINDOW_MS = 1030;
/** Better offers come sooner, so a short wait after the first is enough to compare. */
const COMPARE_OFFERS_MS = 200;
/** No answer may mean a missed IV Update or Key Refresh, which only a beacon can put right. */
const FIRST_BEACON_WATCH = 4;
const REQUESTS_BETWEEN_BEACON_WATCHES = 16;
const BEACON_WATCH_MS = 12_000;

export type AcceptedOffer = FriendOffer & FriendshipTerms;

export interface SearchListener {
  listen(on: boolean): void;
  offered(offer: AcceptedOffer): void;
}

/** Sends Friend Requests, with back-off, and picks the best offer. */
export class FriendSearch {
  previousAddress = UNASSIGNED_ADDRESS;
  private readonly timer: Timer;
  private step: (() => void) | undefined = undefined;
  private lpnCounter = -1;
  private requestsSent = 0;
  private netKeyIndex = 0;
  private quietUntil = 0;
  private isCollecting = false;
  private best: (AcceptedOffer & { readonly score: number }) | undefined = undefined;

  constructor(
    private readonly core: Core,
    private readonly settings: LowPowerSettings,
    private readonly sender: FriendshipSender,
    private readonly listener: SearchListener,
  ) {
    this.timer = core.environment.clock.createTimer(() => this.step?.());
    core.inbox.controlReceivers.push(this);
  }

  receiveControl(message: ControlMessage, packet?: Packet): boolean {
    return message.opcode === FRIEND_OFFER && this.receiveOffer(message, packet);
  }

  /** Starts the schedule over. */
  begin(): void {
    this.stop();
    this.requestsSent = 0;
    // Nodes that lose one friend together would otherwise ask together.
    this.requestIn(this.core.environment.jitter(0, 100));
  }

  /** Goes on with the schedule after a request that led to no friendship. */
  retry(): void {
    this.stop();
    const { requestIntervalMs, longestRequestIntervalMs, requests } = this.settings;
    if (this.requestsSent >= requests) return;
    const waitMs = Math.min(
      requestIntervalMs * 2 ** (this.requestsSent - 1),
      longestRequestIntervalMs,
    );
    if (this.requestsSent % REQUESTS_BETWEEN_BEACON_WATCHES !== FIRST_BEACON_WATCH) {
      return this.requestIn(waitMs + this.core.environment.jitter(0, 100));
    }
    this.listener.listen(true);
    this.after(BEACON_WATCH_MS, () => {
      this.listener.listen(false);
      this.requestIn(waitMs - BEACON_WATCH_MS);
    });
  }

  stop(): void {
    this.timer.stop();
    this.isCollecting = false;
    this.best = undefined;
    this.listener.listen(false);
  }

  private after(delayMs: number, step: () => void): void {
    this.step = step;
    this.timer.start(delayMs);
  }

  private requestIn(delayMs: number): void {
    const quietMs = this.quietUntil - this.core.environment.clock.now();
    this.after(Math.max(0, delayMs, quietMs), () => this.request());
  }

  private request(): void {
    const { core, sender } = this;
    const subnet = core.subnets.all[0];
    this.netKeyIndex = subnet.netKeyIndex;
    this.lpnCounter = (this.lpnCounter + 1) & 0xffff;
    this.requestsSent++;
    this.quietUntil = core.environment.clock.now() + BEFORE_OFFERS_MS + OFFER_WINDOW_MS;
    const request = encodeRequest({
      ...this.settings,
      previousAddress: this.previousAddress,
      elementCount: core.identity.elementCount,
      lpnCounter: this.lpnCounter,
    });
    sender.send(
      sender.control(ALL_FRIENDS, subnet.transmitKey.credentials, FRIEND_REQUEST, request),
    );
    this.after(BEFORE_OFFERS_MS, () => {
      this.isCollecting = true;
      this.listener.listen(true);
      this.after(OFFER_WINDOW_MS, () => this.retry());
    });
  }

  private receiveOffer(message: ControlMessage, packet?: Packet): boolean {
    const { core, settings, netKeyIndex } = this;
    const isForUs = message.destination === core.address && message.netKeyIndex === netKeyIndex;
    if (!this.isCollecting || packet === undefined || !isForUs || message.ttl !== 0) return false;
    const offer = decodeOffer(message.parameters);
    if (offer === undefined) core.environment.counters.malformed++;
    if (offer === undefined || offer.queueSize < settings.minimumQueueSize) return false;

    // Any friend with room for all our groups is better than one without.
    const isTooSmall = offer.subscriptionListSize < core.subscriptions.addresses().length;
    const rssi = offer.rssi === 127 ? packet.rssi : offer.rssi;
    const score = localDelay(settings, offer.receiveWindowMs, rssi) + (isTooSmall ? 10_000 : 0);
    if (this.best === undefined) this.after(COMPARE_OFFERS_MS, () => this.accept());
    if (this.best === undefined || score < this.best.score) {
      const terms = { netKeyIndex, lpnAddress: core.address, lpnCounter: this.lpnCounter };
      this.best = { ...offer, ...terms, friendAddress: message.source, score };
    }
    return true;
  }

  private accept(): void {
    const offer = this.best!;
    if (this.core.subnets.find(offer.netKeyIndex) === undefined) return this.retry();
    this.stop();
    this.listener.offered(offer);
  }
}
