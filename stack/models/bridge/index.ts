export { BridgeConfigurationClient } from "./bridge-client.ts";
export { BridgeConfigurationServer } from "./bridge-server.ts";
