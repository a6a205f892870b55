/** All that passes between the core and the access layer. It is plain data. */

import type { Lifecycle } from "./support/environment.ts";
import type { Completion } from "./support/errors.ts";

/** In place of an AppKey index: this node's own device key. */
export const LOCAL_DEVICE_KEY = -1;
/** In place of an AppKey index: the device key of the other node. */
export const REMOTE_DEVICE_KEY = -2;

export const MAXIMUM_ACCESS_PAYLOAD = 380;

/** How a message arrived. */
export interface MessageContext {
  readonly netKeyIndex: number;
  /** An AppKey index, `LOCAL_DEVICE_KEY` or `REMOTE_DEVICE_KEY`. */
  readonly appKeyIndex: number;
  readonly source: number;
  readonly destination: number;
  /** The Label UUID, if the destination is a virtual address. */
  readonly label: Uint8Array | undefined;
  /** In dBm; 0 for a message from this node. */
  readonly rssi: number;
  readonly ttl: number;
  readonly segmented: boolean;
}

export interface SendOptions {
  /** An AppKey index, `LOCAL_DEVICE_KEY` or `REMOTE_DEVICE_KEY`. */
  readonly appKeyIndex?: number;
  /** Only for a device key, since an AppKey is bound to its subnet. The lowest unless given. */
  readonly netKeyIndex?: number;
  /** The Default TTL unless given. With 1 the message stays inside the node. */
  readonly ttl?: number;
  /** Segments even a short message, so that the other node acknowledges it. */
  readonly segmented?: boolean;
  /** Uses the 64-bit TransMIC, which makes the message segmented and 376 octets at most. */
  readonly longMic?: boolean;
}

/** A unicast or group address, or the 16-octet Label UUID of a virtual address. */
export type Destination = number | Uint8Array;

export interface OutgoingMessage extends SendOptions {
  readonly appKeyIndex: number;
  readonly elementIndex: number;
  readonly destination: Destination;
  /** The opcode and the parameters. */
  readonly payload: Uint8Array;
  /** These two matter to a Low Power node: it sends through its friend, and polls for the reply. */
  readonly friendshipCredentials?: boolean;
  readonly expectsReply?: boolean;
  /** For a sender that repairs losses by itself: segments to a group go once, and further apart. */
  readonly once?: boolean;
}

export interface CoreListener extends Lifecycle {
  receive(payload: Uint8Array, context: MessageContext): void;
  appKeyDeleted(appKeyIndex: number): void;
}

export interface CoreLink {
  /** The primary element's; unassigned until the node is provisioned. */
  readonly address: number;
  attach(listener: CoreListener): void;
  /**
   * Throws for a value out of range. `done` is called when the message has left, or for a
   * segmented one to a unicast address when it is acknowledged; after a failure perhaps at once.
   */
  send(message: OutgoingMessage, done?: Completion): void;
  /** Counted: an address stays subscribed until each call has been undone. */
  subscribe(destination: Destination): void;
  unsubscribe(destination: Destination): void;
  hasAppKey(appKeyIndex: number): boolean;
  isInFixedGroup(address: number): boolean;
}
