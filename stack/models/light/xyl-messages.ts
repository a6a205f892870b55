/** Mesh Model 6.3.4 */

import { optional, u16, u8 } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import { rangeMax } from "../shared/range-fields.ts";
import { TRANSACTION_FIELDS, transitionTime } from "../shared/transition-fields.ts";

const XYL = Object.freeze({ lightness: u16, x: u16, y: u16 });
const SET = Object.freeze({ ...XYL, ...TRANSACTION_FIELDS });
const RANGE = Object.freeze({
  xMin: u16,
  xMax: rangeMax("xMin", u16),
  yMin: u16,
  yMax: rangeMax("yMin", u16),
});

export const LightXylGet = message(0x8283, {});
export const LightXylSet = message(0x8284, SET);
export const LightXylSetUnacknowledged = message(0x8285, SET);
export const LightXylStatus = message(0x8286, {
  ...XYL,
  remainingTimeMs: optional(transitionTime),
});
export const LightXylTargetGet = message(0x8287, {});
export const LightXylTargetStatus = message(0x8288, {
  targetLightness: u16,
  targetX: u16,
  targetY: u16,
  remainingTimeMs: optional(transitionTime),
});
export const LightXylDefaultGet = message(0x8289, {});
export const LightXylDefaultStatus = message(0x828a, XYL);
export const LightXylRangeGet = message(0x828b, {});
export const LightXylRangeStatus = message(0x828c, { status: u8, ...RANGE });
export const LightXylDefaultSet = message(0x828d, XYL);
export const LightXylDefaultSetUnacknowledged = message(0x828e, XYL);
export const LightXylRangeSet = message(0x828f, RANGE);
export const LightXylRangeSetUnacknowledged = message(0x8290, RANGE);
