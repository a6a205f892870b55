export { GenericBatteryClient } from "./battery-client.ts";
export { GenericBatteryServer } from "./battery-server.ts";
export { GenericLocationClient } from "./location-client.ts";
export { GenericLocationServer } from "./location-server.ts";
