export { createNetwork } from "./create-network.ts";
export { addDevice, addToGroup, configureNode, removeNode, scanForDevices } from "./device-jobs.ts";
export type { NetworkDescription, NodeEntry } from "./entries.ts";
export { importNetwork, type ImportOptions } from "./import-network.ts";
export type { Progress } from "./job.ts";
export { refreshKeys } from "./key-refresh.ts";
export { type NetworkDatabase, networkDatabase } from "./network-database.ts";
