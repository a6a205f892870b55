/** Mesh Model 3.2.2 */

import { companion, i16, int, optional } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import { TRANSACTION_FIELDS, transitionTime } from "../shared/transition-fields.ts";

const SET = Object.freeze({ level: i16, ...TRANSACTION_FIELDS });
const DELTA = Object.freeze({ deltaLevel: int(32), ...TRANSACTION_FIELDS });
const MOVE = Object.freeze({ deltaLevel: i16, ...TRANSACTION_FIELDS });

export const GenericLevelGet = message(0x8205, {});
export const GenericLevelSet = message(0x8206, SET);
export const GenericLevelSetUnacknowledged = message(0x8207, SET);
export const GenericLevelStatus = message(0x8208, {
  level: i16,
  targetLevel: optional(i16),
  remainingTimeMs: companion("targetLevel", transitionTime),
});
export const GenericDeltaSet = message(0x8209, DELTA);
export const GenericDeltaSetUnacknowledged = message(0x820a, DELTA);
export const GenericMoveSet = message(0x820b, MOVE);
export const GenericMoveSetUnacknowledged = message(0x820c, MOVE);
