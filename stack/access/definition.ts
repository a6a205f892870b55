import type { MessageContext } from "../core/link.ts";
import { checkRange } from "../core/support/errors.ts";
import type { Message } from "./codec/message.ts";

export interface Handler<M> {
  /** @internal */
  readonly message: Message<unknown>;
  run(model: M, fields: unknown, context: MessageContext, message: Message<unknown>): void;
}

/** One row of a model's table: what it does on a message. */
/* @__NO_SIDE_EFFECTS__ */
export function on<M, Values>(
  message: Message<Values>,
  run: (model: M, fields: Values, context: MessageContext) => void,
): Handler<M> {
  return Object.freeze({ message, run }) as Handler<M>;
}

export interface ModelDescription<M> {
  readonly id: number;
  /** Makes it a vendor model. */
  readonly companyId?: number;
  readonly handlers: readonly Handler<M>[];
  /**
   * Makes the model use device keys in place of app keys: a server only the node's own, a client
   * also those of other nodes. Such a model neither subscribes nor publishes.
   */
  readonly deviceKey?: "server" | "client";
  /** Publishes the model's state, when a period is configured or a change is to be told. */
  publishStatus?(model: M): void;
  /** Whether a publication can be configured. True if there is `publishStatus`. */
  readonly publishes?: boolean;
  /** False for a model that takes no messages by subscription, even from a list that it shares. */
  readonly subscribes?: boolean;
}

/** What all instances of a model share. Declared at top level, it stays in flash. */
export interface ModelDefinition<M = never> extends Omit<ModelDescription<M>, "handlers"> {
  readonly handlers: Readonly<Record<number, Handler<M> | undefined>>;
}

/* @__NO_SIDE_EFFECTS__ */
export function defineModel<M>(description: ModelDescription<M>): ModelDefinition<M> {
  checkRange("id", description.id, 0, 0xffff);
  checkRange("companyId", description.companyId ?? 0, 0, 0xffff);
  const handlers: Record<number, Handler<M>> = {};
  for (const handler of description.handlers) handlers[handler.message.opcode] = handler;
  return Object.freeze({ ...description, handlers: Object.freeze(handlers) });
}
