import type { Timer } from "../platform.ts";
import type { Environment } from "./support/environment.ts";
import { checkRange } from "./support/errors.ts";
import { Signal } from "./support/signal.ts";

/** The Attention Timer, which provisioning and the Health Server share (Mesh Protocol 4.2.10). */
export class Attention {
  /** True when the device should begin to draw attention to itself, false when it should stop. */
  readonly onChange: Signal<boolean>;
  private timer?: Timer;
  private endsAt: number | undefined;

  /** @internal */
  constructor(private readonly environment: Environment) {
    this.onChange = new Signal(environment);
  }

  get remainingSeconds(): number {
    if (this.endsAt === undefined) return 0;
    return Math.max(0, Math.ceil((this.endsAt - this.environment.clock.now()) / 1000));
  }

  set(seconds: number): void {
    checkRange("seconds", seconds, 0, 255);
    const wasOn = this.endsAt !== undefined;
    const on = seconds > 0;
    this.endsAt = on ? this.environment.clock.now() + seconds * 1000 : undefined;
    if (on) {
      this.timer ??= this.environment.clock.createTimer(() => this.set(0));
      this.timer.start(seconds * 1000);
    } else {
      this.timer?.stop();
    }
    if (on !== wasOn) this.onChange.emit(on);
  }

  /** @internal */
  stop(): void {
    this.set(0);
  }
}
