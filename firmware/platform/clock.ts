import Time from "time";
import SystemTimer from "timer";
import type { Clock, Timer } from "xs-mesh/porting";

/** Waking this often keeps `now` from missing a whole turn of the tick counter. */
const LONGEST_SLEEP_MS = 3_600_000;

/**
 * All timers wait in one list for one of Moddable's. Those are never collected and cannot be
 * started again once they have fired, whereas the stack keeps some timers for life and drops others.
 */
export class BoardClock implements Clock {
  private elapsed = 0;
  private lastTicks = Time.ticks >>> 0;
  /** The running timers, soonest first. */
  private first: BoardTimer | undefined = undefined;
  private readonly alarm: SystemTimer;

  /** `Time.ticks` returns to 0 at `ticksPeriod`. */
  constructor(
    private readonly ticksPeriod: number,
    private readonly reportError: (error: unknown) => void,
  ) {
    this.alarm = SystemTimer.repeat(() => this.expire(), LONGEST_SLEEP_MS);
  }

  now(): number {
    const ticks = Time.ticks >>> 0;
    const step = ticks - this.lastTicks;
    this.lastTicks = ticks;
    return (this.elapsed += step < 0 ? step + this.ticksPeriod : step);
  }

  createTimer(onExpiry: () => void): Timer {
    return new BoardTimer(this, onExpiry);
  }

  add(timer: BoardTimer, delayMs: number): void {
    const delay = delayMs > 0 ? Math.ceil(delayMs) : 0;
    const dueAt = (timer.dueAt = this.now() + delay);
    let previous: BoardTimer | undefined;
    let next = this.first;
    while (next !== undefined && next.dueAt <= dueAt) {
      previous = next;
      next = next.next;
    }
    timer.next = next;
    if (previous === undefined) {
      this.first = timer;
      this.sleep(delay);
    } else {
      previous.next = timer;
    }
  }

  /** The alarm stays as it is: to wake once for nothing costs less than to set it each time. */
  remove(timer: BoardTimer): void {
    if (this.first === timer) {
      this.first = timer.next;
    } else {
      let previous = this.first!;
      while (previous.next !== timer) previous = previous.next!;
      previous.next = timer.next;
    }
    timer.next = undefined;
  }

  /** One timer a turn, so that the radio's events and promise jobs come in between. */
  private expire(): void {
    const timer = this.first;
    if (timer !== undefined && timer.dueAt <= this.now()) {
      timer.stop();
      try {
        timer.onExpiry();
      } catch (error) {
        this.reportError(error);
      }
    }
    this.sleep(this.first === undefined ? LONGEST_SLEEP_MS : this.first.dueAt - this.now());
  }

  private sleep(ms: number): void {
    const bounded = ms < 0 ? 0 : ms > LONGEST_SLEEP_MS ? LONGEST_SLEEP_MS : ms;
    SystemTimer.schedule(this.alarm, bounded, LONGEST_SLEEP_MS);
  }
}

class BoardTimer implements Timer {
  dueAt = 0;
  next: BoardTimer | undefined = undefined;
  private isRunning = false;

  constructor(
    private readonly clock: BoardClock,
    readonly onExpiry: () => void,
  ) {}

  start(delayMs: number): void {
    if (this.isRunning) this.clock.remove(this);
    this.isRunning = true;
    this.clock.add(this, delayMs);
  }

  stop(): void {
    if (this.isRunning) this.clock.remove(this);
    this.isRunning = false;
  }
}
