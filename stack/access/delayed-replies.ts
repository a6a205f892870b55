import { isUnicast } from "../core/address.ts";
import type { CoreLink, MessageContext, OutgoingMessage } from "../core/link.ts";
import type { Environment } from "../core/support/environment.ts";
import { type Completion, MeshError } from "../core/support/errors.ts";
import type { Timer } from "../platform.ts";

interface DelayedReply {
  readonly message: OutgoingMessage;
  readonly done: Completion | undefined;
  readonly dueAt: number;
}

/** Holds replies for a random time, so that those of several nodes do not collide (3.7.3.1). */
export class DelayedReplies {
  /** Set while an Opcodes Aggregator Server hands on a message. True takes the reply. */
  declare divert?: (reply: OutgoingMessage, request: MessageContext, done?: Completion) => boolean;
  /** The earliest first. */
  private readonly waiting: DelayedReply[] = [];
  /** Exists only while a reply waits. */
  private timer?: Timer;

  constructor(
    private readonly environment: Environment,
    private readonly link: CoreLink,
    private readonly capacity: number,
  ) {}

  add(message: OutgoingMessage, request: MessageContext, done?: Completion): void {
    if (this.divert?.(message, request, done)) return;
    // A reply that goes early does less harm than one that is lost.
    if (this.waiting.length >= this.capacity) this.sendFirst();
    const { clock } = this.environment;
    let dueAt =
      clock.now() + this.environment.jitter(20, isUnicast(request.destination) ? 50 : 500);
    // Replies to one client stay in order, so that the last state it hears of is the newest.
    for (const other of this.waiting) {
      if (other.message.destination === message.destination) dueAt = Math.max(dueAt, other.dueAt);
    }
    const later = this.waiting.findIndex((other) => other.dueAt > dueAt);
    this.waiting.splice(later < 0 ? this.waiting.length : later, 0, { message, done, dueAt });
    this.schedule();
  }

  stop(): void {
    this.timer?.stop();
    for (const { done } of this.waiting.splice(0)) {
      done?.(new MeshError("not-running", "The node stopped before the reply was sent"));
    }
  }

  private schedule(): void {
    const { clock } = this.environment;
    if (this.waiting.length > 0) {
      this.timer ??= clock.createTimer(() => this.sendFirst());
      this.timer.start(Math.max(0, this.waiting[0].dueAt - clock.now()));
    } else {
      this.timer?.stop();
      this.timer = undefined;
    }
  }

  private sendFirst(): void {
    const reply = this.waiting.shift();
    this.schedule();
    try {
      if (reply !== undefined) this.link.send(reply.message, reply.done);
    } catch (error) {
      // The model's reply is too long, and its handler has long returned.
      this.environment.reportError(error);
    }
  }
}
