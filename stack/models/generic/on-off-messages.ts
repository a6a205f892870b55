/** Mesh Model 3.2.1 */

import { bool, companion, optional } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import { TRANSACTION_FIELDS, transitionTime } from "../shared/transition-fields.ts";

export const GenericOnOffGet = message(0x8201, {});
export const GenericOnOffSet = message(0x8202, { on: bool, ...TRANSACTION_FIELDS });
export const GenericOnOffSetUnacknowledged = message(0x8203, { on: bool, ...TRANSACTION_FIELDS });
export const GenericOnOffStatus = message(0x8204, {
  on: bool,
  targetOn: optional(bool),
  remainingTimeMs: companion("targetOn", transitionTime),
});
