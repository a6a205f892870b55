import type { Timer } from "../../platform.ts";
import { UNASSIGNED_ADDRESS } from "../address.ts";
import type { Core, Feature } from "../core.ts";
import { FeatureBit } from "../features.ts";
import type { Credentials } from "../keys/credentials.ts";
import { LOCAL_DEVICE_KEY, type OutgoingMessage } from "../link.ts";
import type { Packet } from "../network/packet.ts";
import { type Completion, MeshError } from "../support/errors.ts";
import { whenSent } from "../support/sending.ts";
import { Signal } from "../support/signal.ts";
import { encodeClear, FRIEND_CLEAR } from "./control-messages.ts";
import { type AcceptedOffer, FriendSearch } from "./friend-search.ts";
import { FriendshipSender } from "./friendship-link.ts";
import {
  checkPollInterval,
  checkSchedule,
  type LowPowerOptions,
  type LowPowerSettings,
  resolveLowPowerOptions,
  type SearchSchedule,
} from "./low-power-options.ts";
import { Poller } from "./poller.ts";

/** A node without an AppKey keeps listening for so long after it was last configured. */
const SETUP_MS = 600_000;
/** It looks for a friend so long after its last configuration message. */
const CONFIGURATION_QUIET_MS = 20_000;
/** After a message that may be answered, polls follow at this interval, which then doubles. */
const FIRST_FOLLOW_UP_MS = 250;
const LAST_FOLLOW_UP_MS = 4000;
const ACKNOWLEDGMENT_POLL_MS = 100;

export type LowPowerTermination = "unanswered" | "timeout" | "local";

/** The Low Power feature (Mesh Protocol 3.6.6.4): decides when to search, poll and listen. */
export class LowPower {
  /** Each gives the address of the friend. */
  readonly onEstablished: Signal<{ address: number }>;
  /** A poll is over: the friend's queue is empty. */
  readonly onPolled: Signal<{ address: number }>;
  readonly onTerminated: Signal<{ address: number; reason: LowPowerTermination }>;
  private readonly settings: LowPowerSettings;
  private readonly sender: FriendshipSender;
  private readonly searcher: FriendSearch;
  private readonly searchTimer: Timer;
  private readonly setupTimer: Timer;
  private readonly pollTimer: Timer;
  private poller: Poller | undefined = undefined;
  private isOn: boolean;
  private isAutomatic: boolean;
  private isRunning = false;
  private hasSearched = false;
  private isInSetup = false;
  private isInWindow = false;
  private polledAt = 0;
  private pollDueAt = 0;
  private followUpMs = Infinity;
  private waiting: Completion[] = [];

  /** @internal */
  constructor(
    private readonly core: Core,
    options: LowPowerOptions,
  ) {
    const { environment } = core;
    this.settings = resolveLowPowerOptions(options);
    this.isOn = this.settings.enabled;
    this.isAutomatic = this.settings.automaticPolling;
    this.onEstablished = new Signal(environment);
    this.onPolled = new Signal(environment);
    this.onTerminated = new Signal(environment);
    this.sender = new FriendshipSender(core);
    this.searcher = new FriendSearch(core, this.settings, this.sender, this);
    this.searchTimer = environment.clock.createTimer(() => this.search());
    this.setupTimer = environment.clock.createTimer(() => this.endSetup());
    this.pollTimer = environment.clock.createTimer(() => {
      if (this.isAutomatic) this.poller?.poll();
      else if (this.poller?.isIdle) this.loseFriend("timeout");
    });
    core.network.lowPower = this;
    core.sender.onAccessMessage = (message) => this.followMessage(message);
    core.appKeys.onAdd.listen(() => this.followConfiguration());
    core.subscriptions.onChange.listen(() => this.poller?.wake());
    core.subnets.onChange.listen(({ netKeyIndex, change }) => {
      if (netKeyIndex !== this.poller?.offer.netKeyIndex) return;
      if (change === "deleted") this.loseFriend("local");
      else this.poller.credentials.followSubnet();
    });
    core.features.report(FeatureBit.LowPower, false);
    core.addModule(this);
  }

  get enabled(): boolean {
    return this.isOn;
  }

