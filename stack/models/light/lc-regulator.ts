import type { LcProperties } from "./lc-properties.ts";

/** The PI feedback regulator (Mesh Model 6.2.6). */
export class LcRegulator {
  /** A linear lightness. */
  output = 0;
  private sum = 0;

  step(wantedLux: number, ambientLux: number, seconds: number, properties: LcProperties): void {
    const error = wantedLux - ambientLux;
    const deadBand = ((properties.accuracyPercent / 100) * wantedLux) / 2;
    const input = error > deadBand ? error - deadBand : error < -deadBand ? error + deadBand : 0;
    const isUp = input >= 0;
    this.sum = limit(this.sum + input * seconds * (isUp ? properties.kiu : properties.kid));
    this.output = limit(this.sum + input * (isUp ? properties.kpu : properties.kpd));
  }

  reset(): void {
    this.output = this.sum = 0;
  }
}

function limit(value: number): number {
  return Math.max(0, Math.min(value, 0xffff));
}
