/** The fields that Set and Status messages of many models share (Mesh Model 3.1.3, 3.2.1). */

import { companion, mapped, optional, u8 } from "../../access/codec/fields.ts";
import type { Model } from "../../access/model.ts";
import type { AccessNode } from "../../access/access-node.ts";
import { msToStepTime, stepTimeToMs } from "../../access/step-time.ts";
import { checkRange } from "../../core/support/errors.ts";

export const MOST_STEPS = 0x3e;
const UNKNOWN_STEPS = 0x3f;
const LONGEST_DELAY_MS = 255 * 5;
export const LONGEST_TRANSITION_MS = MOST_STEPS * 600_000;
/** A longer transition is also published when it starts. */
export const LONG_TRANSITION_MS = 2000;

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
    checkRange(name, ms, 0, LONGEST_DELAY_MS);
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

/** The same as a message has it, where an unknown time also leaves the choice to the server. */
export interface Timing {
  readonly transitionTimeMs?: number | null;
  readonly delayMs?: number;
}

export function checkTransition({ transitionTimeMs, delayMs }: TransitionOptions): void {
  checkRange("transitionTimeMs", transitionTimeMs ?? 0, 0, LONGEST_TRANSITION_MS);
  checkRange("delayMs", delayMs ?? 0, 0, LONGEST_DELAY_MS);
}

export interface DefaultTransition {
  readonly transitionTimeMs: number;
}

export const AT_ONCE: DefaultTransition = Object.freeze({ transitionTimeMs: 0 });

/** The server on the model's element, or else on the nearest one before it (3.3.3.1). */
export function findDefaultTransition(node: AccessNode, model: Model): DefaultTransition {
  for (let index = model.elementIndex; index >= 0; index--) {
    const server = node.elements[index].models[0]?.neighbour<Model & DefaultTransition>(0x1004);
    if (server !== undefined) return server;
  }
  return AT_ONCE;
}
