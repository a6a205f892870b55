import type { Button, Led } from "xs-mesh/porting";
import type { RunEvent } from "./events.ts";

/** An LED that shows as events. */
export function createVirtualLed(report: (event: RunEvent) => void): Led {
  let wasOn: boolean | undefined;
  return {
    write(level) {
      const on = Number(level) > 0;
      if (typeof level === "boolean" || on !== wasOn) report({ event: "onoff", on });
      wasOn = on;
      if (typeof level === "number") report({ event: "level", level: on ? Math.min(level, 1) : 0 });
    },
  };
}

/** A button that commands work. */
export class VirtualButton implements Button {
  private isPressed = false;
  private readonly listeners = new Set<(pressed: boolean) => void>();

  constructor(private readonly reportError: (error: unknown) => void) {}

  listen(listener: (pressed: boolean) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  set(pressed: boolean): void {
    if (pressed === this.isPressed) return;
    this.isPressed = pressed;
    for (const listener of [...this.listeners]) {
      try {
        listener(pressed);
      } catch (error) {
        this.reportError(error);
      }
    }
  }
}
