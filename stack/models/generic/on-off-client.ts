import { ClientModel, type RequestOptions } from "../../access/client-model.ts";
import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel, on } from "../../access/definition.ts";
import type { Destination, MessageContext, SendOptions } from "../../core/link.ts";
import { Signal } from "../../core/support/signal.ts";
import type { TransitionOptions } from "../shared/transition-fields.ts";
import {
  GenericOnOffGet,
  GenericOnOffSet,
  GenericOnOffSetUnacknowledged,
  GenericOnOffStatus,
} from "./on-off-messages.ts";

export type OnOffStatus = FieldsOf<typeof GenericOnOffStatus>;

export interface OnOffChange extends TransitionOptions {
  readonly on: boolean;
}

/** Switches Generic OnOff Servers (Mesh Model 3.4.1). No destination means the publication's. */
export class GenericOnOffClient extends ClientModel {
  /** Every status that arrives, asked for or published. */
  readonly onStatus = new Signal<{ status: OnOffStatus; context: MessageContext }>(this);
  private tid = 0;

  constructor() {
    super(definition);
  }

  get(destination?: Destination, options?: RequestOptions): Promise<OnOffStatus> {
    return this.request(destination, GenericOnOffGet, {}, GenericOnOffStatus, options);
  }

  set(
    destination: Destination | undefined,
    change: OnOffChange,
    options?: RequestOptions,
  ): Promise<OnOffStatus> {
    const fields = this.transaction(change);
    return this.request(destination, GenericOnOffSet, fields, GenericOnOffStatus, options);
  }

  setUnacknowledged(
    destination: Destination | undefined,
    change: OnOffChange,
    options?: SendOptions,
  ): Promise<void> {
    return this.send(destination, GenericOnOffSetUnacknowledged, this.transaction(change), options);
  }

  /** A random start, so that the first Set after a quick restart is not taken for a repeat. */
  protected override onAttach(): void {
    this.tid = this.host.environment.jitter(0, 255);
  }

  private transaction(change: OnOffChange): FieldsOf<typeof GenericOnOffSet> {
    this.tid = (this.tid + 1) & 0xff;
    const transitionTimeMs =
      change.transitionTimeMs ?? (change.delayMs === undefined ? undefined : 0);
    return { ...change, transitionTimeMs, tid: this.tid };
  }
}

const definition = defineModel<GenericOnOffClient>({
  id: 0x1001,
  publishes: true,
  handlers: [
    on(GenericOnOffStatus, (client, status, context) => {
      client.settle(GenericOnOffStatus, status, context);
      client.onStatus.emit({ status, context });
    }),
  ],
});
