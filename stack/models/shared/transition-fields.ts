/** The fields that Set and Status messages of many models share (Mesh Model 3.1.3, 3.2.1). */

import { companion, mapped, optional, u8 } from "../../access/codec/fields.ts";
import { msToStepTime, stepTimeToMs } from "../../access/step-time.ts";
import { checkRange } from "../../core/support/errors.ts";

const MOST_STEPS = 0x3e;
const UNKNOWN_STEPS = 0x3f;
const LONGEST_TRANSITION_MS = MOST_STEPS * 600_000;

/** In milliseconds, rounded to what the octet can hold. Null stands for "unknown". */
export const transitionTime = mapped<number, number | null>(
  u8,
  (octet) => ((octet & 0x3f) === UNKNOWN_STEPS ? null : stepTimeToMs(octet)),
  (ms, name) => {
    if (ms === null) return UNKNOWN_STEPS;
    checkRange(name, ms, 0, LONGEST_TRANSITION_MS);
    return msToStepTime(ms, MOST_STEPS);
  },
);

const delay = mapped(
  u8,
  (steps) => steps * 5,
  (ms, name) => {
    checkRange(name, ms, 0, 255 * 5);
    return Math.round(ms / 5);
  },
);

/** The end of a Set message. */
export const TRANSACTION_FIELDS = Object.freeze({
  tid: u8,
  transitionTimeMs: optional(transitionTime),
  delayMs: companion("transitionTimeMs", delay, 0),
});

/** How a change is to be made. Without either, the server decides. */
export interface TransitionOptions {
  readonly transitionTimeMs?: number;
  readonly delayMs?: number;
}
