import type { Message } from "../../access/codec/message.ts";
import type { Model } from "../../access/model.ts";
import { isGroup, isUnicast } from "../../core/address.ts";
import type { Destination, MessageContext } from "../../core/link.ts";
import type { CancelSignal } from "../../core/support/cancellation.ts";
import { checkRange, MeshError } from "../../core/support/errors.ts";
import type { Timer } from "../../platform.ts";
import { BlobMode, BlobStatus, pduCount, USE_DEFAULT_TTL } from "./blob-codes.ts";
import type { SendBudget } from "./send-budget.ts";

export interface SessionOptions {
  /** A group or label that the targets subscribe to. Without it, each gets its own messages. */
  readonly group?: Destination;
  /** A `BlobMode`. Push unless given, or unless a target lacks it. */
  readonly mode?: number;
  /** The first bound key unless given. */
  readonly appKeyIndex?: number;
  /** For both directions. Each node's Default TTL unless given. */
  readonly ttl?: number;
  /** A target is given up after about (timeoutBase + 2) × 10 s. 1 unless given; 7 in pull mode. */
  readonly timeoutBase?: number;
  readonly signal?: CancelSignal;
}

/** What a client knows of one target. */
export class Receiver {
  failure: "refused" | "timeout" | undefined = undefined;
  /** A `BlobStatus`. */
  transferStatus: number = BlobStatus.Success;
  /** The share of the blocks that it has. */
  progress = 0;
  answeredAt = 0;
  missingBlocks: Uint8Array = new Uint8Array(0);
  /** Of the present block; undefined while that is not known. */
  missingChunks: readonly number[] | undefined = undefined;
  /** It has restarted or timed out, and must be told of the transfer again. */
  isInterrupted = false;
  /** The rounds of the present block that brought it no further. */
  setbacks = 0;

  constructor(readonly address: number) {}

  get isActive(): boolean {
    return this.failure === undefined;
  }

  refuseTransfer(status: number): void {
    this.failure = "refused";
    this.transferStatus = status;
  }
}

export interface Question<R, Reply> {
  readonly model: Model;
  /** The access payload. A function makes it go to each target's own address. */
  readonly payload: Uint8Array | ((receiver: R) => Uint8Array);
  readonly reply: Message<Reply>;
  /**
   * The reply is not segmented, so the group may be asked. Segmented replies of many at once would
   * overrun the client's reassemblies, and their acknowledgments its sending rate.
   */
  readonly hasShortReply?: boolean;
  /** False for a reply that does not settle the question, such as a late one to an earlier. */
  accept(receiver: R, reply: Reply): boolean;
}

type Listener = (receiver: Receiver, message: Message<unknown>, fields: unknown) => void;

/** Room that is kept for acknowledging the segmented replies that are on their way. */
const ACKNOWLEDGMENTS = 4;
/** The next target is asked when this one has answered, or after so long. */
const STAGGER_MS = 150;
/** Replies to a group are spread over 500 ms, and then have to cross the network. */
const FIRST_WAIT_MS = 1000;
const LONGEST_WAIT_MS = 4000;
/** A Low Power node has to poll for the question first. */
const PULL_WAIT_MS = 5000;

/** One procedure of a client with many targets: asks them all, and keeps to the sending rate. */
export class Session<R extends Receiver = Receiver> {
  readonly ttl: number;
  readonly timeoutBase: number;
  /** Hears what targets send without being asked. */
  onMessage: Listener | undefined = undefined;
  private onReply: Listener | undefined = undefined;
  private wake: (() => void) | undefined = undefined;
  private readonly timer: Timer;
  private readonly byAddress = new Map<number, R>();

  constructor(
    private readonly owner: Model,
    private readonly budget: SendBudget,
    readonly receivers: readonly R[],
    readonly options: SessionOptions,
  ) {
    const { group, mode, ttl = USE_DEFAULT_TTL } = options;
    this.ttl = ttl;
    this.timeoutBase = options.timeoutBase ?? (mode === BlobMode.Pull ? 7 : 1);
    checkRange("timeoutBase", this.timeoutBase, 0, 0xffff);
    if (ttl !== USE_DEFAULT_TTL && ttl !== 0) checkRange("A ttl other than 0", ttl, 2, 127);
    if (mode !== undefined) checkRange("mode", mode, BlobMode.Push, BlobMode.Pull);
    if (typeof group === "number" && !isGroup(group)) {
      throw new MeshError("invalid-argument", "group must be a group address or a Label UUID");
    }
    for (const receiver of receivers) {
      const { address } = receiver;
      if (!Number.isInteger(address) || !isUnicast(address) || this.byAddress.has(address)) {
        throw new MeshError("invalid-argument", "The targets must be different unicast addresses");
      }
      this.byAddress.set(address, receiver);
    }
    this.timer = owner.host.environment.clock.createTimer(this.interrupt);
  }

