import type { Clock, Timer } from "../../platform.ts";
import { type State, STEP_MS } from "../shared/state.ts";
import { type LcEvent, type LcPhase, PHASES } from "./lc-phases.ts";
import type { LcProperties } from "./lc-properties.ts";
import { LcRegulator } from "./lc-regulator.ts";
import { fromLinear } from "./lightness-server.ts";

/** The regulator's summation interval outside a fade. In one it is `STEP_MS`. */
const REGULATOR_MS = 100;

export interface LcOwner {
  readonly properties: LcProperties;
  readonly occupancyMode: boolean;
  /** The machine is in a new phase, or at the start of the same, for `fadeMs` if that is a fade. */
  entered(fadeMs: number): void;
}

/** Runs the state machine and the regulator, and drives the light with the greater output. */
export class LcMachine {
  phase: LcPhase = "off";
  /** Undefined until a sensor reports. Till then it counts as dark, and nothing is regulated. */
  private ambientLux: number | undefined;
  private readonly regulator = new LcRegulator();
  private readonly phaseTimer: Timer;
  private readonly stepTimer: Timer;
  /** The interval that `stepTimer` runs with; 0 while it is stopped. */
  private stepMs = 0;
  private fadeMs = 0;
  private fadeEndsAt = 0;
  private initialLightness = 0;
  private initialLux = 0;

  constructor(
    private readonly owner: LcOwner,
    private readonly lightness: State,
    private readonly clock: Clock,
  ) {
    this.phaseTimer = clock.createTimer(() => this.handle("timer"));
    this.stepTimer = clock.createTimer(() => this.step());
  }

  /** Mode On, and with `isOn` Light On. That fades from the light as it is, so it does not blink. */
  start(isOn: boolean, fadeMs?: number): void {
    this.regulator.reset();
    this.enter(isOn ? "fadeOn" : "standby", fadeMs, this.lightness.present, 0);
  }

  /** Mode Off. The light stays as it is. */
  stop(): void {
    this.enter("off");
  }

  /** `fadeMs` is a message's time, in place of the property's. */
  handle(event: LcEvent, fadeMs?: number): void {
    const next = PHASES[this.phase][event];
    if (next === undefined) return;
    if (event === "occupancy" && this.phase === "standby") {
      const isBright = (this.ambientLux ?? -1) >= this.owner.properties.luxOn;
      if (!this.owner.occupancyMode || isBright) return;
    }
    this.enter(next, fadeMs);
  }

  setAmbientLux(lux: number): void {
    this.ambientLux = lux;
    if (this.stepMs === 0) this.scheduleStep();
  }

  /** With no further report, the last one would hold the light up for ever. */
  forgetAmbientLux(): void {
    this.ambientLux = undefined;
    this.regulator.reset();
    this.drive(true);
  }

  /** Brings the light into line with the outputs. A final value is published. */
  drive(isFinal: boolean): void {
    if (this.phase === "off") return;
    // The maximum of 6.2.3.6, taken on the perceived scale so that no rounding moves a set level.
    const regulated = fromLinear(this.regulator.output);
    this.lightness.drive(Math.max(Math.round(this.lightnessOut), regulated), isFinal);
    this.lightness.group.commit(false);
  }

  private get lightnessOut(): number {
    return this.output(this.owner.properties[PHASES[this.phase].lightness], this.initialLightness);
  }

  private get luxOut(): number {
    return this.output(this.owner.properties[PHASES[this.phase].lux], this.initialLux);
  }

  /** Tables 6.51 and 6.52 */
  private output(target: number, initial: number): number {
    const timerMs = this.fadeEndsAt - this.clock.now();
    return timerMs <= 0 ? target : target - (timerMs / this.fadeMs) * (target - initial);
  }

  private enter(
    phase: LcPhase,
    fadeMs?: number,
    lightness = this.lightnessOut,
    lux = this.luxOut,
  ): void {
    const { time, fades } = PHASES[phase];
    const timeMs = (fades ? fadeMs : undefined) ?? (time && this.owner.properties[time]);
    const isRestart = phase === this.phase && !fades;
    this.phase = phase;
    this.initialLightness = lightness;
    this.initialLux = lux;
    this.fadeMs = fades ? timeMs! : 0;
    this.fadeEndsAt = this.clock.now() + this.fadeMs;
    if (timeMs === undefined) this.phaseTimer.stop();
    else this.phaseTimer.start(timeMs);
    // A busy sensor restarts Run again and again, which must not hold up the regulator.
    if (!isRestart) this.scheduleStep();
    this.owner.entered(this.fadeMs);
    this.drive(!fades && !isRestart);
  }

  private scheduleStep(): void {
    const isRegulating = this.ambientLux !== undefined && this.phase !== "off";
    this.stepMs = this.fadeMs > 0 ? STEP_MS : isRegulating ? REGULATOR_MS : 0;
    if (this.stepMs === 0) this.stepTimer.stop();
    else this.stepTimer.start(this.stepMs);
  }

  private step(): void {
    if (this.ambientLux !== undefined) {
      this.regulator.step(this.luxOut, this.ambientLux, this.stepMs / 1000, this.owner.properties);
    }
    this.scheduleStep();
    this.drive(false);
  }
}
