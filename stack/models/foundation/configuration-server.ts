import { compositionPages, nearestPage } from "../../access/composition-pages.ts";
import { defineModel, on } from "../../access/definition.ts";
import { Model } from "../../access/model.ts";
import type { MeshNode } from "../../access/node.ts";
import { MAXIMUM_ACCESS_PAYLOAD } from "../../core/link.ts";
import { concatBytes } from "../../core/support/bytes.ts";
import type { Timer } from "../../platform.ts";
import { answer } from "./answer.ts";
import * as messages from "./configuration-messages.ts";
import { FEATURE_HANDLERS } from "./feature-handlers.ts";
import { HEARTBEAT_HANDLERS } from "./heartbeat-handlers.ts";
import { KEY_HANDLERS } from "./key-handlers.ts";
import { MODEL_HANDLERS } from "./model-handlers.ts";

/** What the opcode and the page number leave of a message. */
const LONGEST_PAGE = MAXIMUM_ACCESS_PAYLOAD - 2;
/** Lets a client on this very node take the reply from the loopback queue. */
const RESET_DELAY_MS = 10;

/** Turns configuration messages into calls of the node's runtime API (Mesh Protocol 4.4.1). */
export class ConfigurationServer extends Model {
  /** @internal */
  node!: MeshNode;
  private resetTimer: Timer | undefined;

  constructor() {
    super(definition);
  }

  /** @internal */
  override attachToNode(node: MeshNode): void {
    this.node = node;
  }

  /** @internal */
  resetSoon(): void {
    this.resetTimer ??= this.createTimer(() => this.node.reset());
    this.resetTimer.start(RESET_DELAY_MS);
  }

  protected override onReset(): void {
    this.resetTimer?.stop();
  }
}

/** As many whole elements as fit (4.4.1.2.2). */
function compositionStatus(
  node: MeshNode,
  request: { page: number },
): { page: number; data: Uint8Array } {
  const { page, parts } = nearestPage(compositionPages(node), request.page);
  let size = 0;
  return {
    page,
    data: concatBytes(...parts.filter((part) => (size += part.length) <= LONGEST_PAGE)),
  };
}

// A reply without a status field gives the state as it is, which is the old one if storing failed.
const definition = defineModel<ConfigurationServer>({
  id: 0x0000,
  deviceKey: "server",
  handlers: [
    answer(
      messages.ConfigCompositionDataGet,
      messages.ConfigCompositionDataStatus,
      compositionStatus,
    ),
    answer(messages.ConfigBeaconGet, messages.ConfigBeaconStatus, (node) => ({
      beacon: node.beacons.enabled,
    })),
    answer(messages.ConfigBeaconSet, messages.ConfigBeaconStatus, (node, { beacon }) => {
      node.beacons.setEnabled(beacon);
      return { beacon: node.beacons.enabled };
    }),
    answer(messages.ConfigDefaultTtlGet, messages.ConfigDefaultTtlStatus, (node) => ({
      ttl: node.defaultTtl,
    })),
    answer(messages.ConfigDefaultTtlSet, messages.ConfigDefaultTtlStatus, (node, { ttl }) => {
      node.setDefaultTtl(ttl);
      return { ttl: node.defaultTtl };
    }),
    answer(messages.ConfigNetworkTransmitGet, messages.ConfigNetworkTransmitStatus, (node) => ({
      transmit: node.networkTransmit,
    })),
    answer(messages.ConfigNetworkTransmitSet, messages.ConfigNetworkTransmitStatus, (node, set) => {
      node.setNetworkTransmit(set.transmit);
      return { transmit: node.networkTransmit };
    }),
    // The reply needs the keys that the reset erases. The node resets even if the reply fails.
    on(messages.ConfigNodeReset, (server, _, context) => {
      server.reply(context, messages.ConfigNodeResetStatus, {}, { done: () => server.resetSoon() });
    }),
    ...FEATURE_HANDLERS,
    ...KEY_HANDLERS,
    ...MODEL_HANDLERS,
    ...HEARTBEAT_HANDLERS,
  ],
});
