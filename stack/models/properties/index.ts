export { GenericClientPropertyServer } from "./client-property-server.ts";
export * from "./common-properties.ts";
export {
  type DeviceProperty,
  rawProperty,
  scalarProperty,
  seriesProperty,
} from "./device-property.ts";
export { GenericPropertyClient } from "./property-client.ts";
export { GenericUserPropertyServer } from "./property-servers.ts";
export { PropertyState } from "./property-state.ts";