  /** The friend's address; undefined while there is none. */
  get friendAddress(): number | undefined {
    return this.poller?.isEstablished ? this.poller.offer.friendAddress : undefined;
  }

  /**
   * The time to the next automatic poll or, without those, to the poll time-out. Undefined while
   * there is no friend.
   */
  get nextPollMs(): number | undefined {
    if (this.friendAddress === undefined) return undefined;
    return this.poller!.isIdle ? Math.max(0, this.pollDueAt - this.now) : 0;
  }

  /** On, it looks for a friend at once. Off, it tells its friend and listens all the time. */
  setEnabled(enabled: boolean): void {
    this.isOn = enabled;
    if (enabled) return this.search();
    const offer = this.poller?.offer;
    if (offer !== undefined) {
      this.core.sender.sendControl({
        opcode: FRIEND_CLEAR,
        parameters: encodeClear(offer.lpnAddress, offer.lpnCounter),
        netKeyIndex: offer.netKeyIndex,
        source: offer.lpnAddress,
        destination: offer.friendAddress,
        ttl: 0,
      });
    }
    this.halt();
  }

  setAutomaticPolling(enabled: boolean, pollIntervalMs = this.settings.pollIntervalMs): void {
    checkPollInterval(pollIntervalMs, this.settings.pollTimeoutMs);
    Object.assign(this.settings, { pollIntervalMs });
    this.isAutomatic = enabled;
    this.schedulePoll();
  }

  /** Starts the Friend Requests over, on a new schedule if one is given, unless there is a friend. */
  search(schedule: Partial<SearchSchedule> = {}): void {
    checkSchedule({ ...this.settings, ...schedule });
    Object.assign(this.settings, schedule);
    if (!this.isOn || !this.isRunning || this.poller !== undefined) return;
    this.searchTimer.stop();
    this.hasSearched = true;
    if (this.hasAppKey) this.endSetup();
    this.searcher.begin();
  }

  /** Fetches all that the friend holds. The promise need not be awaited. */
  poll(): Promise<void> {
    return whenSent((done) => {
      if (this.friendAddress === undefined) return done(noFriend());
      this.waiting.push(done);
      this.poller!.poll();
    });
  }

  /**
   * The PDUs that the friend can hold; undefined while there is none.
   * @internal
   */
  get friendQueueSize(): number | undefined {
    return this.poller?.offer.queueSize;
  }

  /** @internal */
  admit(packet: Packet): boolean {
    const poller = this.poller;
    if (poller === undefined || packet.origin !== undefined) return true;
    if (poller.credentials.includes(packet.credentials)) return poller.receive(packet);
    // Taking it now would make the older messages in the friend's queue look replayed.
    return !poller.isEstablished || packet.credentials.netKeyIndex !== poller.offer.netKeyIndex;
  }

  /** @internal */
  friendshipCredentials(netKeyIndex: number): Credentials | undefined {
    const poller = this.poller;
    const applies = poller?.isEstablished && poller.offer.netKeyIndex === netKeyIndex;
    return applies ? poller.credentials.current : undefined;
  }

  /** @internal */
  listen(on: boolean): void {
    this.isInWindow = on;
    const isAlert = !this.hasSearched || (this.isInSetup && this.friendAddress === undefined);
    this.core.bearer.doze(!isAlert && !on);
    this.core.beacons.mute(this.hasSearched);
  }

  /** @internal */
  offered(offer: AcceptedOffer): void {
    this.poller = new Poller(this.core, this.sender, this, offer, this.settings.receiveDelayMs);
    this.poller.poll();
  }

  /** @internal */
  established(): void {
    const address = this.friendAddress!;
    this.searcher.previousAddress = address;
    this.core.receiver.reassembler.pollTimeoutMs = this.settings.pollTimeoutMs;
    this.listen(false);
    this.core.features.report(FeatureBit.LowPower, true);
    this.onEstablished.emit({ address });
  }

  /** @internal */
  drained(answeredAt: number): void {
    this.polledAt = answeredAt;
    this.schedulePoll();
    for (const done of this.waiting.splice(0)) done();
    this.onPolled.emit({ address: this.friendAddress! });
  }

