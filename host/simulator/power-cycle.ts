import type { Clock } from "xs-mesh/porting";
import { TimelineEvent, type Timeline } from "./timeline.ts";

/**
 * A device's time from power on to power off. The node that was made in it stays in memory
 * afterwards, so each port asks here whether the node may still have an effect.
 */
export class PowerCycle {
  powered = true;
  private readonly startUs: number;

  constructor(
    private readonly timeline: Timeline,
    private readonly name: string,
  ) {
    this.startUs = timeline.nowUs;
  }

  get nowUs(): number {
    return this.timeline.nowUs;
  }

  /** Calls into the node after a delay, if it has power then. */
  post(delayUs: number, call: () => void): void {
    this.timeline.after(delayUs, () => this.enter(call));
  }

  /** Counts from power on, so a node that stores a time and trusts it later is found out. */
  clockAt(timeUs: number): number {
    return Math.floor((timeUs - this.startUs) / 1000);
  }

  createClock(): Clock {
    const timeline = this.timeline;
    return {
      now: () => this.clockAt(timeline.nowUs),
      createTimer: (onExpiry) => {
        const event = new TimelineEvent(() => this.enter(onExpiry));
        return {
          start: (delayMs) => {
            if (!Number.isFinite(delayMs)) throw new RangeError(`A timer of ${delayMs} ms`);
            if (this.powered) timeline.schedule(event, Math.max(0, Math.ceil(delayMs * 1000)));
          },
          stop: () => timeline.cancel(event),
        };
      },
    };
  }

  private enter(call: () => void): void {
    if (!this.powered) return;
    this.timeline.mayHaveJobs = true;
    try {
      call();
    } catch (cause) {
      if (!this.powered) return;
      const seconds = this.timeline.nowUs / 1e6;
      throw new Error(`${this.name} crashed at ${seconds} s: ${String(cause)}`, { cause });
    }
  }
}
