import type { Capacities } from "../core/capacities.ts";
import type { CoreLink, MessageContext, OutgoingMessage } from "../core/link.ts";
import type { Environment } from "../core/support/environment.ts";
import type { StoredRecord } from "../core/support/stored-record.ts";
import type { Message } from "./codec/message.ts";
import type { DelayedReplies } from "./delayed-replies.ts";
import type { Element } from "./elements.ts";

/** What the access layer gives its models. */
export interface ModelHost {
  readonly environment: Environment;
  readonly link: CoreLink;
  readonly capacities: Capacities;
  readonly elements: readonly Element[];
  readonly replies: DelayedReplies;
  readonly isRunning: boolean;
  /** While an Opcodes Aggregator Client sets this, it gets what the models would send. */
  collect?: (
    outgoing: OutgoingMessage,
    request: CollectedRequest | undefined,
    resolve: (reply?: unknown) => void,
    reject: (error: unknown) => void,
  ) => void;
  /** The network database sets this, to hear of each configuration request that succeeded. */
  onConfigured?: (
    address: number,
    reply: Message<unknown>,
    answer: object,
    request: Message<unknown>,
    fields: object,
  ) => void;
  receive(payload: Uint8Array, context: MessageContext): void;
}

export interface CollectedRequest {
  readonly reply: Message<unknown>;
  readonly options: { readonly retries?: number; matches?(reply: unknown): boolean };
  /** Makes the request after all, with these options. */
  send(options: object): Promise<unknown>;
}

/** What a model's bindings, subscriptions and publication know of it. */
export interface ModelPlace {
  /** Throws until the model is part of a node. */
  readonly host: ModelHost;
  readonly elementIndex: number;
  readonly usesDeviceKey: boolean;
  /** The model's record of one kind: bindings, subscriptions, publication or data. */
  record(kind: "b" | "s" | "p" | "d"): StoredRecord;
}
