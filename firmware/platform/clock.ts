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
  private lastTicks = Time.ticks >>> 0;
  /** The time at which the tick counter was last 0. */
  private turnBeganAt = 0 - this.lastTicks;
  /** The running timers, soonest first. */
  next: BoardTimer | undefined = undefined;
  readonly alarm: SystemTimer;

  /** `Time.ticks` returns to 0 at `ticksPeriod`. */
  constructor(
    private readonly ticksPeriod: number,
    private readonly reportError: (error: unknown) => void,
  ) {
    this.alarm = SystemTimer.repeat(() => this.expire(), LONGEST_SLEEP_MS);
  }

  now(): number {
    const ticks = Time.ticks >>> 0;
    if (ticks < this.lastTicks) this.turnBeganAt += this.ticksPeriod;
    return this.turnBeganAt + (this.lastTicks = ticks);
  }

  createTimer(onExpiry: () => void): Timer {
    return new BoardTimer(this, onExpiry);
  }

  /** One timer a turn, so that the radio's events and promise jobs come in between. */
  private expire(): void {
    let timer = this.next;
    if (timer !== undefined && timer.dueAt <= this.now()) {
      timer.stop();
      try {
        timer.onExpiry();
      } catch (error) {
        this.reportError(error);
      }
      timer = this.next;
    }
    const ms = timer === undefined ? LONGEST_SLEEP_MS : timer.dueAt - this.now();
    const bounded = ms < 0 ? 0 : ms > LONGEST_SLEEP_MS ? LONGEST_SLEEP_MS : ms;
    SystemTimer.schedule(this.alarm, bounded, LONGEST_SLEEP_MS);
  }
}

const STOPPED = -1;

/** Each relayed PDU starts several timers, so their methods make as few calls as they can. */
class BoardTimer implements Timer {
  dueAt = STOPPED;
  next: BoardTimer | undefined = undefined;

  constructor(
    private readonly clock: BoardClock,
    readonly onExpiry: () => void,
  ) {}

  start(delayMs: number): void {
    if (this.dueAt !== STOPPED) this.stop();
    const clock = this.clock;
    const delay = delayMs > 0 ? (delayMs === (delayMs | 0) ? delayMs : Math.ceil(delayMs)) : 0;
    const dueAt = (this.dueAt = clock.now() + delay);
    let previous: BoardClock | BoardTimer = clock;
    let next = clock.next;
    for (; next !== undefined && next.dueAt <= dueAt; next = next.next) previous = next;
    this.next = next;
    previous.next = this;
    // The alarm is never further away than the longest sleep.
    if (previous === clock && delay < LONGEST_SLEEP_MS) {
      SystemTimer.schedule(clock.alarm, delay, LONGEST_SLEEP_MS);
    }
  }

  /** The alarm stays as it is: to wake once for nothing costs less than to set it each time. */
  stop(): void {
    if (this.dueAt === STOPPED) return;
    let previous: BoardClock | BoardTimer = this.clock;
    while (previous.next !== this) previous = previous.next!;
    previous.next = this.next;
    this.next = undefined;
    this.dueAt = STOPPED;
  }
}
