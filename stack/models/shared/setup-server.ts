import type { ModelDefinition } from "../../access/definition.ts";
import { Model } from "../../access/model.ts";

/**
 * A setup server has no state: its handlers work on `server`, whose constructor says
 * `this.bring(new SetupServer(setupDefinition, this))`.
 */
export class SetupServer<Server extends Model> extends Model {
  /** It extends `server`, and any `otherBases`. */
  constructor(
    definition: ModelDefinition,
    readonly server: Server,
    ...otherBases: Model[]
  ) {
    super(definition);
    this.bases = [server, ...otherBases];
  }
}
