/** Mesh Model 3.2.8 */

import { bytes, list, optional } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import { choice, propertyId } from "./value-fields.ts";

const userAccess = choice(8, { 1: "read", 2: "write", 3: "read-write" });
const adminAccess = choice(8, { 0: "none", 1: "read", 2: "write", 3: "read-write" });
const manufacturerAccess = choice(8, { 0: "none", 1: "read" });
const propertyIds = list(propertyId);
const raw = bytes();

export const GenericUserPropertiesGet = message(0x822e, {});
export const GenericUserPropertiesStatus = message(0x4b, { propertyIds });
export const GenericUserPropertyGet = message(0x822f, { propertyId });
export const GenericUserPropertySet = message(0x4c, { propertyId, raw });
export const GenericUserPropertySetUnacknowledged = message(0x4d, { propertyId, raw });
export const GenericUserPropertyStatus = message(0x4e, {
  propertyId,
  access: optional(userAccess),
  raw: optional(raw),
});

export const GenericAdminPropertiesGet = message(0x822c, {});
export const GenericAdminPropertiesStatus = message(0x47, { propertyIds });
export const GenericAdminPropertyGet = message(0x822d, { propertyId });
export const GenericAdminPropertySet = message(0x48, { propertyId, access: adminAccess, raw });
export const GenericAdminPropertySetUnacknowledged = message(0x49, {
  propertyId,
  access: adminAccess,
  raw,
});
export const GenericAdminPropertyStatus = message(0x4a, {
  propertyId,
  access: optional(adminAccess),
  raw: optional(raw),
});

export const GenericManufacturerPropertiesGet = message(0x822a, {});
export const GenericManufacturerPropertiesStatus = message(0x43, { propertyIds });
export const GenericManufacturerPropertyGet = message(0x822b, { propertyId });
export const GenericManufacturerPropertySet = message(0x44, {
  propertyId,
  access: manufacturerAccess,
});
export const GenericManufacturerPropertySetUnacknowledged = message(0x45, {
  propertyId,
  access: manufacturerAccess,
});
export const GenericManufacturerPropertyStatus = message(0x46, {
  propertyId,
  access: optional(manufacturerAccess),
  raw: optional(raw),
});

export const GenericClientPropertiesGet = message(0x4f, { propertyId });
export const GenericClientPropertiesStatus = message(0x50, { propertyIds });
