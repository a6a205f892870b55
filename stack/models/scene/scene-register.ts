import type { Model } from "../../access/model.ts";
import type { AccessNode } from "../../access/access-node.ts";
import { bigEndian, hexDigits } from "../../core/support/bytes.ts";
import { Status } from "../../core/support/status.ts";
import { RecordReader, storedIndexes, StoredRecord } from "../../core/support/stored-record.ts";
import type { SceneModel } from "../shared/scene-member.ts";

/** Mesh Model 5.1.3.1 */
const CAPACITY = 16;

/** The scenes of a Scene Server, a record each. Only their numbers are in memory. */
export class SceneRegister {
  /** Ascending. */
  numbers: readonly number[];
  /** The models with states to store: those up to the element of the next Scene Server. */
  readonly models: SceneModel[] = [];

  constructor(
    private readonly server: Model,
    node: AccessNode,
  ) {
    for (const { models } of node.elements.slice(server.elementIndex)) {
      if ((models[0]?.neighbour(server.id) ?? server) !== server) break;
      this.models.push(...models.filter((model: SceneModel) => model.sceneMember));
    }
    this.numbers = storedIndexes(server.host.environment, this.prefix);
    // A damaged record is found at boot, like any other.
    for (const sceneNumber of this.numbers) this.read(sceneNumber);
  }

  store(sceneNumber: number): Status {
    const isNew = !this.numbers.includes(sceneNumber);
    if (isNew && this.numbers.length >= CAPACITY) return Status.InsufficientResources;
    const fields = this.models.flatMap((model) => {
      const data = model.sceneMember!.capture();
      return [[model.elementIndex], bigEndian(model.id, 2), [data.length], data];
    });
    const status = this.record(sceneNumber).save(...fields);
    if (status === Status.Success && isNew) {
      this.numbers = this.numbers.concat(sceneNumber).sort((first, second) => first - second);
    }
    return status;
  }

  delete(sceneNumber: number): Status {
    if (!this.numbers.includes(sceneNumber)) return Status.Success;
    const status = this.record(sceneNumber).remove();
    if (status === Status.Success) this.numbers = this.numbers.filter((n) => n !== sceneNumber);
    return status;
  }

  /** Skips the parts of models that this firmware no longer has. */
  read(sceneNumber: number): [SceneModel, RecordReader][] {
    const record = this.record(sceneNumber);
    return record.require((reader) => {
      const parts: [SceneModel, RecordReader][] = [];
      while (!reader.atEnd) {
        const elementIndex = reader.number(1);
        const id = reader.number(2);
        const data = reader.bytes(reader.number(1));
        const model = this.models.find((m) => m.elementIndex === elementIndex && m.id === id);
        if (model !== undefined) parts.push([model, new RecordReader(record.name, data)]);
      }
      return parts;
    });
  }

  private get prefix(): string {
    return `scene.${hexDigits(this.server.elementIndex, 2)}.`;
  }

  private record(sceneNumber: number): StoredRecord {
    const name = this.prefix + hexDigits(sceneNumber, 4);
    return new StoredRecord(this.server.host.environment, name, 1);
  }
}
