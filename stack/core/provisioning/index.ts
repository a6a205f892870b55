export { ProvisioningError, ProvisioningErrorCode } from "./errors.ts";
export { provisionee } from "./provisionee.ts";
export { provisioner } from "./provisioner.ts";
