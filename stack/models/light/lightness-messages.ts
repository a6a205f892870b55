/** Mesh Model 6.3.1 */

import { companion, optional, u16, u8 } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import { nonZero16, rangeMax } from "../shared/range-fields.ts";
import { TRANSACTION_FIELDS, transitionTime } from "../shared/transition-fields.ts";

const SET = Object.freeze({ lightness: u16, ...TRANSACTION_FIELDS });
const STATUS = Object.freeze({
  lightness: u16,
  targetLightness: optional(u16),
  remainingTimeMs: companion("targetLightness", transitionTime),
});
const RANGE = Object.freeze({
  lightnessMin: nonZero16,
  lightnessMax: rangeMax("lightnessMin", u16),
});

export const LightLightnessGet = message(0x824b, {});
export const LightLightnessSet = message(0x824c, SET);
export const LightLightnessSetUnacknowledged = message(0x824d, SET);
export const LightLightnessStatus = message(0x824e, STATUS);
export const LightLightnessLinearGet = message(0x824f, {});
export const LightLightnessLinearSet = message(0x8250, SET);
export const LightLightnessLinearSetUnacknowledged = message(0x8251, SET);
export const LightLightnessLinearStatus = message(0x8252, STATUS);
export const LightLightnessLastGet = message(0x8253, {});
export const LightLightnessLastStatus = message(0x8254, { lightness: nonZero16 });
export const LightLightnessDefaultGet = message(0x8255, {});
export const LightLightnessDefaultStatus = message(0x8256, { lightness: u16 });
export const LightLightnessRangeGet = message(0x8257, {});
export const LightLightnessRangeStatus = message(0x8258, { status: u8, ...RANGE });
export const LightLightnessDefaultSet = message(0x8259, { lightness: u16 });
export const LightLightnessDefaultSetUnacknowledged = message(0x825a, { lightness: u16 });
export const LightLightnessRangeSet = message(0x825b, RANGE);
export const LightLightnessRangeSetUnacknowledged = message(0x825c, RANGE);
