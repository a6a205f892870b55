import type { Model } from "../../access/model.ts";
import { Publication, type PublicationState } from "../../access/publication.ts";
import type { Timer } from "../../platform.ts";
import type { RawReading } from "./sensor-fields.ts";
import { SensorStatus } from "./sensor-messages.ts";
import type { Sensor } from "./sensor.ts";

/** The shortest period that a publication runs at. */
const SHORTEST_PERIOD_MS = 100;

/**
 * Publishes each sensor by its own cadence (Mesh Model 4.3.1.2.4). The model's period runs at the
 * pace of the fastest. No sensor is read, and no timer runs, while there is no publication.
 */
export class SensorPublication extends Publication {
  private fastestDivisor = 0;
  /** For the next sample, or the end of a least interval that holds a value back. */
  private timer: Timer | undefined;

  constructor(
    private readonly server: Model,
    private readonly sensors: readonly Sensor[],
    private readonly sampleIntervalMs: number,
  ) {
    super(server);
  }

  /** Reads the sensors, and publishes those whose period has run out or whose value triggers. */
  check(isTick: boolean): void {
    if (this.get() === undefined || !this.server.host.isRunning) return;
    const { clock } = this.server.host.environment;
    const now = clock.now();
    // At a tick, a sensor is due if this one is nearer to the end of its period than the next.
    const slackMs = isTick ? this.periodAt(this.fastestDivisor) / 2 : 0;
    const readings: RawReading[] = [];
    let nextCheckMs = this.sampleIntervalMs;
    this.fastestDivisor = 0;
    for (const sensor of this.sensors) {
      const raw = sensor.read(this.server);
      if (raw === undefined) continue;
      const divisor = sensor.divisorAt(raw);
      this.fastestDivisor = Math.max(this.fastestDivisor, divisor);
      if (this.periodMs > 0 && now - sensor.dueAt >= this.periodAt(divisor) - slackMs) {
        sensor.dueAt = now;
        sensor.isDue = true;
      }
      if (!sensor.isDue && !sensor.isTriggeredBy(raw)) continue;
      const waitMs = sensor.publishedAt + (sensor.cadence?.minIntervalMs ?? 0) - now;
      if (waitMs > 0) {
        nextCheckMs = Math.min(nextCheckMs, waitMs);
        continue;
      }
      sensor.isDue = false;
      sensor.published = raw;
      sensor.publishedAt = now;
      readings.push({ propertyId: sensor.property.id, raw });
    }
    this.setPeriodDivisor(this.fastestDivisor);
    if (nextCheckMs === Infinity) this.timer?.stop();
    else {
      this.timer ??= clock.createTimer(() => this.server.guard(() => this.check(false)));
      this.timer.start(nextCheckMs);
    }
    if (readings.length > 0) this.server.publish(SensorStatus, { readings });
  }

  override start(): void {
    super.start();
    this.begin();
  }

  override apply(state: PublicationState | undefined): void {
    super.apply(state);
    this.begin();
  }

  override stop(): void {
    super.stop();
    this.timer?.stop();
  }

  /** A first status gives listeners the values, and the triggers something to compare with. */
  private begin(): void {
    for (const sensor of this.sensors) {
      sensor.published = undefined;
      sensor.dueAt = -Infinity;
    }
    this.sendStatusSoon();
  }

  private periodAt(divisor: number): number {
    return Math.max(SHORTEST_PERIOD_MS, this.periodMs >> divisor);
  }
}
