import type { Key } from "../../platform.ts";
import { k4 } from "../crypto/derivation.ts";
import { bigEndian, hexDigits } from "../support/bytes.ts";
import type { Environment } from "../support/environment.ts";
import { checkLength } from "../support/errors.ts";
import { Signal } from "../support/signal.ts";
import { Status } from "../support/status.ts";
import { StoredRecord, storedIndexes } from "../support/stored-record.ts";
import { checkKeyIndex, KEY_SIZE, keyHasValue } from "./key-values.ts";
import type { Subnets } from "./subnets.ts";

const RECORD_PREFIX = "key.app.";

/** One value of an AppKey. */
export interface ApplicationKey {
  readonly key: Key;
  readonly aid: number;
}

export interface AppKeyEntry {
  readonly appKeyIndex: number;
  readonly netKeyIndex: number;
  current: ApplicationKey;
  /** The new key during Key Refresh. */
  next: ApplicationKey | undefined;
}

/** The AppKey List (Mesh Protocol 4.4.1.2.10). */
export class AppKeys {
  /** Each gives the key's index. */
  readonly onAdd: Signal<number>;
  readonly onDelete: Signal<number>;
  /** @internal */
  all: readonly AppKeyEntry[];

  /** @internal */
  constructor(
    private readonly environment: Environment,
    private readonly subnets: Subnets,
    private readonly capacity: number,
  ) {
    this.onAdd = new Signal(environment);
    this.onDelete = new Signal(environment);
    this.all = storedIndexes(environment, RECORD_PREFIX).map((appKeyIndex) =>
      this.record(appKeyIndex).require((reader) => ({
        appKeyIndex,
        netKeyIndex: reader.number(2),
        current: this.derive(reader.bytes(KEY_SIZE)),
        next: reader.atEnd ? undefined : this.derive(reader.bytes(KEY_SIZE)),
      })),
    );
    subnets.onChange.listen(this.followSubnets, this);
  }

  /** The indexes of all keys, or of those that are bound to one subnet. */
  list(netKeyIndex?: number): number[] {
    return this.all
      .filter((entry) => netKeyIndex === undefined || entry.netKeyIndex === netKeyIndex)
      .map((entry) => entry.appKeyIndex);
  }

  add(netKeyIndex: number, appKeyIndex: number, appKey: Uint8Array): Status {
    checkKeyIndex("appKeyIndex", appKeyIndex);
    checkLength("appKey", appKey, KEY_SIZE);
    const existing = this.find(appKeyIndex);
    if (existing !== undefined) {
      if (!this.holds(existing.current, appKey)) return Status.KeyIndexAlreadyStored;
      return existing.netKeyIndex === netKeyIndex ? Status.Success : Status.InvalidNetKeyIndex;
    }
    if (this.all.length >= this.capacity) return Status.InsufficientResources;
    if (this.subnets.find(netKeyIndex) === undefined) return Status.InvalidNetKeyIndex;
    const status = this.record(appKeyIndex).save(bigEndian(netKeyIndex, 2), appKey);
    if (status !== Status.Success) return status;
    this.all = this.all
      .concat({ appKeyIndex, netKeyIndex, current: this.derive(appKey), next: undefined })
      .sort((first, second) => first.appKeyIndex - second.appKeyIndex);
    this.onAdd.emit(appKeyIndex);
    return status;
  }

  /** Gives the key a new value, while its subnet is in phase 1 of Key Refresh. */
  update(netKeyIndex: number, appKeyIndex: number, appKey: Uint8Array): Status {
    checkLength("appKey", appKey, KEY_SIZE);
    const entry = this.find(appKeyIndex);
    if (entry === undefined) return Status.InvalidAppKeyIndex;
    const phase = this.subnets.phase(netKeyIndex);
    if (phase === undefined) return Status.InvalidNetKeyIndex;
    // The order is that of table 4.317 (4.1.3).
    if (phase !== 1) return Status.CannotUpdate;
    if (entry.netKeyIndex !== netKeyIndex) return Status.InvalidBinding;
    if (entry.next !== undefined) {
      return this.holds(entry.next, appKey) ? Status.Success : Status.CannotUpdate;
    }
    if (this.holds(entry.current, appKey)) return Status.CannotUpdate;
    const status = this.save(entry, entry.current, appKey);
    if (status === Status.Success) entry.next = this.derive(appKey);
    return status;
  }

  delete(netKeyIndex: number, appKeyIndex: number): Status {
    if (this.subnets.find(netKeyIndex) === undefined) return Status.InvalidNetKeyIndex;
    const entry = this.find(appKeyIndex);
    if (entry === undefined) return Status.Success;
    if (entry.netKeyIndex !== netKeyIndex) return Status.InvalidBinding;
    const status = this.record(appKeyIndex).remove();
    if (status !== Status.Success) return status;
    this.drop(entry);
    this.onDelete.emit(appKeyIndex);
    return status;
  }

  /** @internal */
  find(appKeyIndex: number): AppKeyEntry | undefined {
    return this.all.find((entry) => entry.appKeyIndex === appKeyIndex);
  }

  /** @internal */
  transmitKey(entry: AppKeyEntry): ApplicationKey {
    return (this.subnets.phase(entry.netKeyIndex) === 2 && entry.next) || entry.current;
  }

  /**
   * Drops keys whose subnet is gone and old keys whose Key Refresh is over. The subnet's record is
   * written first, so at a boot this finishes what a power cut interrupted.
   * @internal
   */
  followSubnets(): void {
    for (const entry of this.all) {
      // The app may have reset the node on hearing of the key before.
      if (!this.all.includes(entry)) continue;
      const phase = this.subnets.phase(entry.netKeyIndex);
      if (phase === undefined) {
        this.record(entry.appKeyIndex).remove();
        this.drop(entry);
        this.onDelete.emit(entry.appKeyIndex);
      } else if (phase === 0 && entry.next !== undefined) {
        this.environment.crypto.destroyKey(entry.current.key);
        entry.current = entry.next;
        entry.next = undefined;
        this.save(entry, entry.current);
      }
    }
  }

  /** @internal */
  clear(): void {
    for (const entry of this.all) this.drop(entry);
  }

  private record(appKeyIndex: number): StoredRecord {
    return new StoredRecord(this.environment, RECORD_PREFIX + hexDigits(appKeyIndex, 3), 1);
  }

  private save(entry: AppKeyEntry, current: ApplicationKey, next?: Uint8Array): Status {
    const value = this.environment.crypto.exportKey(current.key);
    return this.record(entry.appKeyIndex).save(bigEndian(entry.netKeyIndex, 2), value, next ?? []);
  }

  private holds(applicationKey: ApplicationKey, value: Uint8Array): boolean {
    return keyHasValue(this.environment.crypto, applicationKey.key, value);
  }

  private derive(appKey: Uint8Array): ApplicationKey {
    const crypto = this.environment.crypto;
    return { key: crypto.importKey(appKey), aid: k4(crypto, appKey) };
  }

  private drop(entry: AppKeyEntry): void {
    this.all = this.all.filter((other) => other !== entry);
    this.environment.crypto.destroyKey(entry.current.key);
    if (entry.next !== undefined) this.environment.crypto.destroyKey(entry.next.key);
  }
}
