export { ConfigurationClient } from "./configuration-client.ts";
export { ConfigurationServer } from "./configuration-server.ts";
export { HealthClient } from "./health-client.ts";
export { HealthFault } from "./health-faults.ts";
export { HealthServer } from "./health-server.ts";
export { StatusError } from "./status-error.ts";
