import type { Clock, Led, Timer } from "xs-mesh/porting";

export const PWM_MAXIMUM = 1023;

export interface LedConfig {
  readonly pin: number;
  readonly activeLow?: boolean;
  /** A WS2812, on ESP32 only. */
  readonly neopixel?: boolean;
}

/** Sets the light to a share from 0 to 1. */
export type LedDriver = (level: number) => void;

/** The app's LED, which the firmware borrows to blink. */
export class StatusLed implements Led {
  private level = 0;
  private isLit = false;
  private blinkMs = 0;
  private readonly timer: Timer;

  constructor(
    clock: Clock,
    private readonly drive: LedDriver,
  ) {
    this.timer = clock.createTimer(() => this.toggle());
    drive(0);
  }

  write(level: boolean | number): void {
    this.level = Number(level) > 0 ? Math.min(Number(level), 1) : 0;
    if (this.blinkMs === 0) this.drive(this.level);
  }

  /** On for `ms` and off for `ms`, until `stopBlinking` gives the app its light back. */
  blink(ms: number): void {
    this.blinkMs = ms;
    this.isLit = this.level > 0;
    this.toggle();
  }

  stopBlinking(): void {
    this.blinkMs = 0;
    this.timer.stop();
    this.drive(this.level);
  }

  private toggle(): void {
    this.isLit = !this.isLit;
    this.drive(this.isLit ? 1 : 0);
    this.timer.start(this.blinkMs);
  }
}
