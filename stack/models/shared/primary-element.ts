/** The bases of the models that stand for the whole node, and so belong on its primary element. */

import { ClientModel } from "../../access/client-model.ts";
import { Model } from "../../access/model.ts";
import type { MeshNode } from "../../access/node.ts";
import { MeshError } from "../../core/support/errors.ts";

export class PrimaryServer extends Model {
  /** @internal */
  node!: MeshNode;

  /** @internal */
  override attachToNode(node: MeshNode): void {
    checkElement(this);
    this.node = node;
  }
}

export class PrimaryClient extends ClientModel {
  /** @internal */
  override prepare(): void {
    checkElement(this);
  }
}

export function checkElement({ elementIndex, label }: Model): void {
  if (elementIndex === 0) return;
  throw new MeshError("invalid-argument", `Model ${label} belongs on the primary element`);
}
