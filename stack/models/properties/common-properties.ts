/** Identifiers from Mesh Device Properties; formats from the GATT Specification Supplement. */

import { booleanProperty, scalarProperty, seriesProperty } from "./device-property.ts";

/** An unsigned format whose highest number stands for "not known". */
/* @__NO_SIDE_EFFECTS__ */
function unsigned(bits: number, stepsPerUnit: number, maximum = 2 ** bits - 2) {
  return Object.freeze({ bits, stepsPerUnit, minimum: 0, maximum, unknown: 2 ** bits - 1 });
}

const TEMPERATURE_8 = Object.freeze({
  bits: 8,
  stepsPerUnit: 2,
  minimum: -128,
  maximum: 126,
  unknown: 127,
});
const TEMPERATURE = Object.freeze({
  bits: 16,
  stepsPerUnit: 100,
  minimum: -27315,
  maximum: 32767,
  unknown: -32768,
});
const HUMIDITY = unsigned(16, 100, 10_000);
const PRESSURE = Object.freeze({ bits: 32, stepsPerUnit: 10, minimum: 0, maximum: 0xffffffff });
const ILLUMINANCE = unsigned(24, 100);
const PERCENTAGE_8 = unsigned(8, 2, 200);
const COUNT_16 = unsigned(16, 1);
const TIME_SECOND_16 = unsigned(16, 1);
const TIME_DECIHOUR_8 = Object.freeze({ bits: 8, stepsPerUnit: 10, minimum: 0, maximum: 240 });
const CO2_CONCENTRATION = Object.freeze({
  bits: 16,
  minimum: 0,
  maximum: 0xfffe,
  unknown: 0xffff,
  saturates: "above",
});
const VOLTAGE = Object.freeze({
  bits: 16,
  stepsPerUnit: 64,
  minimum: 0,
  maximum: 1022 * 64,
  unknown: 0xffff,
  saturates: "both",
});
const ELECTRIC_CURRENT = unsigned(16, 100);
const POWER = unsigned(24, 10);
const ENERGY = unsigned(24, 1);
const ENERGY_32 = Object.freeze({
  bits: 32,
  stepsPerUnit: 1000,
  minimum: 0,
  maximum: 0xfffffffd,
  invalid: 0xfffffffe,
  unknown: 0xffffffff,
});

/** °C, in steps of 0.5. */
export const PresentAmbientTemperature = scalarProperty(0x004f, TEMPERATURE_8);
/** °C, in steps of 0.5. */
export const PresentIndoorAmbientTemperature = scalarProperty(0x0056, TEMPERATURE_8);
/** °C, in steps of 0.5. */
export const PresentOutdoorAmbientTemperature = scalarProperty(0x005b, TEMPERATURE_8);
/** °C, in steps of 0.5. */
export const DesiredAmbientTemperature = scalarProperty(0x0071, TEMPERATURE_8);
/** °C, in steps of 0.01. */
export const PrecisePresentAmbientTemperature = scalarProperty(0x0075, TEMPERATURE);
/** °C, in steps of 0.01. */
export const PresentDeviceOperatingTemperature = scalarProperty(0x0054, TEMPERATURE);
/** Percent. */
export const PresentAmbientRelativeHumidity = scalarProperty(0x0076, HUMIDITY);
/** Percent. */
export const PresentIndoorRelativeHumidity = scalarProperty(0x00a7, HUMIDITY);
/** Percent. */
export const PresentOutdoorRelativeHumidity = scalarProperty(0x00a8, HUMIDITY);
/** Pascal. */
export const AirPressure = scalarProperty(0x0082, PRESSURE);
/** Pascal. */
export const Pressure = scalarProperty(0x00a9, PRESSURE);
/** Lux. */
export const PresentAmbientLightLevel = scalarProperty(0x004e, ILLUMINANCE);
/** Lux. */
export const PresentIlluminance = scalarProperty(0x0055, ILLUMINANCE);
/** Percent. */
export const MotionSensed = scalarProperty(0x0042, PERCENTAGE_8);
/** Percent. */
export const MotionThreshold = scalarProperty(0x0043, PERCENTAGE_8);
/** Seconds. */
export const TimeSinceMotionSensed = scalarProperty(0x0068, TIME_SECOND_16);
export const PresenceDetected = booleanProperty(0x004d);
/** Seconds. */
export const TimeSincePresenceDetected = scalarProperty(0x0069, TIME_SECOND_16);
export const PeopleCount = scalarProperty(0x004c, COUNT_16);
/** Parts per million. */
export const PresentAmbientCarbonDioxideConcentration = scalarProperty(0x0077, CO2_CONCENTRATION);
/** Volt. */
export const PresentInputVoltage = scalarProperty(0x0059, VOLTAGE);
/** Volt. */
export const PresentOutputVoltage = scalarProperty(0x005d, VOLTAGE);
/** Ampere. */
export const PresentInputCurrent = scalarProperty(0x0057, ELECTRIC_CURRENT);
/** Ampere. */
export const PresentOutputCurrent = scalarProperty(0x005c, ELECTRIC_CURRENT);
/** Watt. */
export const PresentDeviceInputPower = scalarProperty(0x0052, POWER);
/** Whole kWh. */
export const TotalDeviceEnergyUse = scalarProperty(0x006a, ENERGY);
/** kWh, in steps of 0.001. */
export const PreciseTotalDeviceEnergyUse = scalarProperty(0x0072, ENERGY_32);
/** Columns of °C over the hours of the day. */
export const AverageAmbientTemperatureInAPeriodOfDay = seriesProperty(
  0x0001,
  TIME_DECIHOUR_8,
  TEMPERATURE_8,
);
/** Columns of kWh over the hours of the day. */
export const RelativeDeviceEnergyUseInAPeriodOfDay = seriesProperty(
  0x0060,
  TIME_DECIHOUR_8,
  ENERGY,
);
