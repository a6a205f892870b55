import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import type { MeshNode } from "../../access/node.ts";
import { brokenRule, isSamePair } from "../../core/bridge/bridging-table.ts";
import { MAXIMUM_ACCESS_PAYLOAD } from "../../core/link.ts";
import { MeshError } from "../../core/support/errors.ts";
import { Status } from "../../core/support/status.ts";
import { answer } from "../foundation/answer.ts";
import { ConfigurationServer } from "../foundation/configuration-server.ts";
import { PrimaryServer } from "../shared/primary-element.ts";
import * as messages from "./bridge-messages.ts";

/** What the fixed fields leave of a message, over the size of an item. */
const PAIRS_IN_A_LIST = (MAXIMUM_ACCESS_PAYLOAD - 5) / 3;
const ENTRIES_IN_A_LIST = ((MAXIMUM_ACCESS_PAYLOAD - 8) / 5) | 0;

/** Lets a client read and change `node.subnetBridge` (Mesh Protocol 4.4.9). */
export class BridgeConfigurationServer extends PrimaryServer {
  constructor() {
    super(definition);
    this.extendShared(new ConfigurationServer());
  }

  /** @internal */
  override attachToNode(node: MeshNode): void {
    super.attachToNode(node);
    if (node.subnetBridge !== undefined) return;
    const problem = "The Bridge Configuration Server needs the feature subnetBridge()";
    throw new MeshError("invalid-argument", problem);
  }
}

function bridgedSubnets(
  node: MeshNode,
  request: FieldsOf<typeof messages.BridgedSubnetsGet>,
): FieldsOf<typeof messages.BridgedSubnetsList> {
  const { filter, netKeyIndex, startIndex } = request;
  const pairs = node.subnetBridge!.table.entries.filter(
    (entry, index, entries) =>
      (filter === 0 ||
        (filter & 1 && entry.netKeyIndex1 === netKeyIndex) ||
        (filter & 2 && entry.netKeyIndex2 === netKeyIndex)) &&
      entries.findIndex((other) => isSamePair(other, entry)) === index,
  );
  return { ...request, bridgedSubnets: pairs.slice(startIndex, startIndex + PAIRS_IN_A_LIST) };
}

function bridgedAddresses(
  node: MeshNode,
  request: FieldsOf<typeof messages.BridgingTableGet>,
): FieldsOf<typeof messages.BridgingTableList> {
  const { table } = node.subnetBridge!;
  const entries = table.entries.filter((entry) => isSamePair(entry, request));
  return {
    ...request,
    status: table.hasSubnets(request) ? Status.Success : Status.InvalidNetKeyIndex,
    bridgedAddresses: entries.slice(request.startIndex, request.startIndex + ENTRIES_IN_A_LIST),
  };
}

const definition = defineModel<BridgeConfigurationServer>({
  id: 0x0008,
  deviceKey: "server",
  handlers: [
    answer(messages.SubnetBridgeGet, messages.SubnetBridgeStatus, (node) => ({
      subnetBridge: node.subnetBridge!.enabled,
    })),
    answer(messages.SubnetBridgeSet, messages.SubnetBridgeStatus, (node, request) => {
      node.subnetBridge!.setEnabled(request.subnetBridge);
      return { subnetBridge: node.subnetBridge!.enabled };
    }),
    answer(messages.BridgingTableAdd, messages.BridgingTableStatus, (node, entry) =>
      brokenRule(entry) === undefined
        ? { ...entry, status: node.subnetBridge!.add(entry), currentDirections: entry.directions }
        : undefined,
    ),
    answer(messages.BridgingTableRemove, messages.BridgingTableStatus, (node, pattern) => ({
      ...pattern,
      status: node.subnetBridge!.remove(pattern),
      currentDirections: 0,
    })),
    answer(messages.BridgedSubnetsGet, messages.BridgedSubnetsList, bridgedSubnets),
    answer(messages.BridgingTableGet, messages.BridgingTableList, bridgedAddresses),
    answer(messages.BridgingTableSizeGet, messages.BridgingTableSizeStatus, (node) => ({
      size: node.subnetBridge!.tableSize,
    })),
  ],
});
