import { ALL_NODES, isGroup } from "../core/address.ts";
import type { Destination, MessageContext } from "../core/link.ts";
import { checkLength } from "../core/support/errors.ts";
import { NONE } from "../core/support/none.ts";
import { Status } from "../core/support/status.ts";
import {
  copyDestination,
  LABEL_SIZE,
  loadDestination,
  sameDestination,
  storeDestination,
} from "./destination.ts";
import type { ModelPlace } from "./model-host.ts";

/**
 * The groups and labels that a model listens to (Mesh Protocol 4.2.4, 4.4.1.2.8). Models of one
 * element that extend one another have the same list.
 */
export class SubscriptionList {
  private entries: readonly Destination[] = NONE;

  /** @internal */
  constructor(
    /** @internal */
    readonly owner: ModelPlace,
  ) {}

  list(): Destination[] {
    return this.entries.slice();
  }

  add(destination: Destination): Status {
    const status = this.check(destination);
    if (status !== Status.Success || this.has(destination)) return status;
    if (this.entries.length >= this.owner.host.capacities.subscriptions) {
      return Status.InsufficientResources;
    }
    return this.store([...this.entries, copyDestination(destination)]);
  }

  delete(destination: Destination): Status {
    const status = this.check(destination);
    if (status !== Status.Success || !this.has(destination)) return status;
    return this.store(this.entries.filter((entry) => !sameDestination(entry, destination)));
  }

  overwrite(destination: Destination): Status {
    return this.check(destination) || this.store([copyDestination(destination)]);
  }

  deleteAll(): Status {
    return this.owner.usesDeviceKey ? Status.NotASubscribeModel : this.store([]);
  }

  /** @internal */
  accepts({ destination, label }: MessageContext): boolean {
    return label === undefined ? this.entries.includes(destination) : this.has(label);
  }

  /** @internal */
  load(): void {
    this.owner.record("s").load((reader) => {
      const entries: Destination[] = [];
      while (!reader.atEnd) entries.push(loadDestination(reader));
      this.replace(entries);
    });
  }

  /** @internal */
  replace(entries: readonly Destination[]): void {
    const link = this.owner.host.link;
    for (const entry of entries) link.subscribe(entry);
    for (const entry of this.entries) link.unsubscribe(entry);
    this.entries = entries;
  }

  private has(destination: Destination): boolean {
    return this.entries.some((entry) => sameDestination(entry, destination));
  }

  private check(destination: Destination): Status {
    if (this.owner.usesDeviceKey) return Status.NotASubscribeModel;
    if (typeof destination !== "number") checkLength("A label", destination, LABEL_SIZE);
    else if (!isGroup(destination) || destination === ALL_NODES) return Status.InvalidAddress;
    return Status.Success;
  }

  private store(entries: readonly Destination[]): Status {
    const status = this.owner.record("s").save(...entries.map(storeDestination));
    if (status === Status.Success) this.replace(entries);
    return status;
  }
}
