import { checkRange } from "../../core/support/errors.ts";
import { withDefaults } from "../properties/value-fields.ts";

/** The Time state (Mesh Model 5.1.1). */
export interface MeshTime {
  /** Since 2000-01-01T00:00:00 TAI. Setting 0 makes the time unknown. */
  readonly taiSeconds: number;
  /** In 256ths. */
  readonly subsecond: number;
  /** In steps of 10. 2,550 stands for that or more. */
  readonly uncertaintyMs: number;
  /** Whether the time comes straight from a trusted source. */
  readonly authority: boolean;
  /** TAI less UTC, in seconds. */
  readonly taiUtcDelta: number;
  /** East of UTC, in steps of 15. */
  readonly zoneOffsetMinutes: number;
}

/** Unless given, the time is exact, of an authority, in UTC, and 37 s ahead of that. */
export type TimeSetting = Pick<MeshTime, "taiSeconds"> & Partial<MeshTime>;

/** The next zone offset in minutes, or the next TAI-UTC delta in seconds. */
export interface TimeChange {
  readonly next: number;
  /** 0 if no change is known. */
  readonly atTaiSeconds: number;
}

export interface TimeChangeStatus extends TimeChange {
  readonly current: number;
}

/** Since the start of 2017. */
const TAI_UTC_DELTA = 37;
/** 2000-01-01T00:00:00 UTC */
const EPOCH_UNIX_MS = 946_684_800_000;
const LAST_UNIX_MS = 1_100_000_000_000_000;

export function completeTime(time: TimeSetting): MeshTime {
  const defaults: MeshTime = {
    taiSeconds: NaN,
    subsecond: 0,
    uncertaintyMs: 0,
    authority: true,
    taiUtcDelta: TAI_UTC_DELTA,
    zoneOffsetMinutes: 0,
  };
  return withDefaults(defaults, time, "A time");
}

type Instant = Pick<MeshTime, "taiSeconds" | "subsecond">;

/** Rounded up, so that `instantOf` gives the same subsecond back. */
export function taiMsOf({ taiSeconds, subsecond }: Instant): number {
  return taiSeconds * 1000 + Math.ceil((subsecond * 1000) / 256);
}

export function instantOf(taiMs: number): Instant {
  const ms = taiMs % 1000;
  return { taiSeconds: (taiMs - ms) / 1000, subsecond: Math.floor((ms * 256) / 1000) };
}

/** From milliseconds since 1970 in UTC, as `Date.now()` gives them. */
export function timeFromUnix(
  unixMs: number,
  taiUtcDelta = TAI_UTC_DELTA,
): Instant & Pick<MeshTime, "taiUtcDelta"> {
  checkRange("unixMs", unixMs, EPOCH_UNIX_MS, LAST_UNIX_MS);
  return { ...instantOf(unixMs - EPOCH_UNIX_MS + taiUtcDelta * 1000), taiUtcDelta };
}

export function timeToUnix(time: Instant & Pick<MeshTime, "taiUtcDelta">): number {
  return taiMsOf(time) - time.taiUtcDelta * 1000 + EPOCH_UNIX_MS;
}