  /** @internal */
  unanswered(): void {
    if (this.friendAddress !== undefined) return this.loseFriend("unanswered");
    this.endFriendship("unanswered");
    this.searcher.retry();
  }

  /** @internal */
  start(): void {
    this.isRunning = true;
    if (this.hasAppKey) return this.search();
    this.extendSetup();
    this.searchTimer.start(SETUP_MS);
  }

  /** @internal */
  stop(): void {
    this.isRunning = false;
    this.endSetup();
    this.halt();
  }

  /** @internal */
  clear(): void {
    this.searcher.previousAddress = UNASSIGNED_ADDRESS;
    this.isOn = this.settings.enabled;
  }

  private get now(): number {
    return this.core.environment.clock.now();
  }

  private get hasAppKey(): boolean {
    return this.core.appKeys.all.length > 0;
  }

  private extendSetup(): void {
    this.isInSetup = true;
    this.setupTimer.start(SETUP_MS);
  }

  private endSetup(): void {
    this.isInSetup = false;
    this.setupTimer.stop();
    this.listen(this.isInWindow);
  }

  /** Puts the search off while a new node is being configured. */
  private followConfiguration(): void {
    if (!this.isInSetup) return;
    if (this.poller !== undefined) return this.hasAppKey ? this.endSetup() : undefined;
    this.extendSetup();
    this.searcher.stop();
    this.searchTimer.start(CONFIGURATION_QUIET_MS);
  }

  private followMessage({ appKeyIndex, expectsReply }: OutgoingMessage): void {
    // A reply under the device key answers a configuration message, and more are likely.
    const isConfiguration = appKeyIndex === LOCAL_DEVICE_KEY;
    if (isConfiguration) this.followConfiguration();
    if (!isConfiguration && !expectsReply && !this.core.sender.segmenter.isAwaitingAcknowledgment)
      return;
    if (isConfiguration || expectsReply) this.followUpMs = FIRST_FOLLOW_UP_MS;
    const isSooner = this.now + FIRST_FOLLOW_UP_MS < this.pollDueAt;
    if (this.isAutomatic && this.poller?.isIdle && isSooner) this.pollIn(FIRST_FOLLOW_UP_MS);
  }

  private schedulePoll(): void {
    if (this.friendAddress === undefined) return;
    const { pollIntervalMs, pollTimeoutMs } = this.settings;
    let delayMs = this.polledAt + (this.isAutomatic ? pollIntervalMs : pollTimeoutMs) - this.now;
    if (this.isAutomatic) {
      if (this.core.sender.segmenter.isAwaitingAcknowledgment) delayMs = ACKNOWLEDGMENT_POLL_MS;
      else delayMs = Math.min(delayMs, this.followUpMs);
      this.followUpMs = this.followUpMs < LAST_FOLLOW_UP_MS ? 2 * this.followUpMs : Infinity;
    }
    this.pollIn(Math.max(0, delayMs));
  }

  private pollIn(delayMs: number): void {
    this.pollDueAt = this.now + delayMs;
    this.pollTimer.start(delayMs);
  }

  private loseFriend(reason: LowPowerTermination): void {
    this.endFriendship(reason);
    this.search();
  }

  private halt(): void {
    this.hasSearched = false;
    this.searchTimer.stop();
    this.searcher.stop();
    this.endFriendship("local");
  }

  private endFriendship(reason: LowPowerTermination): void {
    const { poller, friendAddress: address } = this;
    this.poller = undefined;
    poller?.destroy();
    this.pollTimer.stop();
    if (address === undefined) return;
    const reassembler = this.core.receiver.reassembler;
    reassembler.pollTimeoutMs = undefined;
    reassembler.stop();
    for (const done of this.waiting.splice(0)) done(noFriend());
    this.core.features.report(FeatureBit.LowPower, false);
    this.onTerminated.emit({ address, reason });
  }
}

function noFriend(): MeshError {
  return new MeshError("not-running", "The node has no friend");
}

/** Lets the node sleep while a friend keeps its messages, and gives it `node.lowPower`. */
export function lowPower(options: LowPowerOptions = {}): Feature<{ lowPower: LowPower }> {
  return { attach: (core) => ({ lowPower: new LowPower(core, options) }) };
}