  get now(): number {
    return this.owner.host.environment.clock.now();
  }

  get active(): R[] {
    return this.receivers.filter((receiver) => receiver.isActive);
  }

  hear(message: Message<unknown>, fields: unknown, context: MessageContext): void {
    this.budget.look();
    const receiver = this.byAddress.get(context.source);
    if (receiver === undefined) return;
    receiver.answeredAt = this.now;
    this.onReply?.(receiver, message, fields);
    this.onMessage?.(receiver, message, fields);
    this.interrupt();
  }

  /** Asks until each has answered or has been silent for the client's time-out, which fails it. */
  async ask<Reply>(receivers: readonly R[], question: Question<R, Reply>): Promise<void> {
    const { model, payload, hasShortReply } = question;
    const { group, mode } = this.options;
    const hops = this.ttl === USE_DEFAULT_TTL ? 10 : this.ttl;
    const timeoutMs = 10_000 * (this.timeoutBase + 2) + 100 * hops;
    const reserve = hasShortReply ? 0 : ACKNOWLEDGMENTS;
    /** Those that have yet to answer, and when each was first asked. */
    const pending = new Map(receivers.map((receiver) => [receiver, Infinity]));
    let busyAt = 0;
    this.onReply = (sender, message, fields) => {
      const receiver = sender as R;
      if (message !== question.reply || !pending.has(receiver)) return;
      if (!question.accept(receiver, fields as Reply)) return;
      pending.delete(receiver);
      busyAt = this.now;
    };
    for (let attempt = 0; pending.size > 0; attempt++) {
      // All answer a question to the group, which is not worth it for a few.
      const isForMost = attempt < 2 && pending.size > Math.max(1, this.active.length / 2);
      const shared = hasShortReply && isForMost && typeof payload !== "function" && group;
      if (shared) await this.send(model, shared, payload, reserve);
      for (const receiver of pending.keys()) {
        pending.set(receiver, Math.min(pending.get(receiver)!, this.now));
        if (shared) continue;
        const own = typeof payload === "function" ? payload(receiver) : payload;
        await this.send(model, receiver.address, own, reserve);
        const nextAt = this.now + STAGGER_MS;
        await this.waitUntil(() => (pending.has(receiver) ? nextAt : 0));
      }
      busyAt = this.now;
      const quietMs =
        mode === BlobMode.Pull
          ? PULL_WAIT_MS
          : Math.min(LONGEST_WAIT_MS, FIRST_WAIT_MS * (1 + attempt / 2));
      await this.waitUntil(() => (pending.size === 0 ? 0 : busyAt + quietMs));
      for (const [receiver, askedAt] of pending) {
        if (attempt < 2 || this.now - askedAt < timeoutMs) continue;
        receiver.failure = "timeout";
        pending.delete(receiver);
      }
    }
    this.onReply = undefined;
  }

  /** Waits for room for the message and `reserve` more PDUs. False if it is known to be lost. */
  async send(
    model: Model,
    destination: Destination,
    payload: Uint8Array,
    reserve = 0,
  ): Promise<boolean> {
    const { appKeyIndex } = this.options;
    const ttl = this.ttl === USE_DEFAULT_TTL ? undefined : this.ttl;
    const message = model.address(destination, payload, { appKeyIndex, ttl });
    if (message instanceof MeshError) throw message;
    const pdus = pduCount(payload.length);
    // Segments to one node are sent up to three times, unless its SAR states say otherwise.
    const isRetried = pdus > 1 && typeof destination === "number" && isUnicast(destination);
    await this.waitUntil(
      () => this.now + this.budget.delayFor(reserve + pdus * (isRetried ? 3 : 1)),
    );
    const error = await new Promise<MeshError | undefined>((done) =>
      model.host.link.send({ ...message, once: true }, done),
    );
    this.budget.look();
    if (error && ["not-running", "no-key", "sequence-exhausted", "storage"].includes(error.code)) {
      throw error;
    }
    return error === undefined;
  }

  /** `time` is asked again after each message. Throws if the procedure is cancelled. */
  async waitUntil(time: () => number): Promise<void> {
    const { signal } = this.options;
    for (;;) {
      if (signal?.aborted) throw new MeshError("cancelled", "The transfer was cancelled");
      const delayMs = time() - this.now;
      if (delayMs <= 0) return;
      this.timer.start(delayMs);
      signal?.addEventListener("abort", this.interrupt);
      await new Promise<void>((resolve) => (this.wake = resolve));
      signal?.removeEventListener("abort", this.interrupt);
      this.timer.stop();
    }
  }

  private readonly interrupt = (): void => this.wake?.();
}
