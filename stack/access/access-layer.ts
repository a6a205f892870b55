import type { Capacities } from "../core/capacities.ts";
import {
  type CoreLink,
  type CoreListener,
  LOCAL_DEVICE_KEY,
  type MessageContext,
} from "../core/link.ts";
import type { Environment } from "../core/support/environment.ts";
import { Signal } from "../core/support/signal.ts";
import { Status } from "../core/support/status.ts";
import type { AccessNode } from "./access-node.ts";
import { BitReader } from "./codec/bit-stream.ts";
import { readOpcode } from "./codec/message.ts";
import { DelayedReplies } from "./delayed-replies.ts";
import type { Element } from "./elements.ts";
import type { ModelHost } from "./model-host.ts";
import type { Model } from "./model.ts";

export interface RawMessage {
  /** The opcode and the parameters. */
  readonly payload: Uint8Array;
  readonly context: MessageContext;
}

/** Hands each message to the models that it is for (Mesh Protocol 3.7.3.2). */
export class AccessLayer implements ModelHost, CoreListener {
  readonly replies: DelayedReplies;
  readonly models: readonly Model[];
  readonly onMessage: Signal<RawMessage>;
  isRunning = false;
  /**
   * By opcode, the part of `models` that may take it with an app key: the first index in the upper
   * 16 bits, and the end in the lower.
   */
  private readonly spans: Record<number, number | undefined> = {};
  private readonly reader = new BitReader(new Uint8Array(0), 0);

  constructor(
    readonly environment: Environment,
    readonly link: CoreLink,
    readonly capacities: Capacities,
    readonly elements: readonly Element[],
  ) {
    this.replies = new DelayedReplies(environment, link, capacities.delayedReplies);
    this.onMessage = new Signal(environment);
    this.models = elements.flatMap((element) => element.models);
    elements.forEach(({ models }, elementIndex) => {
      for (const model of models) model.join(this, elementIndex);
    });
    this.models.forEach((model, index) => {
      if (model.usesDeviceKey) return;
      for (const opcode of Object.keys(model.definition.handlers).map(Number)) {
        this.spans[opcode] = ((this.spans[opcode] ?? index << 16) & ~0xffff) | (index + 1);
      }
    });
    link.attach(this);
  }

  /** Throws if a stored record is damaged. `resume` lets the node begin. */
  boot(node: AccessNode, resume: () => void): void {
    for (const model of this.models) model.prepare?.(node);
    for (const model of this.models) model.load();
    resume();
    for (const model of this.models) model.ready?.();
  }

  receive(payload: Uint8Array, context: MessageContext): void {
    const opcode = readOpcode(payload);
    if (opcode < 0) return void this.environment.counters.malformed++;
    if (this.onMessage.hasListeners) this.onMessage.emit({ payload, context });

    const appKeyIndex = context.appKeyIndex;
    const isUnicast = context.destination < 0x8000;
    const elementIndex = context.destination - this.link.address;
    const span = appKeyIndex >= 0 ? (this.spans[opcode] ?? 0) : this.models.length;
    let isHandled = false;
    for (let index = span >> 16; index < (span & 0xffff) && this.isRunning; index++) {
      const model = this.models[index];
      if (isUnicast && model.elementIndex !== elementIndex) continue;
      const definition = model.definition;
      const handler = definition.handlers[opcode];
      if (handler === undefined) continue;
      const hasKey =
        appKeyIndex >= 0
          ? model.boundKeys.includes(appKeyIndex)
          : definition.deviceKey === "client" ||
            (definition.deviceKey === "server" && appKeyIndex === LOCAL_DEVICE_KEY);
      if (!hasKey || !(isUnicast || this.listensTo(model, context))) continue;
      isHandled = true;
      try {
        const message = handler.message;
        const fields = message.decodeWith(this.reader, payload);
        if (fields === undefined) this.environment.counters.malformed++;
        else handler.run(model, fields, context, message);
      } catch (error) {
        this.environment.reportError(error);
      }
    }
    if (!isHandled) this.environment.counters.unhandled++;
  }

  appKeyDeleted(appKeyIndex: number): void {
    for (const model of this.models) model.bindings.forget(appKeyIndex);
  }

  start(): void {
    this.isRunning = true;
    for (const model of this.models) model.start();
  }

  stop(): void {
    if (!this.isRunning) return;
    this.isRunning = false;
    this.replies.stop();
    for (const model of this.models) model.stop();
  }

  clear(): void {
    for (const model of this.models) model.clear();
  }

  flush(): Status {
    let status: Status = Status.Success;
    for (const model of this.models) status = model.flush?.() || status;
    return status;
  }

  private listensTo(model: Model, context: MessageContext): boolean {
    if (model.definition.subscribes !== false && model.subscriptions.accepts(context)) return true;
    return model.elementIndex === 0 && this.link.isInFixedGroup(context.destination);
  }
}
