import type { RadioTiming } from "xs-mesh/porting";

/** The timing of a Bluetooth controller, and of the path between it and the stack. */
export interface ControllerProfile {
  /** From the command to advertise to the first packet: this, and up to `startJitterUs` more. */
  readonly startLatencyUs: number;
  readonly startJitterUs: number;
  /** From an event in the controller to the call that tells the stack. */
  readonly reportLatencyUs: number;
  /** The stack's own work on a network PDU. It and all later reports wait for so long. */
  readonly pduWorkUs: number;
  /** Whether the stack hears of the start at its command, and not at the first packet. */
  readonly reportsStartEarly: boolean;
  /** For a controller that cannot count events: how long advertising stays on for the first. */
  readonly holdUs: number;
  /** Whether the receiver is also deaf from the command to advertise to the first packet. */
  readonly isDeafUntilStart: boolean;
  /** The silence between the three packets of an advertising event. */
  readonly channelGapUs: number;
  /** A shorter advertising interval is raised to this. */
  readonly shortestIntervalUs: number;
  /** The scanner moves to the next channel at each interval, and listens for the window. */
  readonly scanIntervalUs: number;
  readonly scanWindowUs: number;
  /**
   * If given, the interval while the controller advertises, connects or has a connection, with the
   * same gap between windows. The scanner then starts afresh at the end of advertising.
   */
  readonly sharedScanIntervalUs?: number;
  /** What the Radio port promises the stack. */
  readonly timing?: Omit<RadioTiming, "reportAgeMs">;
  /** How long the receiver stays deaf after the command to scan, and after advertising. */
  readonly scanLatencyUs: number;
  /** The largest ATT_MTU. A connection has the smaller of its two ends'. */
  readonly mtu: number;
  /** How many clients can be connected to the GATT server at once. */
  readonly connections: number;
  /** Notifications or writes that can wait in the controller, for each connection. */
  readonly linkBuffers: number;
  /** What the GATT client asks for. */
  readonly connectionIntervalUs: number;
  readonly supervisionTimeoutUs: number;
}

/** Plausible figures for a controller on the stack's own chip. None was measured on a radio. */
export const DEFAULT_PROFILE: ControllerProfile = Object.freeze({
  startLatencyUs: 500,
  startJitterUs: 1000,
  reportLatencyUs: 200,
  pduWorkUs: 0,
  reportsStartEarly: false,
  holdUs: 0,
  isDeafUntilStart: false,
  channelGapUs: 150,
  shortestIntervalUs: 20_000,
  scanIntervalUs: 100_000,
  scanWindowUs: 99_850,
  scanLatencyUs: 150,
  mtu: 69,
  connections: 2,
  linkBuffers: 4,
  connectionIntervalUs: 30_000,
  supervisionTimeoutUs: 4_000_000,
});

/** What firmware/native does on both chips. docs/performance.md gives each figure's source. */
const FIRMWARE_PROFILE: ControllerProfile = Object.freeze({
  ...DEFAULT_PROFILE,
  reportLatencyUs: 300,
  pduWorkUs: 1500,
  reportsStartEarly: true,
  scanIntervalUs: 20_000,
  scanWindowUs: 20_000 - 760,
  scanLatencyUs: 760,
  connectionIntervalUs: 50_000,
});

/** The S140 SoftDevice starts an advertiser after a random 3 to 13 ms. */
export const NRF52840_PROFILE: ControllerProfile = Object.freeze({
  ...FIRMWARE_PROFILE,
  startLatencyUs: 600 + 3000,
  startJitterUs: 10_000,
  isDeafUntilStart: true,
  scanIntervalUs: 100_000,
  scanWindowUs: 100_000 - 760,
  sharedScanIntervalUs: 20_000,
  timing: Object.freeze({ leastStartMs: 3, longestEventMs: 17, endsPromptly: true }),
  connections: 1,
});

/** NimBLE advertises for 30 ms and a tick. The event may fall anywhere in that time. */
export const ESP32_PROFILE: ControllerProfile = Object.freeze({
  ...FIRMWARE_PROFILE,
  startLatencyUs: 600 + 1000,
  startJitterUs: 27_000,
  holdUs: 600 + 1000 + 31_000,
  timing: Object.freeze({ leastStartMs: 0, longestEventMs: 33, endsPromptly: false }),
});
