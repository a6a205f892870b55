import { checkRange, MeshError } from "../support/errors.ts";
import {
  type Criteria,
  LONGEST_POLL_TIMEOUT_MS,
  SHORTEST_POLL_TIMEOUT_MS,
  SHORTEST_RECEIVE_DELAY_MS,
} from "./control-messages.ts";

/** When Friend Requests go out. The wait doubles after each one that finds no friend. */
export interface SearchSchedule {
  /** The first wait; 2,000 unless given. */
  readonly requestIntervalMs: number;
  /** 600,000 unless given. The same as `requestIntervalMs` gives no back-off. */
  readonly longestRequestIntervalMs: number;
  /** After so many the node gives up until `search()`. Infinity unless given. */
  readonly requests: number;
}

export interface LowPowerOptions extends Partial<Criteria>, Partial<SearchSchedule> {
  /** True unless given. */
  readonly enabled?: boolean;
  /** True unless given. Without it the app must call `poll()` within each poll time-out. */
  readonly automaticPolling?: boolean;
  /** The friend gives the node up after so long without a poll; 60,000 unless given. */
  readonly pollTimeoutMs?: number;
  /** How long a message may wait at the friend. A third of the time-out unless given. */
  readonly pollIntervalMs?: number;
  /** The time that the friend gets to prepare each reply, 10 to 255; 100 unless given. */
  readonly receiveDelayMs?: number;
}

export type LowPowerSettings = Required<LowPowerOptions>;

/** Friend Requests must be more than 1.1 s apart (3.6.6.4.1), which listening for offers takes. */
export function checkSchedule(schedule: SearchSchedule): void {
  const { requestIntervalMs, longestRequestIntervalMs, requests } = schedule;
  checkRange("requestIntervalMs", requestIntervalMs, 1, 0x7fffffff);
  checkRange("longestRequestIntervalMs", longestRequestIntervalMs, requestIntervalMs, 0x7fffffff);
  if (requests !== Infinity) checkRange("requests", requests, 1, 0x7fffffff);
}

export function checkPollInterval(pollIntervalMs: number, pollTimeoutMs: number): void {
  checkRange("pollIntervalMs", pollIntervalMs, 1, pollTimeoutMs - 1);
}

export function resolveLowPowerOptions(options: LowPowerOptions): LowPowerSettings {
  const { pollTimeoutMs = 60_000, requestIntervalMs = 2000 } = options;
  const settings = {
    enabled: options.enabled ?? true,
    automaticPolling: options.automaticPolling ?? true,
    pollTimeoutMs,
    pollIntervalMs: options.pollIntervalMs ?? Math.floor(pollTimeoutMs / 3),
    receiveDelayMs: options.receiveDelayMs ?? 100,
    rssiFactor: options.rssiFactor ?? 1,
    receiveWindowFactor: options.receiveWindowFactor ?? 1,
    minimumQueueSize: options.minimumQueueSize ?? 4,
    requestIntervalMs,
    longestRequestIntervalMs:
      options.longestRequestIntervalMs ?? Math.max(600_000, requestIntervalMs),
    requests: options.requests ?? Infinity,
  };
  checkRange("pollTimeoutMs", pollTimeoutMs, SHORTEST_POLL_TIMEOUT_MS, LONGEST_POLL_TIMEOUT_MS);
  checkPollInterval(settings.pollIntervalMs, pollTimeoutMs);
  checkRange("receiveDelayMs", settings.receiveDelayMs, SHORTEST_RECEIVE_DELAY_MS, 255);
  checkSchedule(settings);
  checkChoice("rssiFactor", settings.rssiFactor, [1, 1.5, 2, 2.5]);
  checkChoice("receiveWindowFactor", settings.receiveWindowFactor, [1, 1.5, 2, 2.5]);
  checkChoice("minimumQueueSize", settings.minimumQueueSize, [2, 4, 8, 16, 32, 64, 128]);
  return settings;
}

function checkChoice(name: string, value: number, choices: number[]): void {
  if (choices.includes(value)) return;
  throw new MeshError(
    "invalid-argument",
    `${name} must be one of ${choices.join(", ")}, not ${value}`,
  );
}
