import type { Platform } from "../../platform.ts";
import { NONE } from "./none.ts";

type Listener<Value> = (value: Value) => void;

/** One kind of event, owned by the module that raises it. */
export class Signal<Value = void> {
  /**
   * Each listener and then its owner. Replaced, never changed, so that a listener may add or
   * remove listeners.
   */
  private entries?: readonly unknown[];

  /** @internal */
  constructor(private readonly errors: Pick<Platform, "reportError">) {}

  /** Gives a function that removes the listener again. */
  listen(
    listener: (value: Value) => void,
    /** @internal The `this` of a method, which spares the node a closure. */
    owner?: object,
  ): () => void {
    this.entries = [...(this.entries ?? NONE), listener, owner];
    return () => {
      this.entries = this.entries!.filter(
        (_, index, all) => all[index & ~1] !== listener || all[index | 1] !== owner,
      );
    };
  }

  /** @internal */
  get hasListeners(): boolean {
    return this.entries?.[0] !== undefined;
  }

  /** @internal */
  emit(value: Value): void {
    const entries = this.entries ?? NONE;
    for (let index = 0; index < entries.length; index += 2) {
      try {
        (entries[index] as Listener<Value>).call(entries[index + 1], value);
      } catch (error) {
        this.errors.reportError(error);
      }
    }
  }
}
