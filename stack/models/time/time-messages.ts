/** Mesh Model 5.2.1 */

import { flag, u8 } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import {
  padding,
  taiSeconds,
  taiUtcDelta,
  timeRole,
  uncertaintyMs,
  whenKnown,
  zoneOffsetMinutes,
} from "./time-fields.ts";

export const TimeGet = message(0x8237, {});
export const TimeSet = message(0x5c, {
  taiSeconds,
  subsecond: u8,
  uncertaintyMs,
  authority: flag,
  taiUtcDelta,
  zoneOffsetMinutes,
});
export const TimeStatus = message(0x5d, {
  taiSeconds,
  subsecond: whenKnown(u8),
  uncertaintyMs: whenKnown(uncertaintyMs),
  authority: whenKnown(flag),
  taiUtcDelta: whenKnown(taiUtcDelta),
  zoneOffsetMinutes: whenKnown(zoneOffsetMinutes),
});

export const TimeRoleGet = message(0x8238, {});
export const TimeRoleSet = message(0x8239, { role: timeRole });
export const TimeRoleStatus = message(0x823a, { role: timeRole });

export const TimeZoneGet = message(0x823b, {});
export const TimeZoneSet = message(0x823c, { next: zoneOffsetMinutes, atTaiSeconds: taiSeconds });
export const TimeZoneStatus = message(0x823d, {
  current: zoneOffsetMinutes,
  next: zoneOffsetMinutes,
  atTaiSeconds: taiSeconds,
});

export const TaiUtcDeltaGet = message(0x823e, {});
export const TaiUtcDeltaSet = message(0x823f, {
  next: taiUtcDelta,
  padding,
  atTaiSeconds: taiSeconds,
});
export const TaiUtcDeltaStatus = message(0x8240, {
  current: taiUtcDelta,
  padding1: padding,
  next: taiUtcDelta,
  padding2: padding,
  atTaiSeconds: taiSeconds,
});
