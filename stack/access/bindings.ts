import { bigEndian } from "../core/support/bytes.ts";
import { Status } from "../core/support/status.ts";
import type { Publisher } from "./publication.ts";

/** The app keys that a model may use (Mesh Protocol 4.2.7, 4.4.1.2.11). The model holds the list. */
export class Bindings {
  /** @internal */
  constructor(private readonly model: Publisher) {}

  list(): number[] {
    return this.model.boundKeys.slice();
  }

  add(appKeyIndex: number): Status {
    const { link, capacities } = this.model.host;
    if (!link.hasAppKey(appKeyIndex)) return Status.InvalidAppKeyIndex;
    if (this.model.boundKeys.includes(appKeyIndex)) return Status.Success;
    if (this.model.boundKeys.length >= capacities.bindings) return Status.InsufficientResources;
    if (this.model.usesDeviceKey) return Status.CannotBind;
    return this.replace(this.model.boundKeys.concat(appKeyIndex));
  }

  /** Also disables a publication that uses the key. */
  delete(appKeyIndex: number): Status {
    if (!this.model.host.link.hasAppKey(appKeyIndex)) return Status.InvalidAppKeyIndex;
    return this.forget(appKeyIndex);
  }

  /** @internal */
  forget(appKeyIndex: number): Status {
    if (!this.model.boundKeys.includes(appKeyIndex)) return Status.Success;
    const publication = this.model.usedPublication;
    // The publication goes first, so that a power cut cannot leave it without its binding.
    const status =
      publication?.get()?.appKeyIndex === appKeyIndex ? publication.disable() : Status.Success;
    return status || this.replace(this.model.boundKeys.filter((index) => index !== appKeyIndex));
  }

  /**
   * Also finishes the deletion of an app key that a power cut interrupted.
   * @internal
   */
  load(): void {
    this.model.record("b").load((reader) => {
      while (!reader.atEnd) this.model.boundKeys = this.model.boundKeys.concat(reader.number(2));
    });
    for (const index of this.model.boundKeys)
      if (!this.model.host.link.hasAppKey(index)) this.forget(index);
  }

  private replace(indexes: readonly number[]): Status {
    const status = this.model.record("b").save(...indexes.map((index) => bigEndian(index, 2)));
    if (status === Status.Success) this.model.boundKeys = indexes;
    return status;
  }
}
