export {
  DistributionPhase,
  DistributionStatus,
  UpdateEffect,
  UpdatePhase,
  UpdateStatus,
  UploadPhase,
} from "./dfu-codes.ts";
export {
  DistributionError,
  type DistributionParameters,
  FirmwareDistributionClient,
} from "./distribution-client.ts";
export {
  FirmwareDistributionServer,
  type FirmwareDistributionServerOptions,
} from "./distribution-server.ts";
export { FirmwareUpdateClient, type UpdateOptions, type UpdateResult } from "./update-client.ts";
export type { Firmware } from "./update-run.ts";
export { FirmwareUpdateServer, type UpdatableImage } from "./update-server.ts";
