/** Mesh Model 6.3.3 */

import { companion, optional, u16, u8 } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import { rangeMax } from "../shared/range-fields.ts";
import { TRANSACTION_FIELDS, transitionTime } from "../shared/transition-fields.ts";

const HSL = Object.freeze({ lightness: u16, hue: u16, saturation: u16 });
const SET = Object.freeze({ ...HSL, ...TRANSACTION_FIELDS });
const HUE_SET = Object.freeze({ hue: u16, ...TRANSACTION_FIELDS });
const SATURATION_SET = Object.freeze({ saturation: u16, ...TRANSACTION_FIELDS });
const RANGE = Object.freeze({
  hueMin: u16,
  hueMax: rangeMax("hueMin", u16),
  saturationMin: u16,
  saturationMax: rangeMax("saturationMin", u16),
});

export const LightHslGet = message(0x826d, {});
export const LightHslHueGet = message(0x826e, {});
export const LightHslHueSet = message(0x826f, HUE_SET);
export const LightHslHueSetUnacknowledged = message(0x8270, HUE_SET);
export const LightHslHueStatus = message(0x8271, {
  hue: u16,
  targetHue: optional(u16),
  remainingTimeMs: companion("targetHue", transitionTime),
});
export const LightHslSaturationGet = message(0x8272, {});
export const LightHslSaturationSet = message(0x8273, SATURATION_SET);
export const LightHslSaturationSetUnacknowledged = message(0x8274, SATURATION_SET);
export const LightHslSaturationStatus = message(0x8275, {
  saturation: u16,
  targetSaturation: optional(u16),
  remainingTimeMs: companion("targetSaturation", transitionTime),
});
export const LightHslSet = message(0x8276, SET);
export const LightHslSetUnacknowledged = message(0x8277, SET);
export const LightHslStatus = message(0x8278, {
  ...HSL,
  remainingTimeMs: optional(transitionTime),
});
export const LightHslTargetGet = message(0x8279, {});
export const LightHslTargetStatus = message(0x827a, {
  targetLightness: u16,
  targetHue: u16,
  targetSaturation: u16,
  remainingTimeMs: optional(transitionTime),
});
export const LightHslDefaultGet = message(0x827b, {});
export const LightHslDefaultStatus = message(0x827c, HSL);
export const LightHslRangeGet = message(0x827d, {});
export const LightHslRangeStatus = message(0x827e, { status: u8, ...RANGE });
export const LightHslDefaultSet = message(0x827f, HSL);
export const LightHslDefaultSetUnacknowledged = message(0x8280, HSL);
export const LightHslRangeSet = message(0x8281, RANGE);
export const LightHslRangeSetUnacknowledged = message(0x8282, RANGE);
