import type { Core } from "../core.ts";

/** The subnets that are advertised for a limited time. It needs no timer, as the advertising asks. */
export class AdvertisingWindows {
  private readonly endsAt = new Map<number, number>();

  constructor(private readonly core: Core) {
    core.subnets.onChange.listen(({ netKeyIndex, change }) => {
      if (change === "deleted") this.close(netKeyIndex);
    });
  }

  isOpen(netKeyIndex: number): boolean {
    return (this.endsAt.get(netKeyIndex) ?? -Infinity) > this.core.environment.clock.now();
  }

  /** Opens the window, or starts its time over. */
  open(netKeyIndex: number, durationMs: number): void {
    this.endsAt.set(netKeyIndex, this.core.environment.clock.now() + durationMs);
  }

  close(netKeyIndex: number): void {
    this.endsAt.delete(netKeyIndex);
  }

  closeAll(): void {
    this.endsAt.clear();
  }
}
