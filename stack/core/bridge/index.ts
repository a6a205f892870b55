export { subnetBridge } from "./subnet-bridge.ts";
