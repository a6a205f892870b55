import { checkRange } from "../support/errors.ts";

/** How a PDU is repeated (Mesh Protocol 4.2.20, 4.2.21). */
export interface Transmit {
  /** Transmissions after the first, 0 to 7. */
  readonly count: number;
  /** The interval is (intervalSteps + 1) × 10 ms, 0 to 31 steps. */
  readonly intervalSteps: number;
}

export const TRANSMIT_ONCE: Transmit = Object.freeze({ count: 0, intervalSteps: 0 });
export const TRANSMIT_THRICE: Transmit = Object.freeze({ count: 2, intervalSteps: 1 });

export function checkTransmit(transmit: Transmit): void {
  checkRange("count", transmit.count, 0, 7);
  checkRange("intervalSteps", transmit.intervalSteps, 0, 31);
}
