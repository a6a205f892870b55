/**
 * What apps import as "xs-mesh". Every name here is kept in later releases. A type is here if an app
 * implements it, or takes it in a function of its own. Options and results need no name.
 */

export type { Board, ByteStream, Platform, Timer } from "./platform.ts";

// Nodes and features
export { createNode } from "./create-node.ts";
export { createBareNode, type MeshNode } from "./access/node.ts";
export type { Composition } from "./access/composition.ts";
export * from "./core/bridge/index.ts";
export type { Feature } from "./core/core.ts";
export { FeatureBit } from "./core/features.ts";
export { friend } from "./core/friendship/friend.ts";
export { lowPower } from "./core/friendship/low-power.ts";
export { relay } from "./core/network/relay.ts";
export * from "./core/privacy/index.ts";
export * from "./core/provisioning/index.ts";
export * from "./split/index.ts";
export * from "./core/proxy/index.ts";

// Addresses, keys and results
export { ALL_FRIENDS, ALL_NODES, ALL_PROXIES, ALL_RELAYS } from "./core/address.ts";
export {
  type Destination,
  LOCAL_DEVICE_KEY,
  type MessageContext,
  REMOTE_DEVICE_KEY,
  type SendOptions,
} from "./core/link.ts";
export { Cancellation } from "./core/support/cancellation.ts";
export { MeshError } from "./core/support/errors.ts";
export { Status } from "./core/support/status.ts";

// Writing a model
export { ClientModel, expects, type RequestOptions } from "./access/client-model.ts";
export {
  bool,
  bytes,
  companion,
  flag,
  i16,
  int,
  list,
  mapped,
  optional,
  reserved,
  struct,
  u16,
  u32,
  u8,
  uint,
} from "./access/codec/fields.ts";
export { type FieldsOf, type Message, message, vendorOpcode } from "./access/codec/message.ts";
export { defineModel, on } from "./access/definition.ts";
export { Model } from "./access/model.ts";

// Models
export * from "./models/foundation/index.ts";
export * from "./models/aggregator/index.ts";
export * from "./models/bridge/index.ts";
export * from "./models/large-composition/index.ts";
export * from "./models/privacy/index.ts";
export * from "./models/remote-provisioning/index.ts";
export * from "./models/sar/index.ts";
export * from "./models/generic/index.ts";
export * from "./models/light/index.ts";
export * from "./models/scene/index.ts";
export * from "./models/time/index.ts";
export * from "./models/sensor/index.ts";
export * from "./models/properties/index.ts";
export * from "./models/device/index.ts";

// Updates over the mesh
export * from "./models/blob/index.ts";
export * from "./models/dfu/index.ts";
export * from "./update/index.ts";

// The network database
export * from "./database/index.ts";

// The `mesh` commands
export * from "./shell/index.ts";
