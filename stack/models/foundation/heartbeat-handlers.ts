/** The Configuration Server's rows for heartbeats (Mesh Protocol 4.4.1.2.15 and 16). */

import type { FieldsOf } from "../../access/codec/message.ts";
import type { MeshNode } from "../../access/node.ts";
import { UNASSIGNED_ADDRESS } from "../../core/address.ts";
import { Status } from "../../core/support/status.ts";
import { answer } from "./answer.ts";
import * as messages from "./configuration-messages.ts";

/** The n for which 2 ** (n - 1) <= value < 2 ** n, and 0 for 0 (table 4.1). */
function toLog(value: number): number {
  return 32 - Math.clz32(value);
}

function fromLog(log: number): number {
  return log === 0 ? 0 : 1 << (log - 1);
}

function publicationStatus(
  node: MeshNode,
): FieldsOf<typeof messages.ConfigHeartbeatPublicationStatus> {
  const state = node.heartbeatPublication.get();
  const { count } = state;
  // This one logarithm is rounded up (4.2.18.2).
  const countLog = count === 0xffff ? 0xff : count && toLog(count - 1) + 1;
  return { status: Status.Success, ...state, countLog };
}

function subscriptionStatus(
  node: MeshNode,
): FieldsOf<typeof messages.ConfigHeartbeatSubscriptionStatus> {
  const state = node.heartbeatSubscription.get();
  const countLog = state.count === 0xffff ? 0xff : toLog(state.count);
  return { status: Status.Success, ...state, periodLog: toLog(state.periodSeconds), countLog };
}

export const HEARTBEAT_HANDLERS = Object.freeze([
  answer(
    messages.ConfigHeartbeatPublicationGet,
    messages.ConfigHeartbeatPublicationStatus,
    publicationStatus,
  ),
  answer(
    messages.ConfigHeartbeatPublicationSet,
    messages.ConfigHeartbeatPublicationStatus,
    (node, request) => {
      // Table 4.323
      const count =
        request.countLog === 0xff ? 0xffff : Math.min(fromLog(request.countLog), 0xfffe);
      const status = node.heartbeatPublication.set({ ...request, count });
      if (status !== Status.Success) return { status, ...request };
      return { ...publicationStatus(node), periodLog: request.periodLog };
    },
  ),
  answer(
    messages.ConfigHeartbeatSubscriptionGet,
    messages.ConfigHeartbeatSubscriptionStatus,
    (node) => {
      const fields = subscriptionStatus(node);
      // What a cancelled subscription counted is told only in the reply to the Set.
      if (fields.source !== UNASSIGNED_ADDRESS) return fields;
      return { ...fields, countLog: 0, minHops: 0, maxHops: 0 };
    },
  ),
  answer(
    messages.ConfigHeartbeatSubscriptionSet,
    messages.ConfigHeartbeatSubscriptionStatus,
    (node, { source, destination, periodLog }) => {
      const status = node.heartbeatSubscription.set(source, destination, fromLog(periodLog));
      // A unicast destination other than the node's primary address is Prohibited (4.2.19.2).
      return status === Status.Success ? subscriptionStatus(node) : undefined;
    },
  ),
]);
