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

function gattProxyStatus({ gattProxy }: MeshNode): FieldsOf<typeof messages.ConfigGattProxyStatus> {
  if (!gattProxy?.supported) return { gattProxy: "unsupported" };
  return { gattProxy: gattProxy.enabled ? "enabled" : "disabled" };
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
  { subnets, gattProxy }: MeshNode,
  { netKeyIndex, identity }: { netKeyIndex: number; identity?: boolean },
): FieldsOf<typeof messages.ConfigNodeIdentityStatus> {
  if (subnets.phase(netKeyIndex) === undefined) {
    const repeated = identity ? "enabled" : "disabled";
    return { status: Status.InvalidNetKeyIndex, netKeyIndex, identity: repeated };
  }
  const status = Status.Success;
  if (!gattProxy?.supported) return { status, netKeyIndex, identity: "unsupported" };
  const isOn = gattProxy.advertisesIdentity(netKeyIndex);
  return { status, netKeyIndex, identity: isOn ? "enabled" : "disabled" };
}

export const FEATURE_HANDLERS = Object.freeze([
  answer(messages.ConfigRelayGet, messages.ConfigRelayStatus, relayStatus),
  answer(messages.ConfigRelaySet, messages.ConfigRelayStatus, (node, { relay, retransmit }) => {
    node.relay?.set(relay, retransmit);
    return relayStatus(node);
  }),
  answer(messages.ConfigGattProxyGet, messages.ConfigGattProxyStatus, gattProxyStatus),
  answer(messages.ConfigGattProxySet, messages.ConfigGattProxyStatus, (node, { gattProxy }) => {
    node.gattProxy?.setEnabled(gattProxy);
    return gattProxyStatus(node);
  }),
  answer(messages.ConfigNodeIdentityGet, messages.ConfigNodeIdentityStatus, nodeIdentityStatus),
  answer(messages.ConfigNodeIdentitySet, messages.ConfigNodeIdentityStatus, (node, set) => {
    node.gattProxy?.setIdentity(set.identity, set.netKeyIndex);
    return nodeIdentityStatus(node, set);
  }),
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
