import type { Key } from "../../platform.ts";
import { hexDigits } from "../support/bytes.ts";
import type { Environment } from "../support/environment.ts";
import { checkLength, checkRange } from "../support/errors.ts";
import { findSpan, replaceSpan, type Span } from "../support/spans.ts";
import { Status } from "../support/status.ts";
import { StoredRecord, storedIndexes } from "../support/stored-record.ts";
import { KEY_SIZE } from "./key-values.ts";

const RECORD_PREFIX = "key.dev.";

interface DeviceKeyEntry extends Span {
  readonly key: Key;
}

/** The device keys of other nodes, which this node needs in order to configure them. */
export class DeviceKeys {
  /** @internal */
  readonly entries: DeviceKeyEntry[];

  /** @internal */
  constructor(
    private readonly environment: Environment,
    private readonly capacity: number,
  ) {
    this.entries = storedIndexes(environment, RECORD_PREFIX).map((address) =>
      this.record(address).require((reader) => ({
        address,
        elementCount: reader.number(1),
        key: environment.crypto.importKey(reader.bytes(KEY_SIZE)),
      })),
    );
  }

  /** By address. */
  list(): { address: number; elementCount: number }[] {
    return this.entries.map(({ address, elementCount }) => ({ address, elementCount }));
  }

  /** Replaces the key of a node with the same primary address. */
  add(address: number, deviceKey: Uint8Array, elementCount = 1): Status {
    checkRange("elementCount", elementCount, 1, 255);
    checkRange("address", address, 1, 0x8000 - elementCount);
    checkLength("deviceKey", deviceKey, KEY_SIZE);
    const earlier = findSpan(this.entries, address, elementCount);
    if (earlier !== undefined && earlier.address !== address) return Status.InvalidAddress;
    if (earlier === undefined && this.isFull) return Status.InsufficientResources;
    const status = this.record(address).save([elementCount], deviceKey);
    if (status !== Status.Success) return status;
    this.drop(address);
    const key = this.environment.crypto.importKey(deviceKey);
    replaceSpan(this.entries, address, { address, elementCount, key });
    return status;
  }

  delete(address: number): Status {
    const status = this.record(address).remove();
    if (status === Status.Success) this.drop(address);
    return status;
  }

  /** @internal */
  get isFull(): boolean {
    return this.entries.length >= this.capacity;
  }

  /**
   * The key of the node that has an element at `address`.
   * @internal
   */
  find(address: number): Key | undefined {
    return findSpan(this.entries, address)?.key;
  }

  /** @internal */
  clear(): void {
    for (const entry of this.entries.splice(0)) this.environment.crypto.destroyKey(entry.key);
  }

  private record(address: number): StoredRecord {
    return new StoredRecord(this.environment, RECORD_PREFIX + hexDigits(address, 4), 1);
  }

  private drop(address: number): void {
    const entry = replaceSpan(this.entries, address);
    if (entry !== undefined) this.environment.crypto.destroyKey(entry.key);
  }
}
