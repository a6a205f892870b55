/** Gives names and units to the raw values of the device properties that the stack knows. */

import * as stack from "xs-mesh";
import { decodeLcProperty, lcPropertyName } from "#wire";
import type { Fields } from "./decoded.ts";
import { specificationName } from "./names.ts";

interface Format {
  readonly unit?: string;
  decode(raw: Uint8Array): unknown;
}

interface Known {
  readonly name: string;
  readonly value?: Format;
  /** For a series, whose X and width take one octet each. */
  readonly column?: { readonly y: Format; readonly size: number };
}

type PropertyExport = {
  [Name in keyof typeof stack]: (typeof stack)[Name] extends Format ? Name : never;
}[keyof typeof stack];

const UNITS: Readonly<Record<string, readonly PropertyExport[]>> = {
  "°C": [
    "PresentAmbientTemperature",
    "PresentIndoorAmbientTemperature",
    "PresentOutdoorAmbientTemperature",
    "DesiredAmbientTemperature",
    "PrecisePresentAmbientTemperature",
    "PresentDeviceOperatingTemperature",
  ],
  "%": [
    "PresentAmbientRelativeHumidity",
    "PresentIndoorRelativeHumidity",
    "PresentOutdoorRelativeHumidity",
    "MotionSensed",
    "MotionThreshold",
  ],
  Pa: ["AirPressure", "Pressure"],
  lx: ["PresentAmbientLightLevel", "PresentIlluminance"],
  s: ["TimeSinceMotionSensed", "TimeSincePresenceDetected"],
  ppm: ["PresentAmbientCarbonDioxideConcentration"],
  V: ["PresentInputVoltage", "PresentOutputVoltage"],
  A: ["PresentInputCurrent", "PresentOutputCurrent"],
  W: ["PresentDeviceInputPower"],
  kWh: ["TotalDeviceEnergyUse", "PreciseTotalDeviceEnergyUse"],
  "": ["PresenceDetected", "PeopleCount"],
};

const KNOWN = new Map<number, Known>(
  Object.entries(UNITS).flatMap(([unit, names]) =>
    names.map((name) => {
      const value = {
        unit: unit || undefined,
        decode: (raw: Uint8Array) => stack[name].decode(raw),
      };
      return [stack[name].id, { name: specificationName(name), value }];
    }),
  ),
);
for (const [name, like, ySize] of [
  ["AverageAmbientTemperatureInAPeriodOfDay", stack.PresentAmbientTemperature, 1],
  ["RelativeDeviceEnergyUseInAPeriodOfDay", stack.TotalDeviceEnergyUse, 3],
] as const) {
  const column = { y: KNOWN.get(like.id)!.value!, size: 2 + ySize };
  KNOWN.set(stack[name].id, { name: specificationName(name), column });
}

/** What follows "Light Control", and the unit (Mesh Model 2.4). */
const LIGHT_CONTROL = {
  luxOn: ["Ambient LuxLevel On", "lx"],
  luxProlong: ["Ambient LuxLevel Prolong", "lx"],
  luxStandby: ["Ambient LuxLevel Standby", "lx"],
  lightnessOn: ["Lightness On"],
  lightnessProlong: ["Lightness Prolong"],
  lightnessStandby: ["Lightness Standby"],
  accuracyPercent: ["Regulator Accuracy", "%"],
  kid: ["Regulator Kid"],
  kiu: ["Regulator Kiu"],
  kpd: ["Regulator Kpd"],
  kpu: ["Regulator Kpu"],
  fadeMs: ["Time Fade", "ms"],
  fadeOnMs: ["Time Fade On", "ms"],
  fadeStandbyAutoMs: ["Time Fade Standby Auto", "ms"],
  fadeStandbyManualMs: ["Time Fade Standby Manual", "ms"],
  occupancyDelayMs: ["Time Occupancy Delay", "ms"],
  prolongMs: ["Time Prolong", "ms"],
  runOnMs: ["Time Run On", "ms"],
};

function lookUp(id: unknown): Known | undefined {
  if (typeof id !== "number") return undefined;
  const key = lcPropertyName(id);
  if (key === undefined) return KNOWN.get(id);
  const [name, unit] = LIGHT_CONTROL[key];
  const value = { unit, decode: (raw: Uint8Array) => decodeLcProperty(key, raw) };
  return { name: `Light Control ${name}`, value };
}

/** Nothing for a wrong length or a prohibited value, which leaves the raw octets to speak. */
function quantity(format: Format | undefined, raw: unknown): Fields {
  const value = raw instanceof Uint8Array ? format?.decode(raw) : undefined;
  if (value === undefined) return {};
  return format?.unit === undefined ? { value } : { value, unit: format.unit };
}

function series({ column }: Known, raw: unknown): Fields {
  if (!column || !(raw instanceof Uint8Array) || raw.length % column.size !== 0) return {};
  const columns = Array.from({ length: raw.length / column.size }, (_, index) => {
    const octets = raw.subarray(index * column.size, (index + 1) * column.size);
    const height = quantity(column.y, octets.subarray(2));
    return { fromHour: octets[0] / 10, hours: octets[1] / 10, ...height };
  });
  return { series: columns };
}

function cadenceValues({ value: format }: Known, cadence: Fields | undefined): Fields {
  if (cadence === undefined || format === undefined) return {};
  const percent = { unit: "%", decode: (raw: Uint8Array) => (raw[0] | (raw[1] << 8)) / 100 };
  const delta = cadence.inPercent ? percent : format;
  const formats = { deltaDown: delta, deltaUp: delta, fastLow: format, fastHigh: format };
  const entries = Object.entries(formats).map(([key, each]) => [key, quantity(each, cadence[key])]);
  return { cadenceValues: Object.fromEntries(entries) };
}

/** Adds to a message's fields, and takes none away. */
export function withProperties(fields: Fields): Fields {
  for (const list of ["readings", "descriptors"]) {
    const items = fields[list];
    if (Array.isArray(items)) return { ...fields, [list]: items.map(withProperties) };
  }
  const property = lookUp(fields.propertyId);
  const setting = lookUp(fields.settingId);
  const owner = "settingId" in fields ? setting : property;
  return {
    ...fields,
    ...(property && { property: property.name }),
    ...(setting && { setting: setting.name }),
    ...quantity(owner?.value, fields.raw),
    ...(property && series(property, fields.columns ?? fields.column)),
    ...(property && cadenceValues(property, fields.cadence as Fields | undefined)),
  };
}
