import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel, on } from "../../access/definition.ts";
import { Model } from "../../access/model.ts";
import type { MessageContext } from "../../core/link.ts";
import type { Timer } from "../../platform.ts";
import { Transactions } from "../shared/transactions.ts";
import {
  GenericOnOffGet,
  GenericOnOffSet,
  GenericOnOffSetUnacknowledged,
  GenericOnOffStatus,
} from "./on-off-messages.ts";

export interface GenericOnOffServerOptions {
  /** Called whenever the present state changes. */
  readonly onChange?: (on: boolean) => void;
}

/** Something that is on or off (Mesh Model 3.3.1). It starts off. */
export class GenericOnOffServer extends Model {
  private readonly transactions = new Transactions();
  private present = false;
  /** Defined during a delay or a transition. */
  private target: boolean | undefined;
  private endsAt = 0;
  private timer!: Timer;

  constructor(private readonly options: GenericOnOffServerOptions = {}) {
    super(definition);
  }

  get on(): boolean {
    return this.present;
  }

  /** A local change, such as a button's. It is published at once. */
  set(on: boolean): void {
    if (this.finish(on)) this.publishStatus();
  }

  /** @internal */
  get status(): FieldsOf<typeof GenericOnOffStatus> {
    if (this.target === undefined) return { on: this.present };
    const remainingTimeMs = Math.max(0, Math.min(this.endsAt - this.now(), 62 * 600_000));
    return { on: this.present, targetOn: this.target, remainingTimeMs };
  }

  /** @internal */
  receiveSet(fields: FieldsOf<typeof GenericOnOffSet>, context: MessageContext): void {
    const now = this.now();
    if (!this.transactions.isNew(context, fields.tid, now)) return;
    const delayMs = fields.delayMs ?? 0;
    const durationMs = delayMs + (fields.transitionTimeMs ?? 0);
    if (durationMs === 0 || fields.on === this.present) {
      if (this.finish(fields.on)) this.publication.sendStatusSoon();
      return;
    }
    this.target = fields.on;
    this.endsAt = now + durationMs;
    if (delayMs > 0) this.timer.start(delayMs);
    else this.advance();
  }

  protected override onAttach(): void {
    this.timer = this.createTimer(() => this.advance());
  }

  /** It is on from the start of a transition to on, and until the end of one to off (3.1.1.1). */
  private advance(): void {
    const remainingMs = this.endsAt - this.now();
    if (remainingMs <= 0) {
      this.finish(this.target!);
      return this.publication.sendStatusSoon();
    }
    this.timer.start(remainingMs);
    if (remainingMs > 2000) this.publication.sendStatusSoon();
    this.show(true);
  }

  /** True if that changed the present state or ended a transition. */
  private finish(on: boolean): boolean {
    const wasMoving = this.target !== undefined;
    if (wasMoving) this.timer.stop();
    this.target = undefined;
    return this.show(on) || wasMoving;
  }

  private show(on: boolean): boolean {
    if (on === this.present) return false;
    this.present = on;
    try {
      this.options.onChange?.(on);
    } catch (error) {
      this.reportError(error);
    }
    return true;
  }
}

const definition = defineModel<GenericOnOffServer>({
  id: 0x1000,
  publishStatus: (server) => server.publish(GenericOnOffStatus, server.status),
  handlers: [
    on(GenericOnOffGet, (server, _, context) => {
      server.reply(context, GenericOnOffStatus, server.status);
    }),
    on(GenericOnOffSet, (server, fields, context) => {
      server.receiveSet(fields, context);
      server.reply(context, GenericOnOffStatus, server.status);
    }),
    on(GenericOnOffSetUnacknowledged, (server, fields, context) => {
      server.receiveSet(fields, context);
    }),
  ],
});
