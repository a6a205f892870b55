import type { Environment } from "../../core/support/environment.ts";

/**
 * A node should originate fewer than 100 Lower Transport PDUs in any 10 s (Mesh Protocol 3.7).
 * A few are left for what nobody can foresee, and the window is longer by a PDU's wait for the air.
 */
const BUDGET = 95;
const WINDOW_MS = 10_200;

/**
 * Says when more may be sent. It watches the node's own count, which includes retransmissions,
 * acknowledgments and the messages of other models.
 */
export class SendBudget {
  /** The count at several moments, the oldest first. Only the first is outside the window. */
  private samples: { readonly at: number; readonly sent: number }[] = [];

  constructor(private readonly environment: Environment) {}

  /** Takes the node to have been quiet, unless it was watched until a moment ago. */
  begin(): void {
    const { clock, counters } = this.environment;
    const last = this.samples[this.samples.length - 1];
    if (last === undefined || clock.now() - last.at > WINDOW_MS) {
      this.samples = [{ at: -Infinity, sent: counters.sent }];
    }
  }

  /** PDUs count from the first look after them, so looking often wastes less. */
  look(): void {
    const { samples } = this;
    const at = this.environment.clock.now();
    const { sent } = this.environment.counters;
    if (sent > samples[samples.length - 1].sent) samples.push({ at, sent });
    while (samples.length > 1 && samples[1].at <= at - WINDOW_MS) samples.shift();
  }

  /** How long until there is room for so many PDUs. */
  delayFor(pdus: number): number {
    this.look();
    const mustLeave = this.environment.counters.sent + Math.min(pdus, BUDGET) - BUDGET;
    const { at } = this.samples.find(({ sent }) => sent >= mustLeave)!;
    return Math.max(0, at + WINDOW_MS - this.environment.clock.now());
  }
}
