export type { BridgingEntry } from "./bridging-table.ts";
export { subnetBridge, type SubnetBridgeOptions } from "./subnet-bridge.ts";
