import type { BoundStates } from "./bound-states.ts";
import {
  AT_ONCE,
  LONG_TRANSITION_MS,
  LONGEST_TRANSITION_MS,
  type Timing,
} from "./transition-fields.ts";

export interface Range {
  readonly minimum: number;
  readonly maximum: number;
}

/** What the specification says of a state. The range leaves out the zero of `hasOff`. */
export interface StateKind extends Range {
  /** The name of the state's field in messages, and that of its target's. */
  readonly name: string;
  readonly targetName: string;
  /** Marks the state in stored records. */
  readonly key: number;
  /** The Default state as the device is shipped. */
  readonly initial: number;
  /** Zero means off, and Generic OnOff is bound to it. */
  readonly hasOff?: boolean;
  readonly wraps?: boolean;
  /** No Range state is bound to it. */
  readonly hasNoRange?: boolean;
  /** Generic Level covers the configured range, not 65,536 values. */
  readonly levelSpansRange?: boolean;
}

/** In a mask of states: whether the state that has an off is on. */
export const ON_OFF = 1;
/** The time between the steps of a transition, at least. */
export const STEP_MS = 20;

/**
 * A number that moves to its target (Mesh Model 1.4.1). The states that are bound to it are views
 * of it. Nobody hears of a change before `group.commit()`.
 */
export class State {
  present: number;
  /** Equals `present` at rest. */
  target: number;
  /** Where the transition began. */
  from = 0;
  /** The change in a millisecond. */
  rate = 0;
  /** The transition is a Generic Move, which has a speed and no set end. */
  isMove = false;
  /** The Last, Default and Range states. */
  last: number;
  defaultValue: number;
  minimum: number;
  maximum: number;
  private startsAt = 0;
  private endsAt = 0;
  private hasStarted = false;
  /** The bits of what has changed and is not published yet. Never 0 in a transition. */
  private untold = 0;

  constructor(
    readonly group: BoundStates,
    readonly bit: number,
    readonly kind: StateKind,
    /** What the product can do. The Range state stays inside it. */
    readonly limits: Range,
  ) {
    this.last = kind.maximum;
    this.defaultValue = kind.initial;
    this.minimum = limits.minimum;
    this.maximum = limits.maximum;
    this.present = this.target = this.limit(kind.initial);
  }

  get isMoving(): boolean {
    return (this.group.moving & this.bit) !== 0;
  }

  /** Undefined at rest, and null if it is not known. */
  get remainingMs(): number | null | undefined {
    if (!this.isMoving) return undefined;
    if (this.isMove) return null;
    return Math.max(0, Math.min(this.endsAt - this.group.clock.now(), LONGEST_TRANSITION_MS));
  }

  /** The binding with the Range state. */
  limit(value: number): number {
    if (value > this.maximum) return this.maximum;
    return value >= this.minimum || (value === 0 && this.kind.hasOff) ? value : this.minimum;
  }

  /** Starts a transition in place of any other. */
  aim(value: number, timing: Timing): void {
    const group = this.group;
    const target = this.limit(value);
    if (target !== this.target || this.isMove) {
      group.redirected |= this.bit;
      this.target = target;
      this.isMove = false;
    }
    const durationMs = timing.transitionTimeMs ?? group.defaultTransition.transitionTimeMs;
    if (target === this.present || !(durationMs || timing.delayMs)) return this.arrive();
    let distance = target - this.present;
    // The shorter way round a whole circle.
    if (this.kind.wraps && this.maximum - this.minimum === 0xffff)
      distance = (distance << 16) >> 16;
    this.begin(distance / durationMs, timing.delayMs, durationMs);
  }

  /** Moves at `rate` to the end of the range, or for ever if the state wraps. */
  move(rate: number, delayMs?: number): void {
    const { wraps, hasOff } = this.kind;
    const target = rate > 0 ? this.maximum : hasOff ? 0 : this.minimum;
    const durationMs = wraps ? Infinity : Math.ceil((target - this.present) / rate);
    if (durationMs <= 0) return this.aim(target, AT_ONCE);
    this.target = target;
    this.isMove = true;
    this.group.redirected |= this.bit;
    this.begin(rate, delayMs, durationMs);
  }

  /** A controller's output: it is not stored, leaves the scene alone, and is published if final. */
  drive(value: number, isFinal: boolean): void {
    this.isMove = false;
    this.group.moving &= ~this.bit;
    this.show((this.target = this.limit(value)));
    if (isFinal) this.tell();
  }

  /** Takes a step of the transition, and gives the time to the next. */
  advance(now: number): number {
    if (now < this.startsAt) return this.startsAt - now;
    if (now >= this.endsAt) {
      // What was stored of a Move is a value on its way, and not its end.
      if (this.isMove) this.group.redirected |= this.bit;
      this.isMove = false;
      this.arrive();
      return Infinity;
    }
    const { minimum, maximum, rate } = this;
    let value = Math.round(this.from + rate * (now - this.startsAt));
    if (this.kind.wraps) {
      const span = maximum - minimum + 1;
      value = minimum + ((((value - minimum) % span) + span) % span);
    }
    // Never zero: it is on from the start of a transition and until its end (3.1.1.1).
    this.show(Math.max(minimum, Math.min(value, maximum)));
    if (!this.hasStarted && this.endsAt - now > LONG_TRANSITION_MS) this.group.due |= this.untold;
    this.hasStarted = true;
    return Math.min(this.endsAt - now, Math.max(STEP_MS, Math.round(1 / Math.abs(rate))));
  }

  private begin(rate: number, delayMs: number | undefined, durationMs: number): void {
    this.from = this.present;
    this.rate = rate;
    this.startsAt = this.group.clock.now() + (delayMs ?? 0);
    this.endsAt = this.startsAt + durationMs;
    this.hasStarted = false;
    this.group.moving |= this.bit;
    this.untold |= this.bitsOfChangeTo(this.target);
  }

  /** Every Set without a transition comes here, so it repeats a little to save calls. */
  private arrive(): void {
    const { group, bit, target, present } = this;
    const hasOff = this.kind.hasOff;
    let bits = 0;
    if (target !== present) bits = hasOff && (target === 0 || present === 0) ? bit | ON_OFF : bit;
    this.present = target;
    group.changed |= bits;
    group.due |= bits;
    if (this.untold !== 0) {
      group.moving &= ~bit;
      this.tell();
    }
    if (hasOff && target !== 0 && target !== this.last) {
      this.last = target;
      group.keeper?.storeSoon();
    }
  }

  private show(value: number): void {
    if (value === this.present) return;
    const bits = this.bitsOfChangeTo(value);
    this.present = value;
    this.untold |= bits;
    this.group.changed |= bits;
  }

  private tell(): void {
    this.group.due |= this.untold;
    this.untold = 0;
  }

  private bitsOfChangeTo(value: number): number {
    return (value === 0 || this.present === 0) && this.kind.hasOff ? this.bit | ON_OFF : this.bit;
  }
}
