export type { SensorCadence } from "./cadence.ts";
export { SensorClient, type SensorReadings } from "./sensor-client.ts";
export type { SensorDescriptor } from "./sensor-fields.ts";
export { SensorServer, type SensorServerOptions } from "./sensor-server.ts";
export type { SensorOptions } from "./sensor.ts";
export type { SensorColumn } from "./series.ts";
