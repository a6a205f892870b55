export { SarConfigurationClient } from "./sar-client.ts";
export { SarConfigurationServer } from "./sar-server.ts";
