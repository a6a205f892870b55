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
    const counters = this.environment.counters;
    const opcode = readOpcode(payload);
    if (opcode < 0) return void counters.malformed++;
    if (this.onMessage.hasListeners) this.onMessage.emit({ payload, context });

    const { destination, appKeyIndex } = context;
    const isUnicast = destination < 0x8000;
    const models = isUnicast ? this.elements[destination - this.link.address]?.models : this.models;
    let isHandled = false;
    for (let index = 0; this.isRunning && index < models.length; index++) {
      const model = models[index];
      const { handlers, deviceKey } = model.definition;
      const handler = handlers[opcode];
      if (handler === undefined) continue;
      const hasKey =
        appKeyIndex >= 0
          ? model.bindings.indexes.includes(appKeyIndex)
          : deviceKey === "client" || (deviceKey === "server" && appKeyIndex === LOCAL_DEVICE_KEY);
      if (!hasKey || !(isUnicast || this.listensTo(model, context))) continue;
      isHandled = true;
      try {
        const message = handler.message;
        const fields = message.decode(payload);
        if (fields === undefined) counters.malformed++;
        else handler.run(model, fields, context, message);
      } catch (error) {
        this.environment.reportError(error);
      }
    }
    if (!isHandled) counters.unhandled++;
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
