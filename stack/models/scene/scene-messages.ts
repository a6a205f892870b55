/** Mesh Model 5.2.2 */

import { companion, list, optional, u16, u8 } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import { nonZero16 } from "../shared/range-fields.ts";
import { TRANSACTION_FIELDS, transitionTime } from "../shared/transition-fields.ts";

const SCENE = Object.freeze({ sceneNumber: nonZero16 });
const RECALL = Object.freeze({ ...SCENE, ...TRANSACTION_FIELDS });

export const SceneGet = message(0x8241, {});
export const SceneRecall = message(0x8242, RECALL);
export const SceneRecallUnacknowledged = message(0x8243, RECALL);
export const SceneStatus = message(0x5e, {
  status: u8,
  currentScene: u16,
  targetScene: optional(u16),
  remainingTimeMs: companion("targetScene", transitionTime),
});
export const SceneRegisterGet = message(0x8244, {});
export const SceneRegisterStatus = message(0x8245, {
  status: u8,
  currentScene: u16,
  scenes: list(u16),
});
export const SceneStore = message(0x8246, SCENE);
export const SceneStoreUnacknowledged = message(0x8247, SCENE);
export const SceneDelete = message(0x829e, SCENE);
export const SceneDeleteUnacknowledged = message(0x829f, SCENE);
