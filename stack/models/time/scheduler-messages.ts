/** Mesh Model 5.2.3 */

import { struct, u16, uint } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import { ENTRY_FIELDS } from "./schedule-entry.ts";

const ACTION_FIELDS = Object.freeze({ index: uint(4), entry: struct(ENTRY_FIELDS) });

export const SchedulerGet = message(0x8249, {});
/** A bit for each entry that has an action. */
export const SchedulerStatus = message(0x824a, { schedules: u16 });
export const SchedulerActionGet = message(0x8248, { index: uint(8, 0, 15) });
export const SchedulerActionSet = message(0x60, ACTION_FIELDS);
export const SchedulerActionSetUnacknowledged = message(0x61, ACTION_FIELDS);
export const SchedulerActionStatus = message(0x5f, ACTION_FIELDS);
