/** Mesh Configuration Database files. */

export { keysOf, loadNetworkFile, readNetworkFile, saveNetworkFile } from "./files.ts";
export {
  formatNetwork,
  type NetworkFile,
  readNetwork,
  SCHEMA_IDS,
  type SchemaVersion,
} from "./network-json.ts";
export { writePrivateFile } from "./private-file.ts";
export { describeNetwork, summarize } from "./summary.ts";
