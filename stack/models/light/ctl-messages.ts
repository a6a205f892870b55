/** Mesh Model 6.3.2 */

import { companion, i16, mapped, optional, u16, u8, uint } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import { checkRange } from "../../core/support/errors.ts";
import { rangeMax } from "../shared/range-fields.ts";
import { TRANSACTION_FIELDS, transitionTime } from "../shared/transition-fields.ts";

const UNKNOWN = 0xffff;
const kelvin = uint(16, 800, 20_000);
/** The end of a range may also be 0xffff, for "unknown" (6.1.3.3). */
const rangeEnd = mapped(
  u16,
  (value) => (value === UNKNOWN || (value >= 800 && value <= 20_000) ? value : undefined),
  (value, name) => {
    if (value !== UNKNOWN) checkRange(name, value, 800, 20_000);
    return value;
  },
);

const CTL = Object.freeze({ lightness: u16, temperature: kelvin, deltaUv: i16 });
const SET = Object.freeze({ ...CTL, ...TRANSACTION_FIELDS });
const TEMPERATURE_SET = Object.freeze({ temperature: kelvin, deltaUv: i16, ...TRANSACTION_FIELDS });
const RANGE_SET = Object.freeze({
  temperatureMin: rangeEnd,
  temperatureMax: rangeMax("temperatureMin", rangeEnd),
});

export const LightCtlGet = message(0x825d, {});
export const LightCtlSet = message(0x825e, SET);
export const LightCtlSetUnacknowledged = message(0x825f, SET);
export const LightCtlStatus = message(0x8260, {
  lightness: u16,
  temperature: kelvin,
  targetLightness: optional(u16),
  targetTemperature: companion("targetLightness", kelvin),
  remainingTimeMs: companion("targetLightness", transitionTime),
});
export const LightCtlTemperatureGet = message(0x8261, {});
export const LightCtlTemperatureRangeGet = message(0x8262, {});
export const LightCtlTemperatureRangeStatus = message(0x8263, {
  status: u8,
  temperatureMin: rangeEnd,
  temperatureMax: rangeEnd,
});
export const LightCtlTemperatureSet = message(0x8264, TEMPERATURE_SET);
export const LightCtlTemperatureSetUnacknowledged = message(0x8265, TEMPERATURE_SET);
export const LightCtlTemperatureStatus = message(0x8266, {
  temperature: kelvin,
  deltaUv: i16,
  targetTemperature: optional(kelvin),
  targetDeltaUv: companion("targetTemperature", i16),
  remainingTimeMs: companion("targetTemperature", transitionTime),
});
export const LightCtlDefaultGet = message(0x8267, {});
export const LightCtlDefaultStatus = message(0x8268, CTL);
export const LightCtlDefaultSet = message(0x8269, CTL);
export const LightCtlDefaultSetUnacknowledged = message(0x826a, CTL);
export const LightCtlTemperatureRangeSet = message(0x826b, RANGE_SET);
export const LightCtlTemperatureRangeSetUnacknowledged = message(0x826c, RANGE_SET);
