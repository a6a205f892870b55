/** Mesh Model 4.2 */

import { bytes, companion, list, optional } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import { choice, propertyId } from "../properties/value-fields.ts";
import {
  allTheRest,
  descriptor,
  halfTheRest,
  lonePropertyId,
  marshalledReading,
  rawCadence,
} from "./sensor-fields.ts";

export const SensorDescriptorGet = message(0x8230, { propertyId: optional(propertyId) });
export const SensorDescriptorStatus = message(0x51, {
  unknownPropertyId: lonePropertyId,
  descriptors: list(descriptor),
});
export const SensorGet = message(0x8231, { propertyId: optional(propertyId) });
export const SensorStatus = message(0x52, { readings: list(marshalledReading) });

export const SensorColumnGet = message(0x8232, { propertyId, x: allTheRest });
/** `column` is X and, if there is such a column, its width and Y. */
export const SensorColumnStatus = message(0x53, { propertyId, column: bytes() });
export const SensorSeriesGet = message(0x8233, {
  propertyId,
  x1: optional(halfTheRest),
  x2: companion("x1", allTheRest),
});
export const SensorSeriesStatus = message(0x54, { propertyId, columns: bytes() });

export const SensorCadenceGet = message(0x8234, { propertyId });
export const SensorCadenceSet = message(0x55, { propertyId, cadence: rawCadence });
export const SensorCadenceSetUnacknowledged = message(0x56, { propertyId, cadence: rawCadence });
export const SensorCadenceStatus = message(0x57, { propertyId, cadence: optional(rawCadence) });

export const SensorSettingsGet = message(0x8235, { propertyId });
export const SensorSettingsStatus = message(0x58, { propertyId, settingIds: list(propertyId) });
export const SensorSettingGet = message(0x8236, { propertyId, settingId: propertyId });
export const SensorSettingSet = message(0x59, { propertyId, settingId: propertyId, raw: bytes() });
export const SensorSettingSetUnacknowledged = message(0x5a, {
  propertyId,
  settingId: propertyId,
  raw: bytes(),
});
export const SensorSettingStatus = message(0x5b, {
  propertyId,
  settingId: propertyId,
  access: optional(choice(8, { 1: "read", 3: "read-write" })),
  raw: optional(bytes()),
});
