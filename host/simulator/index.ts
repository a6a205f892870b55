/** The simulator. It uses nothing of Node, so a scenario gives the same bytes on XS. */

export { Air } from "./air.ts";
export type { AirOptions, ControllerOptions, DeviceOptions, Duration } from "./air.ts";
export { ESP32_PROFILE, NRF52840_PROFILE } from "./controller-profile.ts";
export type { ControllerProfile } from "./controller-profile.ts";
export type { Advertising, Controller, Initiation } from "./controller.ts";
export type { App, CryptoFactory, Device } from "./device.ts";
export { Flash } from "./flash.ts";
export type { Link, LinkTiming } from "./link.ts";
export type { Packet, Position, Station } from "./medium.ts";
export { encodePcap } from "./pcap.ts";
