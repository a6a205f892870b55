import Digital from "pins/digital";
import Monitor from "pins/digital/monitor";
import type { Button, Clock } from "xs-mesh/porting";

const SETTLE_MS = 20;
/** Monitor.Rising | Monitor.Falling, which the typings lack. */
const BOTH_EDGES = 3 as 1;

export interface ButtonConfig {
  readonly pin: number;
  readonly activeLow: boolean;
}

/** Works by interrupt, so that the chip can sleep. A button that is stuck from the start is mute. */
export class PinButton implements Button {
  private isPressed = false;
  private listeners: readonly ((pressed: boolean) => void)[] = [];

  /** A board may have no button. */
  constructor(
    config: ButtonConfig | undefined,
    clock: Clock,
    private readonly reportError: (error: unknown) => void,
  ) {
    if (config === undefined) return;
    const { pin, activeLow } = config;
    const mode = activeLow ? Digital.InputPullUp : Digital.InputPullDown;
    const monitor = new Monitor({ pin, mode, edge: BOTH_EDGES });
    const settled = clock.createTimer(() => this.set(monitor.read() === (activeLow ? 0 : 1)));
    monitor.onChanged = () => settled.start(SETTLE_MS);
  }

  listen(listener: (pressed: boolean) => void): () => void {
    this.listeners = [...this.listeners, listener];
    return () => {
      this.listeners = this.listeners.filter((other) => other !== listener);
    };
  }

  private set(pressed: boolean): void {
    if (pressed === this.isPressed) return;
    this.isPressed = pressed;
    for (const listener of this.listeners) {
      try {
        listener(pressed);
      } catch (error) {
        this.reportError(error);
      }
    }
  }
}
