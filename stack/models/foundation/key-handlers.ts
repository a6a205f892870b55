/** The Configuration Server's rows for keys (Mesh Protocol 4.4.1.2.9, 10 and 14). */

import type { MeshNode } from "../../access/node.ts";
import { Status } from "../../core/support/status.ts";
import { answer } from "./answer.ts";
import * as messages from "./configuration-messages.ts";

function subnetStatus(node: MeshNode, netKeyIndex: number): Status {
  return node.subnets.phase(netKeyIndex) === undefined ? Status.InvalidNetKeyIndex : Status.Success;
}

export const KEY_HANDLERS = Object.freeze([
  answer(messages.ConfigNetKeyAdd, messages.ConfigNetKeyStatus, (node, request) => ({
    status: node.subnets.add(request.netKeyIndex, request.netKey),
    ...request,
  })),
  answer(messages.ConfigNetKeyUpdate, messages.ConfigNetKeyStatus, (node, request) => ({
    status: node.subnets.update(request.netKeyIndex, request.netKey),
    ...request,
  })),
  answer(
    messages.ConfigNetKeyDelete,
    messages.ConfigNetKeyStatus,
    (node, { netKeyIndex }, context) => ({
      status:
        netKeyIndex === context.netKeyIndex
          ? Status.CannotRemove
          : node.subnets.delete(netKeyIndex),
      netKeyIndex,
    }),
  ),
  answer(messages.ConfigNetKeyGet, messages.ConfigNetKeyList, (node) => ({
    netKeyIndexes: node.subnets.list(),
  })),

  answer(messages.ConfigAppKeyAdd, messages.ConfigAppKeyStatus, (node, request) => ({
    status: node.appKeys.add(request.netKeyIndex, request.appKeyIndex, request.appKey),
    ...request,
  })),
  answer(messages.ConfigAppKeyUpdate, messages.ConfigAppKeyStatus, (node, request) => ({
    status: node.appKeys.update(request.netKeyIndex, request.appKeyIndex, request.appKey),
    ...request,
  })),
  answer(messages.ConfigAppKeyDelete, messages.ConfigAppKeyStatus, (node, request) => ({
    status: node.appKeys.delete(request.netKeyIndex, request.appKeyIndex),
    ...request,
  })),
  answer(messages.ConfigAppKeyGet, messages.ConfigAppKeyList, (node, { netKeyIndex }) => ({
    status: subnetStatus(node, netKeyIndex),
    netKeyIndex,
    appKeyIndexes: node.appKeys.list(netKeyIndex),
  })),

  answer(
    messages.ConfigKeyRefreshPhaseGet,
    messages.ConfigKeyRefreshPhaseStatus,
    (node, { netKeyIndex }) => ({
      status: subnetStatus(node, netKeyIndex),
      netKeyIndex,
      phase: node.subnets.phase(netKeyIndex) ?? 0,
    }),
  ),
  answer(
    messages.ConfigKeyRefreshPhaseSet,
    messages.ConfigKeyRefreshPhaseStatus,
    (node, { netKeyIndex, transition }) => {
      const status = node.subnets.setPhase(netKeyIndex, transition as 2 | 3);
      // A transition that table 4.31 lacks is Prohibited (4.3.2.59).
      if (status === Status.CannotUpdate) return undefined;
      // Not read back: the app has heard of the new phase, and may have reset the node.
      const phase = status === Status.Success && transition === 2 ? 2 : 0;
      return { status, netKeyIndex, phase };
    },
  ),
]);
