import type { Key } from "../../platform.ts";
import { UNASSIGNED_ADDRESS } from "../address.ts";
import { bigEndian } from "../support/bytes.ts";
import type { Environment } from "../support/environment.ts";
import { Status } from "../support/status.ts";
import { storageError, StoredRecord } from "../support/stored-record.ts";
import { KEY_SIZE } from "./key-values.ts";

const RECORD_NAME = "key.node";

/**
 * The node's address and device key. Their record also makes provisioning and reset atomic: while
 * either is under way it holds the unassigned address, and a boot that finds that erases the rest.
 */
export class Identity {
  address = UNASSIGNED_ADDRESS;
  deviceKey: Key | undefined = undefined;

  constructor(
    private readonly environment: Environment,
    /** Those that have an address. After an update, a `CompositionTerm` may hold some back. */
    public elementCount: number,
  ) {
    const isStored = this.record().load((reader) => {
      this.address = reader.number(2);
      if (this.isProvisioned) this.deviceKey = environment.crypto.importKey(reader.bytes(KEY_SIZE));
      return true;
    });
    if (isStored && !this.isProvisioned) this.eraseRecords();
    if (!isStored && environment.settings.names().some((name) => name.startsWith("key.net."))) {
      throw storageError(RECORD_NAME, "is missing");
    }
  }

  get isProvisioned(): boolean {
    return this.address !== UNASSIGNED_ADDRESS;
  }

  owns(address: number): boolean {
    return address >= this.address && address < this.address + this.elementCount;
  }

  /** From here until `commit`, a power cut leaves an unprovisioned device. */
  beginChange(): Status {
    return this.record().save(bigEndian(UNASSIGNED_ADDRESS, 2));
  }

  commit(address: number, deviceKey: Uint8Array): Status {
    const status = this.record().save(bigEndian(address, 2), deviceKey);
    if (status !== Status.Success) return status;
    this.address = address;
    this.deviceKey = this.environment.crypto.importKey(deviceKey);
    return status;
  }

  /** Erases every record of the node, this one last. */
  eraseRecords(): Status {
    for (const name of this.environment.settings.names()) {
      if (name === RECORD_NAME) continue;
      const status = this.record(name).remove();
      if (status !== Status.Success) return status;
    }
    return this.record().remove();
  }

  clear(): void {
    if (this.deviceKey !== undefined) this.environment.crypto.destroyKey(this.deviceKey);
    this.deviceKey = undefined;
    this.address = UNASSIGNED_ADDRESS;
  }

  private record(name = RECORD_NAME): StoredRecord {
    return new StoredRecord(this.environment, name, 1);
  }
}
