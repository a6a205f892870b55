/** What one model asks of the others of its element, without bringing their code into the bundle. */

import type { Model } from "../../access/model.ts";
import type { TransitionOptions } from "./transition-fields.ts";

interface Switchable extends Model {
  set(on: boolean, options?: TransitionOptions): void;
}

interface SceneRecaller extends Model {
  recall(sceneNumber: number, options?: TransitionOptions): unknown;
}

/** Acts like Generic OnOff Set, if the element of `model` has that server. */
export function switchElement(model: Model, on: boolean, options?: TransitionOptions): void {
  model.neighbour<Switchable>(0x1000)?.set(on, options);
}

/** Acts like Scene Recall, if the element of `model` has a Scene Server. */
export function recallScene(model: Model, sceneNumber: number, options?: TransitionOptions): void {
  model.neighbour<SceneRecaller>(0x1203)?.recall(sceneNumber, options);
}
