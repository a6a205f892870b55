import {
  importNetwork,
  type ImportOptions,
  MeshError,
  type MeshNode,
  networkDatabase,
  type NetworkDescription,
} from "xs-mesh";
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

/** The IV Index as far as a file tells it. The standard has it only in exclusions. */
export function ivIndexOf({ ivIndex, exclusions }: NetworkDescription): number {
  const own = typeof ivIndex === "number" ? ivIndex : 0;
  return exclusions.reduce((highest, list) => Math.max(highest, list.ivIndex), own);
}

/** Every key and label, the old keys of a Key Refresh too. */
export function keysOf(
  network: NetworkDescription,
): Record<"netKeys" | "appKeys" | "deviceKeys" | "labels", Uint8Array[]> {
  const distinct = (values: unknown[]): Uint8Array[] => {
    const octets = values.filter((value) => value instanceof Uint8Array);
    return [...new Map(octets.map((value) => [value.join(), value])).values()];
  };
  const models = network.nodes.flatMap(({ elements }) => elements.flatMap(({ models }) => models));
  return {
    netKeys: distinct(network.netKeys.flatMap(({ key, oldKey }) => [key, oldKey])),
    appKeys: distinct(network.appKeys.flatMap(({ key, oldKey }) => [key, oldKey])),
    deviceKeys: distinct(network.nodes.map(({ deviceKey }) => deviceKey)),
    labels: distinct([
      ...network.groups.map(({ address }) => address),
      ...models.flatMap(({ subscribe, publish }) => [...subscribe, publish?.address]),
    ]),
  };
}
