import type { Platform } from "../../platform.ts";
import { NONE } from "./none.ts";

/** One kind of event, owned by the module that raises it. */
export class Signal<Value = void> {
  // Replaced, never changed, so that a listener may add or remove listeners.
  private listeners: readonly ((value: Value) => void)[] = NONE;

  /** @internal */
  constructor(private readonly errors: Pick<Platform, "reportError">) {}

  /** Gives a function that removes the listener again. */
  listen(listener: (value: Value) => void): () => void {
    this.listeners = this.listeners.concat(listener);
    return () => {
      this.listeners = this.listeners.filter((other) => other !== listener);
    };
  }

  /** @internal */
  get hasListeners(): boolean {
    return this.listeners.length > 0;
  }

  /** @internal */
  emit(value: Value): void {
    const listeners = this.listeners;
    for (let index = 0; index < listeners.length; index++) {
      try {
        listeners[index](value);
      } catch (error) {
        this.errors.reportError(error);
      }
    }
  }
}
