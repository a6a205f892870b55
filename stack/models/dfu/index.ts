export {
  DistributionPhase,
  DistributionStatus,
  UpdateEffect,
  UpdatePhase,
  UpdateStatus,
  UploadPhase,
} from "./dfu-codes.ts";
export { DistributionError, FirmwareDistributionClient } from "./distribution-client.ts";
export { FirmwareDistributionServer } from "./distribution-server.ts";
export { FirmwareUpdateClient } from "./update-client.ts";
export type { Firmware } from "./update-run.ts";
export { FirmwareUpdateServer, type UpdatableImage } from "./update-server.ts";
