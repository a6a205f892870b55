/** Mesh Model 3.2.4 */

import { uint } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";

const ON_POWER_UP = Object.freeze({ onPowerUp: uint(8, 0, 2) });

export const GenericOnPowerUpGet = message(0x8211, {});
export const GenericOnPowerUpStatus = message(0x8212, ON_POWER_UP);
export const GenericOnPowerUpSet = message(0x8213, ON_POWER_UP);
export const GenericOnPowerUpSetUnacknowledged = message(0x8214, ON_POWER_UP);
