/** The part of AbortSignal that the stack uses, so on a computer one of those will do. */
export interface CancelSignal {
  readonly aborted: boolean;
  addEventListener(type: "abort", listener: () => void): void;
  removeEventListener(type: "abort", listener: () => void): void;
}

/** Cancels the calls that were given it as `signal`. XS has no AbortController. */
export class Cancellation implements CancelSignal {
  aborted = false;
  private listeners: readonly (() => void)[] = [];

  cancel(): void {
    if (this.aborted) return;
    this.aborted = true;
    for (const listener of this.listeners) listener();
  }

  addEventListener(_type: "abort", listener: () => void): void {
    this.listeners = this.listeners.concat(listener);
  }

  removeEventListener(_type: "abort", listener: () => void): void {
    this.listeners = this.listeners.filter((other) => other !== listener);
  }
}
