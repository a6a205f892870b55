import type { Key } from "../../platform.ts";
import { adoptKey, deriveFromNetKey, k3 } from "../crypto/derivation.ts";
import { hexDigits } from "../support/bytes.ts";
import type { Environment } from "../support/environment.ts";
import { checkLength, checkRange } from "../support/errors.ts";
import { Signal } from "../support/signal.ts";
import { Status } from "../support/status.ts";
import { StoredRecord, storedIndexes } from "../support/stored-record.ts";
import type { Credentials, CredentialTable } from "./credentials.ts";
import { checkKeyIndex, KEY_SIZE, keyHasValue } from "./key-values.ts";

export const PRIMARY_SUBNET = 0;
const RECORD_PREFIX = "key.net.";

/** Mesh Protocol 4.2.15. Phase 3 lasts no time, so it is never seen. */
export type KeyRefreshPhase = 0 | 1 | 2;

/** One value of a NetKey, with what is derived from it. */
export interface NetworkKey {
  readonly key: Key;
  readonly credentials: Credentials;
  readonly networkId: Uint8Array;
  readonly beaconKey: Key;
}

export class Subnet {
  constructor(
    readonly netKeyIndex: number,
    public phase: KeyRefreshPhase,
    public current: NetworkKey,
    /** The new key in phases 1 and 2. A node that joined in phase 2 has that as `current`. */
    public next: NetworkKey | undefined,
  ) {}

  get newest(): NetworkKey {
    return this.next ?? this.current;
  }

  get transmitKey(): NetworkKey {
    return this.phase === 2 ? this.newest : this.current;
  }
}

export interface SubnetChange {
  readonly netKeyIndex: number;
  /** "refreshed" is a step of Key Refresh: read the phase to see which. */
  readonly change: "added" | "refreshed" | "deleted";
}

/** The NetKey List and the Key Refresh procedure (Mesh Protocol 3.11.4, 4.4.1.2.9). */
export class Subnets {
  readonly onChange: Signal<SubnetChange>;
  /** @internal */
  all: readonly Subnet[] = [];

  /** @internal */
  constructor(
    private readonly environment: Environment,
    private readonly credentials: CredentialTable,
    private readonly capacity: number,
  ) {
    this.onChange = new Signal(environment);
    this.all = storedIndexes(environment, RECORD_PREFIX).map((netKeyIndex) =>
      this.record(netKeyIndex).require((reader) => {
        const phase = reader.number(1) as KeyRefreshPhase;
        const current = this.derive(netKeyIndex, reader.bytes(KEY_SIZE));
        const next = reader.atEnd ? undefined : this.derive(netKeyIndex, reader.bytes(KEY_SIZE));
        return new Subnet(netKeyIndex, phase, current, next);
      }),
    );
  }

  list(): number[] {
    return this.all.map((subnet) => subnet.netKeyIndex);
  }

  /** Undefined if there is no such subnet. */
  phase(netKeyIndex: number): KeyRefreshPhase | undefined {
    return this.find(netKeyIndex)?.phase;
  }

  add(netKeyIndex: number, netKey: Uint8Array): Status {
    checkKeyIndex("netKeyIndex", netKeyIndex);
    checkLength("netKey", netKey, KEY_SIZE);
    // The first subnet comes with provisioning.
    if (this.all.length === 0) return Status.TemporarilyUnableToChangeState;
    const existing = this.find(netKeyIndex);
    if (existing !== undefined) {
      return this.holds(existing.current, netKey) ? Status.Success : Status.KeyIndexAlreadyStored;
    }
    if (this.all.length >= this.capacity) return Status.InsufficientResources;
    return this.join(netKeyIndex, netKey, 0);
  }

  /** Gives the subnet a new key, which begins phase 1 of Key Refresh. */
  update(netKeyIndex: number, netKey: Uint8Array): Status {
    checkLength("netKey", netKey, KEY_SIZE);
    const subnet = this.find(netKeyIndex);
    if (subnet === undefined) return Status.InvalidNetKeyIndex;
    const isKnown = this.holds(subnet.newest, netKey);
    if (subnet.phase === 1 && isKnown) return Status.Success;
    if (subnet.phase !== 0 || isKnown) return Status.CannotUpdate;
    const status = this.record(netKeyIndex).save([1], this.valueOfKey(subnet.current), netKey);
    if (status !== Status.Success) return status;
    subnet.next = this.derive(netKeyIndex, netKey);
    return this.enterPhase(subnet, 1);
  }

