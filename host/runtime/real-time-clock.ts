import type { Clock, Timer } from "xs-mesh/porting";

/** `setTimeout` takes any longer delay for 1 ms. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

/** The Clock port on monotonic time. Its timers do not keep the process alive. */
export class RealTimeClock implements Clock {
  private isStopped = false;

  constructor(private readonly reportError: (error: unknown) => void) {}

  now(): number {
    return Math.floor(performance.now());
  }

  /** No timer expires after this. */
  stop(): void {
    this.isStopped = true;
  }

  createTimer(onExpiry: () => void): Timer {
    let timeout: NodeJS.Timeout | undefined;
    let dueAt = 0;
    const wait = (): void => {
      timeout = setTimeout(wake, Math.min(Math.max(dueAt - this.now(), 0), LONGEST_TIMEOUT_MS));
      timeout.unref();
    };
    const wake = (): void => {
      if (this.isStopped) return;
      // Node rounds its time, so even a short timeout can come a little early.
      if (this.now() < dueAt) return wait();
      try {
        onExpiry();
      } catch (error) {
        this.reportError(error);
      }
    };
    return {
      start: (delayMs) => {
        clearTimeout(timeout);
        dueAt = this.now() + delayMs;
        wait();
      },
      stop: () => clearTimeout(timeout),
    };
  }
}
