import { MeshError, type MeshNode, networkDatabase } from "xs-mesh";
import { importNetwork, type ImportOptions, type NetworkDescription } from "#wire";
import type { Keys } from "../decoder/index.ts";
import { printable, readJsonFile } from "../input/index.ts";
import {
  formatNetwork,
  type NetworkFile,
  now,
  readNetwork,
  type SchemaVersion,
} from "./network-json.ts";
import { writePrivateFile } from "./private-file.ts";

/** Throws an `InputError` that names the file and the places. */
export function readNetworkFile(path: string): NetworkFile {
  return readNetwork(readJsonFile(path));
}

/** Makes the node a provisioner of the file's network, or brings its database up to date. */
export function loadNetworkFile(
  node: MeshNode,
  path: string,
  options?: ImportOptions,
): NetworkFile {
  const database = networkDatabase(node);
  const file = readNetworkFile(path);
  try {
    importNetwork(database, file.network, options);
  } catch (cause) {
    if (!(cause instanceof MeshError)) throw cause;
    throw new MeshError(cause.code, `${printable(path)}: ${cause.message}`, { cause });
  }
  return file;
}

export function saveNetworkFile(node: MeshNode, path: string, version?: SchemaVersion): void {
  const network = { ...networkDatabase(node).export(), timestamp: now() };
  writePrivateFile(path, formatNetwork(network, version));
}

/** For the decoder: every key and label, the old keys of a Key Refresh too. */
export function keysOf(network: NetworkDescription): Required<Omit<Keys, "deviceKeys">> {
  const distinct = (values: unknown[]): Uint8Array[] => {
    const octets = values.filter((value) => value instanceof Uint8Array);
    return [...new Map(octets.map((value) => [value.join(), value])).values()];
  };
  const models = network.nodes.flatMap(({ elements }) => elements.flatMap(({ models }) => models));
  return {
    netKeys: distinct(network.netKeys.flatMap(({ key, oldKey }) => [key, oldKey])),
    appKeys: distinct(network.appKeys.flatMap(({ key, oldKey }) => [key, oldKey])),
    nodes: network.nodes.flatMap(({ address, deviceKey }) =>
      deviceKey ? { address, deviceKey } : [],
    ),
    // The standard has it only in exclusions.
    ivIndex: network.exclusions.reduce(
      (highest, { ivIndex }) => Math.max(highest, ivIndex),
      typeof network.ivIndex === "number" ? network.ivIndex : 0,
    ),
    labels: distinct([
      ...network.groups.map(({ address }) => address),
      ...models.flatMap(({ subscribe, publish }) => [...subscribe, publish?.address]),
    ]),
  };
}
