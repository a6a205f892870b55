import { virtualAddress } from "../crypto/derivation.ts";
import type { FeatureStates } from "../features.ts";
import type { Destination } from "../link.ts";
import { equalBytes } from "../support/bytes.ts";
import type { Environment } from "../support/environment.ts";
import { NONE } from "../support/none.ts";
import { Signal } from "../support/signal.ts";

export interface Label {
  readonly uuid: Uint8Array;
  readonly address: number;
  users: number;
}

/** The groups and virtual addresses that something on this node listens to. */
export class Subscriptions {
  /** Several may have the same virtual address (Mesh Protocol 3.4.2.3). */
  labels: readonly Label[] = NONE;
  /** An address has come or gone. */
  readonly onChange: Signal;
  /** By address. On XS a Map would take three times the memory. */
  private readonly users: Record<number, number | undefined> = {};

  constructor(
    private readonly environment: Environment,
    private readonly features: FeatureStates,
  ) {
    this.onChange = new Signal(environment);
  }

  addresses(): number[] {
    return Object.keys(this.users).map(Number);
  }

  includes(address: number): boolean {
    return this.users[address] !== undefined || this.features.isInFixedGroup(address);
  }

  findLabel(uuid: Uint8Array): Label | undefined {
    return this.labels.find((label) => equalBytes(label.uuid, uuid));
  }

  add(destination: Destination): void {
    if (typeof destination === "number") return this.count(destination, 1);
    let label = this.findLabel(destination);
    if (label === undefined) {
      const address = virtualAddress(this.environment.crypto, destination);
      label = { uuid: destination, address, users: 0 };
      this.labels = this.labels.concat(label);
    }
    label.users++;
    this.count(label.address, 1);
  }

  remove(destination: Destination): void {
    if (typeof destination === "number") return this.count(destination, -1);
    const label = this.findLabel(destination);
    if (label === undefined) return;
    if (--label.users === 0) this.labels = this.labels.filter((other) => other !== label);
    this.count(label.address, -1);
  }

  private count(address: number, change: number): void {
    const users = (this.users[address] ?? 0) + change;
    if (users > 0) this.users[address] = users;
    else delete this.users[address];
    if (users === 0 || users === change) this.onChange.emit();
  }
}
