/** The Configuration Server's rows for optional features (Mesh Protocol 4.4.1.2.4 to 6, and 12). */

import type { FieldsOf } from "../../access/codec/message.ts";
import type { MeshNode } from "../../access/node.ts";
import { TRANSMIT_ONCE } from "../../core/bearer/transmit.ts";
import { Status } from "../../core/support/status.ts";
import { answer } from "./answer.ts";
import * as messages from "./configuration-messages.ts";

function relayStatus({ relay }: MeshNode): FieldsOf<typeof messages.ConfigRelayStatus> {
  if (relay === undefined) return { relay: "unsupported", retransmit: TRANSMIT_ONCE };
  return { relay: relay.enabled ? "enabled" : "disabled", retransmit: relay.retransmit };
}

function gattProxyStatus(): FieldsOf<typeof messages.ConfigGattProxyStatus> {
  return { gattProxy: "unsupported" };
}

function friendStatus({ friend }: MeshNode): FieldsOf<typeof messages.ConfigFriendStatus> {
  if (friend === undefined) return { friend: "unsupported" };
  return { friend: friend.enabled ? "enabled" : "disabled" };
}

/** In steps of 100 ms. 0 says that the node is no friend of that address; 1 to 9 are prohibited. */
function pollTimeoutOf({ friend }: MeshNode, lpnAddress: number): number {
  const remainingMs = friend?.pollTimeoutMs(lpnAddress);
  return remainingMs === undefined ? 0 : Math.max(10, Math.ceil(remainingMs / 100));
}

/** An error repeats the value of a Set, and has 0 for a Get. */
function nodeIdentityStatus(
  node: MeshNode,
  { netKeyIndex, identity }: { netKeyIndex: number; identity?: boolean },
): FieldsOf<typeof messages.ConfigNodeIdentityStatus> {
  return node.subnets.phase(netKeyIndex) === undefined
    ? {
        status: Status.InvalidNetKeyIndex,
        netKeyIndex,
        identity: identity ? "enabled" : "disabled",
      }
    : { status: Status.Success, netKeyIndex, identity: "unsupported" };
}

export const FEATURE_HANDLERS = Object.freeze([
  answer(messages.ConfigRelayGet, messages.ConfigRelayStatus, relayStatus),
  answer(messages.ConfigRelaySet, messages.ConfigRelayStatus, (node, { relay, retransmit }) => {
    node.relay?.set(relay, retransmit);
    return relayStatus(node);
  }),
  answer(messages.ConfigGattProxyGet, messages.ConfigGattProxyStatus, gattProxyStatus),
  answer(messages.ConfigGattProxySet, messages.ConfigGattProxyStatus, gattProxyStatus),
  answer(messages.ConfigNodeIdentityGet, messages.ConfigNodeIdentityStatus, nodeIdentityStatus),
  answer(messages.ConfigNodeIdentitySet, messages.ConfigNodeIdentityStatus, nodeIdentityStatus),
  answer(messages.ConfigFriendGet, messages.ConfigFriendStatus, friendStatus),
  answer(messages.ConfigFriendSet, messages.ConfigFriendStatus, (node, { friend }) => {
    node.friend?.setEnabled(friend);
    return friendStatus(node);
  }),
  answer(
    messages.ConfigLowPowerNodePollTimeoutGet,
    messages.ConfigLowPowerNodePollTimeoutStatus,
    (node, { lpnAddress }) => ({ lpnAddress, pollTimeout: pollTimeoutOf(node, lpnAddress) }),
  ),
]);
