export { GenericBatteryClient } from "./battery-client.ts";
export {
  type BatteryStatus,
  GenericBatteryServer,
  type GenericBatteryServerOptions,
} from "./battery-server.ts";
export { GenericLocationClient } from "./location-client.ts";
export type { GlobalLocation, LocalLocation } from "./location-fields.ts";
export { GenericLocationServer, type GenericLocationServerOptions } from "./location-server.ts";
