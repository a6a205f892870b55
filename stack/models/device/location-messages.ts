/** Mesh Model 3.2.7 */

import { message } from "../../access/codec/message.ts";
import { GLOBAL_FIELDS, LOCAL_FIELDS } from "./location-fields.ts";

export const GenericLocationGlobalGet = message(0x8225, {});
export const GenericLocationGlobalSet = message(0x41, GLOBAL_FIELDS);
export const GenericLocationGlobalSetUnacknowledged = message(0x42, GLOBAL_FIELDS);
export const GenericLocationGlobalStatus = message(0x40, GLOBAL_FIELDS);

export const GenericLocationLocalGet = message(0x8226, {});
export const GenericLocationLocalSet = message(0x8228, LOCAL_FIELDS);
export const GenericLocationLocalSetUnacknowledged = message(0x8229, LOCAL_FIELDS);
export const GenericLocationLocalStatus = message(0x8227, LOCAL_FIELDS);
