export { SensorClient, type SensorReadings } from "./sensor-client.ts";
export { SensorServer } from "./sensor-server.ts";
