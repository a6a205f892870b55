import type { Model } from "../../access/model.ts";
import { concatBytes, equalBytes } from "../../core/support/bytes.ts";
import { MeshError } from "../../core/support/errors.ts";
import { Status } from "../../core/support/status.ts";
import { invalidField } from "../../access/codec/fields.ts";
import { describeProperty, type DeviceProperty } from "./device-property.ts";
import { loadEntries, storeEntry } from "./stored-entries.ts";

export type PropertyAccess = "none" | "read" | "write" | "read-write";

/** By their numbers in messages and records. */
export const ACCESS_NAMES: readonly PropertyAccess[] = Object.freeze([
  "none",
  "read",
  "write",
  "read-write",
]);

export interface PropertyStateOptions<Value> {
  /** Until another is set, and after a reset. */
  readonly value: Value;
  /** A sensor setting is "read-write" unless given, and a generic property "read" for users. */
  readonly access?: PropertyAccess;
  /** Also called at boot, if the stored value is another than `value`. */
  onChange?(value: Value): void;
}

/** Where a server keeps a state. */
export interface PropertyPlace {
  readonly model: Model;
  /** Of its entry in the model's record. */
  readonly key: number;
  /** The first is the default. */
  readonly accesses: readonly PropertyAccess[];
  /** Not for what clients cannot write: a stored firmware revision would outlive an update. */
  readonly storesValue: boolean;
  publish(state: PropertyState<unknown>): void;
}

/** A property's value on this node: a sensor setting, or an admin or manufacturer property. */
export class PropertyState<Value> {
  /** @internal */
  raw: Uint8Array;
  /** @internal */
  access!: PropertyAccess;
  private place: PropertyPlace | undefined;

  constructor(
    readonly property: DeviceProperty<Value>,
    /** @internal */
    readonly options: PropertyStateOptions<NoInfer<Value>>,
  ) {
    this.raw = property.encode(options.value);
  }

  get value(): Value {
    return this.property.decode(this.raw) as Value;
  }

  /** A local change. It is published and, if clients can write it too, stored. */
  set(value: Value): Status {
    return this.change(this.property.encode(value), this.access);
  }

  /** @internal */
  attach(place: PropertyPlace): void {
    const name = describeProperty(this.property.id);
    if (this.place !== undefined) {
      throw new MeshError("invalid-argument", `This state of ${name} is part of a model already`);
    }
    this.access = this.options.access ?? place.accesses[0];
    if (!place.accesses.includes(this.access)) {
      throw invalidField(`The access of ${name}`, `one of ${place.accesses.join(", ")}`);
    }
    this.place = place;
  }

  /**
   * Takes what is stored, or else the defaults. An entry that no longer fits is passed over.
   * @internal
   */
  load(): void {
    const { model, key, accesses, storesValue } = this.place!;
    const data = loadEntries(model).find((entry) => entry.key === key)?.data;
    const access = ACCESS_NAMES[data?.[0] ?? -1];
    this.access = accesses.includes(access) ? access : (this.options.access ?? accesses[0]);
    if (!storesValue) return;
    const raw = data?.slice(1);
    const fits = raw !== undefined && this.property.decode(raw) !== undefined;
    this.show(fits ? raw : this.property.encode(this.options.value));
  }

  /**
   * A client's change. False, and counted, if the value has a wrong length or is prohibited.
   * @internal
   */
  receive(raw: Uint8Array, access = this.access): boolean {
    const isValid = this.property.decode(raw) !== undefined;
    if (isValid) this.change(raw, access);
    else this.place!.model.host.environment.counters.malformed++;
    return isValid;
  }

  private change(raw: Uint8Array, access: PropertyAccess): Status {
    const { place } = this;
    if (place === undefined) {
      const name = describeProperty(this.property.id);
      throw new MeshError("invalid-argument", `This state of ${name} is not part of a model`);
    }
    if (access === this.access && equalBytes(raw, this.raw)) return Status.Success;
    if (place.storesValue || access !== this.access) {
      const data = concatBytes([ACCESS_NAMES.indexOf(access)], place.storesValue ? raw : []);
      const status = storeEntry(place.model, place.key, data);
      if (status !== Status.Success) return status;
    }
    this.access = access;
    this.show(raw);
    place.publish(this);
    return Status.Success;
  }

  private show(raw: Uint8Array): void {
    if (equalBytes(raw, this.raw)) return;
    this.raw = raw;
    this.place!.model.guard(() => this.options.onChange?.(this.value));
  }
}

/** A copy in ascending order of identifier. Throws if one is there twice. */
export function sortedByProperty<Item extends { readonly property: { readonly id: number } }>(
  items: readonly Item[],
  name: string,
): Item[] {
  const sorted = items.slice().sort((first, second) => first.property.id - second.property.id);
  sorted.forEach(({ property }, index) => {
    if (property.id !== sorted[index + 1]?.property.id) return;
    throw new MeshError("invalid-argument", `${name} has ${describeProperty(property.id)} twice`);
  });
  return sorted;
}
