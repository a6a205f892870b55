/** Mesh Model 3.2.3 */

import { invalidField, mapped } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import { transitionTime } from "../shared/transition-fields.ts";

/** The state cannot be set to "unknown". */
const knownTime = mapped<number | null, number>(
  transitionTime,
  (ms) => ms ?? undefined,
  (ms, name) => {
    if (ms === null) throw invalidField(name, "a known time");
    return ms;
  },
);
const SET = Object.freeze({ transitionTimeMs: knownTime });

export const GenericDefaultTransitionTimeGet = message(0x820d, {});
export const GenericDefaultTransitionTimeSet = message(0x820e, SET);
export const GenericDefaultTransitionTimeSetUnacknowledged = message(0x820f, SET);
export const GenericDefaultTransitionTimeStatus = message(0x8210, {
  transitionTimeMs: transitionTime,
});
