import type { MeshNode } from "../access/node.ts";
import { KEY_SIZE } from "../core/keys/key-values.ts";
import { checkLength, checkRange, MeshError } from "../core/support/errors.ts";
import type { Range } from "./entries.ts";
import type { NetworkDatabase } from "./network-database.ts";
import { expectStored } from "./table.ts";

export interface CreateOptions {
  readonly name?: string;
  /** Random ones unless given. Both get index 0. */
  readonly netKey?: Uint8Array;
  readonly appKey?: Uint8Array;
  /** This node's; the first of the range unless given. */
  readonly address?: number;
  /** What this provisioner gives out. Its `addressRange`, or else 0x0001 to 0x1fff, unless given. */
  readonly unicastRange?: Range;
}

/** Makes this node the first of a new network, with an app key that is bound to its models. */
export async function createNetwork(
  database: NetworkDatabase,
  options: CreateOptions = {},
): Promise<void> {
  const { node, core, book } = database.store;
  const random = (): Uint8Array => core.environment.crypto.random(KEY_SIZE);
  const { name, netKey = random(), appKey = random(), unicastRange } = options;
  const { address = (unicastRange ?? book.ranges[0]).low } = options;
  checkLength("appKey", appKey, KEY_SIZE);
  if (unicastRange !== undefined) checkUnicastRange(unicastRange);
  if (node.isProvisioned) {
    throw new MeshError("invalid-argument", "The node is in a network already; reset it first");
  }
  expectStored(node.provision({ address, netKey, deviceKey: random() }));
  resetOnFailure(node, () => {
    database.store.begin(name, unicastRange);
    database.addAppKey({ key: appKey });
    bindOwnModels(node);
    database.updateNode(address, { name: "xs-mesh", configComplete: true });
  });
}

export function checkUnicastRange({ low, high }: Range): void {
  checkRange("unicastRange.low", low, 1, 0x7fff);
  checkRange("unicastRange.high", high, low, 0x7fff);
}

/** As many keys as each model has room for, so that the clients can be used at once. */
export function bindOwnModels(node: MeshNode): void {
  for (const model of node.elements.flatMap(({ models }) => models)) {
    for (const index of node.appKeys.list()) model.bindings.add(index);
  }
}

/** Leaves no half of a network. */
export function resetOnFailure(node: MeshNode, action: () => void): void {
  try {
    action();
  } catch (error) {
    node.reset();
    throw error;
  }
}
