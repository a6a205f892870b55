/** The Time state as a function of the node's clock, so that no timer has to keep it. */

import {
  instantOf,
  type MeshTime,
  taiMsOf,
  type TimeChange,
  type TimeChangeStatus,
} from "./mesh-time.ts";
import { LAST_TAI_SECOND, MOST_UNCERTAINTY_MS } from "./time-fields.ts";

/** The zone offset or the TAI-UTC delta, with its next change (Mesh Model 5.1.1.7.1, 5.1.1.10.1). */
export class ChangingOffset {
  change: TimeChange | undefined;
  private current = 0;
  /** False once a time after the change has been set: the offset that came with it is newer. */
  private applies = false;

  at(taiSeconds: number): number {
    return this.applies && taiSeconds >= this.change!.atTaiSeconds
      ? this.change!.next
      : this.current;
  }

  status(taiSeconds: number): TimeChangeStatus {
    const current = this.at(taiSeconds);
    const { next = current, atTaiSeconds = 0 } = this.change ?? {};
    return { current, next, atTaiSeconds };
  }

  /** Infinity if no change is to come. */
  nextChangeAfter(taiSeconds: number): number {
    const at = this.change?.atTaiSeconds ?? 0;
    return at > taiSeconds ? at : Infinity;
  }

  setCurrent(current: number, taiSeconds: number): void {
    this.current = current;
    this.applies = this.nextChangeAfter(taiSeconds) !== Infinity;
  }

  /** One whose time has passed applies at once. */
  setChange(change: TimeChange | undefined, taiSeconds: number): void {
    this.current = this.at(taiSeconds);
    this.change = change;
    this.applies = change !== undefined && change.atTaiSeconds !== 0;
  }
}

export class TimeState {
  readonly zone = new ChangingOffset();
  readonly delta = new ChangingOffset();
  /** The time when it was last set; 0 for unknown. */
  private setToMs = 0;
  private setAt = 0;
  private uncertaintyMs = 0;
  private authority = false;

  constructor(private readonly driftPpm: number) {}

  /** 0 while the time is not known. */
  taiMs(now: number): number {
    if (this.setToMs === 0) return 0;
    return Math.min(this.setToMs + now - this.setAt, LAST_TAI_SECOND * 1000 + 999);
  }

  taiSeconds(now: number): number {
    return Math.floor(this.taiMs(now) / 1000);
  }

  get(now: number): MeshTime | undefined {
    if (this.setToMs === 0) return undefined;
    const instant = instantOf(this.taiMs(now));
    const driftMs = Math.floor(((now - this.setAt) * this.driftPpm) / 1_000_000);
    return {
      ...instant,
      uncertaintyMs: Math.min(this.uncertaintyMs + driftMs, MOST_UNCERTAINTY_MS),
      authority: this.authority,
      taiUtcDelta: this.delta.at(instant.taiSeconds),
      zoneOffsetMinutes: this.zone.at(instant.taiSeconds),
    };
  }

  set(time: MeshTime, now: number): void {
    this.setToMs = time.taiSeconds === 0 ? 0 : taiMsOf(time);
    this.setAt = now;
    this.uncertaintyMs = time.uncertaintyMs;
    this.authority = time.authority;
    this.zone.setCurrent(time.zoneOffsetMinutes, time.taiSeconds);
    this.delta.setCurrent(time.taiUtcDelta, time.taiSeconds);
  }

  /** The last second before the delta grows is 23:59:60 UTC. */
  isLeapSecond(now: number): boolean {
    const taiSeconds = this.taiSeconds(now);
    return this.delta.at(taiSeconds + 1) > this.delta.at(taiSeconds);
  }

  /** Since 2000-01-01 on the local calendar. A leap second repeats the one before it. */
  localMs(now: number): number | undefined {
    if (this.setToMs === 0) return undefined;
    const taiSeconds = this.taiSeconds(now);
    const behind = this.delta.at(taiSeconds) + (this.isLeapSecond(now) ? 1 : 0);
    return this.taiMs(now) + (this.zone.at(taiSeconds) * 60 - behind) * 1000;
  }
}
