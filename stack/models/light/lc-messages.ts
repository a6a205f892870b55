/** Mesh Model 6.3.5, 6.3.6 */

import { bool, bytes, companion, optional } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import { nonZero16 } from "../shared/range-fields.ts";
import { TRANSACTION_FIELDS, transitionTime } from "../shared/transition-fields.ts";

const MODE = Object.freeze({ mode: bool });
const ON_OFF_SET = Object.freeze({ on: bool, ...TRANSACTION_FIELDS });
const PROPERTY = Object.freeze({ propertyId: nonZero16, raw: bytes() });

export const LightLcModeGet = message(0x8291, {});
export const LightLcModeSet = message(0x8292, MODE);
export const LightLcModeSetUnacknowledged = message(0x8293, MODE);
export const LightLcModeStatus = message(0x8294, MODE);
export const LightLcOmGet = message(0x8295, {});
export const LightLcOmSet = message(0x8296, MODE);
export const LightLcOmSetUnacknowledged = message(0x8297, MODE);
export const LightLcOmStatus = message(0x8298, MODE);
export const LightLcLightOnOffGet = message(0x8299, {});
export const LightLcLightOnOffSet = message(0x829a, ON_OFF_SET);
export const LightLcLightOnOffSetUnacknowledged = message(0x829b, ON_OFF_SET);
export const LightLcLightOnOffStatus = message(0x829c, {
  on: bool,
  targetOn: optional(bool),
  remainingTimeMs: companion("targetOn", transitionTime),
});
export const LightLcPropertyGet = message(0x829d, { propertyId: nonZero16 });
export const LightLcPropertySet = message(0x62, PROPERTY);
export const LightLcPropertySetUnacknowledged = message(0x63, PROPERTY);
export const LightLcPropertyStatus = message(0x64, PROPERTY);
