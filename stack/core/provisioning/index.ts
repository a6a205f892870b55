export { ProvisioningError, ProvisioningErrorCode } from "./errors.ts";
export { provisionee, type ProvisioneeOptions } from "./provisionee.ts";
export { provisioner, type ProvisionOptions } from "./provisioner.ts";