  /** Transition 2 begins to send with the new keys; 3 revokes the old ones (table 4.31). */
  setPhase(netKeyIndex: number, transition: 2 | 3): Status {
    checkRange("transition", transition, 2, 3);
    const subnet = this.find(netKeyIndex);
    if (subnet === undefined) return Status.InvalidNetKeyIndex;
    const phase = transition === 2 ? 2 : 0;
    if (subnet.phase === phase) return Status.Success;
    if (subnet.phase === 0) return Status.CannotUpdate;
    const kept = phase === 2 ? [subnet.current, subnet.newest] : [subnet.newest];
    const status = this.record(netKeyIndex).save(
      [phase],
      ...kept.map((key) => this.valueOfKey(key)),
    );
    if (status !== Status.Success) return status;
    if (phase === 0 && subnet.next !== undefined) {
      this.destroy(subnet.current);
      subnet.current = subnet.next;
      subnet.next = undefined;
    }
    return this.enterPhase(subnet, phase);
  }

  /** Also deletes the app keys that are bound to it. The last subnet cannot be deleted. */
  delete(netKeyIndex: number): Status {
    const subnet = this.find(netKeyIndex);
    if (subnet === undefined) return Status.Success;
    if (this.all.length === 1) return Status.CannotRemove;
    const status = this.record(netKeyIndex).remove();
    if (status !== Status.Success) return status;
    this.drop(subnet);
    this.onChange.emit({ netKeyIndex, change: "deleted" });
    return status;
  }

  /** @internal */
  find(netKeyIndex: number): Subnet | undefined {
    const all = this.all;
    for (let index = 0; index < all.length; index++) {
      if (all[index].netKeyIndex === netKeyIndex) return all[index];
    }
    return undefined;
  }

  /** @internal */
  join(netKeyIndex: number, netKey: Uint8Array, phase: 0 | 2): Status {
    const status = this.record(netKeyIndex).save([phase], netKey);
    if (status !== Status.Success) return status;
    this.all = this.all
      .concat(new Subnet(netKeyIndex, phase, this.derive(netKeyIndex, netKey), undefined))
      .sort((first, second) => first.netKeyIndex - second.netKeyIndex);
    this.onChange.emit({ netKeyIndex, change: "added" });
    return status;
  }

  /** @internal */
  clear(): void {
    for (const subnet of this.all) this.drop(subnet);
  }

  private enterPhase(subnet: Subnet, phase: KeyRefreshPhase): Status {
    subnet.phase = phase;
    this.onChange.emit({ netKeyIndex: subnet.netKeyIndex, change: "refreshed" });
    return Status.Success;
  }

  private record(netKeyIndex: number): StoredRecord {
    return new StoredRecord(this.environment, RECORD_PREFIX + hexDigits(netKeyIndex, 3), 1);
  }

  private holds(networkKey: NetworkKey, value: Uint8Array): boolean {
    return keyHasValue(this.environment.crypto, networkKey.key, value);
  }

  private valueOfKey(networkKey: NetworkKey): Uint8Array {
    return this.environment.crypto.exportKey(networkKey.key);
  }

  private derive(netKeyIndex: number, netKey: Uint8Array): NetworkKey {
    const crypto = this.environment.crypto;
    return {
      key: crypto.importKey(netKey),
      credentials: this.credentials.add(netKeyIndex, netKey, [0]),
      networkId: k3(crypto, netKey),
      beaconKey: adoptKey(crypto, deriveFromNetKey(crypto, netKey, "nkbk")),
    };
  }

  private drop(subnet: Subnet): void {
    this.all = this.all.filter((other) => other !== subnet);
    this.destroy(subnet.current);
    if (subnet.next !== undefined) this.destroy(subnet.next);
  }

  private destroy(networkKey: NetworkKey): void {
    this.credentials.remove(networkKey.credentials);
    this.environment.crypto.destroyKey(networkKey.key);
    this.environment.crypto.destroyKey(networkKey.beaconKey);
  }
}
