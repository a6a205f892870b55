import { checkRange } from "./support/errors.ts";

/** The size of everything that could grow. docs/architecture.md says what happens when full. */
export interface Capacities {
  readonly subnets: number;
  readonly appKeys: number;
  /** Device keys of other nodes, which a Configuration Client needs. */
  readonly deviceKeys: number;
  /** Sources that the node can take messages from. */
  readonly replayEntries: number;
  readonly messageCache: number;
  readonly advertisements: number;
  /** Outgoing segmented messages, in progress or waiting. */
  readonly segmentedMessages: number;
  readonly reassemblies: number;
  /** Messages from the node to itself. */
  readonly loopbackMessages: number;
  /** App keys bound to each model. */
  readonly bindings: number;
  /** Groups and labels in each subscription list. */
  readonly subscriptions: number;
  /** Replies that wait for their random delay. */
  readonly delayedReplies: number;
  /** Acknowledged requests that are open at once. */
  readonly requests: number;
}

const DEFAULT_CAPACITIES: Capacities = Object.freeze({
  subnets: 4,
  appKeys: 8,
  deviceKeys: 256,
  replayEntries: 32,
  messageCache: 64,
  advertisements: 16,
  segmentedMessages: 8,
  reassemblies: 4,
  loopbackMessages: 8,
  bindings: 4,
  subscriptions: 8,
  delayedReplies: 8,
  requests: 32,
});

/** The lists that the Configuration Server reports must fit one message (Mesh Protocol 4.2.4). */
const LONGEST_LIST = 180;

export function resolveCapacities(chosen?: Partial<Capacities>): Capacities {
  if (chosen === undefined) return DEFAULT_CAPACITIES;
  const capacities = { ...DEFAULT_CAPACITIES, ...chosen };
  for (const [name, value] of Object.entries(capacities)) {
    const isList = ["subnets", "appKeys", "bindings", "subscriptions"].includes(name);
    const minimum = name === "messageCache" ? 2 : 1;
    checkRange(`capacities.${name}`, value, minimum, isList ? LONGEST_LIST : 0x7fff);
  }
  return capacities;
}
