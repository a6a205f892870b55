import type { Model } from "../../access/model.ts";
import type { RecordReader } from "../../core/support/stored-record.ts";

export interface ActiveScene {
  /** A state has changed, and not by Scene Recall (Mesh Model 5.1.3.2.1). */
  leave(): void;
}

/** States that are "Stored with Scene". */
export interface SceneMember {
  capture(): Uint8Array;
  /** Reads what `capture` gave, without telling the scene. True if that started a transition. */
  recall(reader: RecordReader, transitionTimeMs: number): boolean;
  /** Names the scene to tell of the next change, or none. */
  watch(scene: ActiveScene | undefined): void;
}

/** Any model, as the Scene Server sees it. */
export interface SceneModel extends Model {
  readonly sceneMember?: SceneMember;
}
