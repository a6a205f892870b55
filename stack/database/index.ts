export { createNetwork } from "./create-network.ts";
export { addDevice, addToGroup, configureNode, removeNode, scanForDevices } from "./device-jobs.ts";
export { refreshKeys } from "./key-refresh.ts";
export { type NetworkDatabase, networkDatabase } from "./network-database.ts";
