export {
  GenericClientPropertyServer,
  type GenericClientPropertyServerOptions,
} from "./client-property-server.ts";
export * from "./common-properties.ts";
export {
  type DeviceProperty,
  rawProperty,
  scalarProperty,
  seriesProperty,
  type SeriesProperty,
} from "./device-property.ts";
export {
  GenericPropertyClient,
  type PropertyChange,
  type PropertyKind,
  type PropertyValue,
} from "./property-client.ts";
export {
  GenericUserPropertyServer,
  type GenericUserPropertyServerOptions,
} from "./property-servers.ts";
export { type PropertyAccess, PropertyState, type PropertyStateOptions } from "./property-state.ts";
export type { ScalarFormat } from "./scalar.ts";
