export { RemoteProvisioningError } from "./codes.ts";
export { RemoteProvisioningClient } from "./remote-client.ts";
export { RemoteProvisioningServer } from "./remote-server.ts";
