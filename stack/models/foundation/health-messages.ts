/** Mesh Protocol 4.3.3 */

import { list, u16, u8, uint } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";

const FAULTS = Object.freeze({ testId: u8, companyId: u16, faults: list(u8) });
export const HealthCurrentStatus = message(0x04, FAULTS);
export const HealthFaultStatus = message(0x05, FAULTS);
export const HealthFaultGet = message(0x8031, { companyId: u16 });
export const HealthFaultClear = message(0x802f, { companyId: u16 });
export const HealthFaultClearUnacknowledged = message(0x8030, { companyId: u16 });
export const HealthFaultTest = message(0x8032, { testId: u8, companyId: u16 });
export const HealthFaultTestUnacknowledged = message(0x8033, { testId: u8, companyId: u16 });

const fastPeriodDivisor = uint(8, 0, 15);
export const HealthPeriodGet = message(0x8034, {});
export const HealthPeriodSet = message(0x8035, { fastPeriodDivisor });
export const HealthPeriodSetUnacknowledged = message(0x8036, { fastPeriodDivisor });
export const HealthPeriodStatus = message(0x8037, { fastPeriodDivisor });

export const HealthAttentionGet = message(0x8004, {});
export const HealthAttentionSet = message(0x8005, { attentionSeconds: u8 });
export const HealthAttentionSetUnacknowledged = message(0x8006, { attentionSeconds: u8 });
export const HealthAttentionStatus = message(0x8007, { attentionSeconds: u8 });
