import { defineModel, type Handler, type ModelDefinition, on } from "../../access/definition.ts";
import { Model } from "../../access/model.ts";
import type { MeshNode } from "../../access/node.ts";
import type { Timer } from "../../platform.ts";
import { answer } from "./answer.ts";
import * as messages from "./configuration-messages.ts";
import { FEATURE_HANDLERS } from "./feature-handlers.ts";
import { HEARTBEAT_HANDLERS } from "./heartbeat-handlers.ts";
import { KEY_HANDLERS } from "./key-handlers.ts";
import { MODEL_HANDLERS } from "./model-handlers.ts";

/** Lets a client on this very node take the reply from the loopback queue. */
const RESET_DELAY_MS = 10;

/** Turns configuration messages into calls of the node's runtime API (Mesh Protocol 4.4.1). */
export class ConfigurationServer extends Model {
  /** @internal */
  node!: MeshNode;
  private resetTimer: Timer | undefined;

  constructor();
  /** @internal */
  constructor(part: ModelDefinition);
  constructor(part: ModelDefinition = definition) {
    super(part);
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

// A reply without a status field gives the state as it is, which is the old one if storing failed.
export const CORE_HANDLERS: readonly Handler<ConfigurationServer>[] = Object.freeze([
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
  on(messages.ConfigNodeReset, (server: ConfigurationServer, _, context) => {
    server.reply(context, messages.ConfigNodeResetStatus, {}, { done: () => server.resetSoon() });
  }),
  ...FEATURE_HANDLERS,
  ...KEY_HANDLERS,
  ...HEARTBEAT_HANDLERS,
]);

const definition = defineModel<ConfigurationServer>({
  id: 0x0000,
  deviceKey: "server",
  handlers: [...CORE_HANDLERS, ...MODEL_HANDLERS],
});
