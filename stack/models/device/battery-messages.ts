/** Mesh Model 3.1.6, 3.2.6. Null stands for "unknown". */

import { message } from "../../access/codec/message.ts";
import { scalar } from "../properties/scalar.ts";
import { choice } from "../properties/value-fields.ts";

const minutes = scalar({ bits: 24, minimum: 0, maximum: 0xfffffe, unknown: 0xffffff });

export const GenericBatteryGet = message(0x8223, {});
export const GenericBatteryStatus = message(0x8224, {
  levelPercent: scalar({ bits: 8, minimum: 0, maximum: 100, unknown: 0xff }),
  minutesToDischarge: minutes,
  minutesToCharge: minutes,
  presence: choice(2, ["absent", "removable", "fixed", null]),
  indicator: choice(2, ["critical", "low", "good", null]),
  charging: choice(2, ["not-chargeable", "not-charging", "charging", null]),
  // 0 is reserved, but is what a server sends that leaves the flags at zero.
  needsService: choice(2, { 1: false, 2: true, 3: null }, null),
});
