/** Mesh Model 3.2.5 */

import { companion, optional, u16, u8 } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import { nonZero16, rangeMax } from "../shared/range-fields.ts";
import { TRANSACTION_FIELDS, transitionTime } from "../shared/transition-fields.ts";

const SET = Object.freeze({ power: u16, ...TRANSACTION_FIELDS });
const RANGE = Object.freeze({ powerMin: nonZero16, powerMax: rangeMax("powerMin", u16) });

export const GenericPowerLevelGet = message(0x8215, {});
export const GenericPowerLevelSet = message(0x8216, SET);
export const GenericPowerLevelSetUnacknowledged = message(0x8217, SET);
export const GenericPowerLevelStatus = message(0x8218, {
  power: u16,
  targetPower: optional(u16),
  remainingTimeMs: companion("targetPower", transitionTime),
});
export const GenericPowerLastGet = message(0x8219, {});
export const GenericPowerLastStatus = message(0x821a, { power: nonZero16 });
export const GenericPowerDefaultGet = message(0x821b, {});
export const GenericPowerDefaultStatus = message(0x821c, { power: u16 });
export const GenericPowerRangeGet = message(0x821d, {});
export const GenericPowerRangeStatus = message(0x821e, { status: u8, ...RANGE });
export const GenericPowerDefaultSet = message(0x821f, { power: u16 });
export const GenericPowerDefaultSetUnacknowledged = message(0x8220, { power: u16 });
export const GenericPowerRangeSet = message(0x8221, RANGE);
export const GenericPowerRangeSetUnacknowledged = message(0x8222, RANGE);
