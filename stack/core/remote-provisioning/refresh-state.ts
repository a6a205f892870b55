import type { Key } from "../../platform.ts";
import type { Core } from "../core.ts";
import { withKeyValue } from "../crypto/derivation.ts";
import { KEY_SIZE, keyHasValue } from "../keys/key-values.ts";
import { bigEndian } from "../support/bytes.ts";
import { Status } from "../support/status.ts";
import { StoredRecord } from "../support/stored-record.ts";
import type { DeviceKeyCandidate } from "../transport/access-cipher.ts";

/** The Node Provisioning Protocol Interface procedures (Mesh Protocol table 4.182). */
export const REFRESH_DEVICE_KEY = 0;
export const REFRESH_ADDRESS = 1;
export const REFRESH_COMPOSITION = 2;

export interface RefreshResult {
  readonly procedure: number;
  readonly address: number;
  readonly deviceKey: Uint8Array;
}

/**
 * What a refresh leaves on the node (3.11.8). Writing the record is what makes a refresh succeed:
 * the other writes follow from it, and a boot that finds them undone does them. What then remains
 * in the record is the Device Key Candidate.
 */
export class RefreshState implements DeviceKeyCandidate {
  private readonly record: StoredRecord;
  private candidate: Key | undefined = undefined;

  constructor(
    private readonly core: Core,
    /** Makes page 128 page 0. It may be called again for the same term. */
    private readonly beginTerm: () => Status,
  ) {
    this.record = new StoredRecord(core.environment, "key.refresh", 1);
    core.addModule(this);
    const result = this.record.load((reader) => ({
      procedure: reader.number(1),
      address: reader.number(2),
      deviceKey: reader.bytes(KEY_SIZE),
    }));
    if (result === undefined || !core.identity.isProvisioned) return;
    this.carryOut(result);
    result.deviceKey.fill(0);
  }

  /** False if the node stays as it was. It must be called inside a `core.change`. */
  commit(result: RefreshResult): boolean {
    if (this.save(result) !== Status.Success) return false;
    this.clear();
    if (result.procedure !== REFRESH_ADDRESS) return this.carryOut(result);
    // This ends the friendships and the segmented messages of the old address.
    this.core.sleep();
    const hasMoved = this.carryOut(result);
    this.core.wake();
    return hasMoved;
  }

  deleteCandidate(): void {
    if (this.candidate !== undefined && this.record.remove() === Status.Success) this.clear();
  }

  open(nonce: Uint8Array, pdu: Uint8Array, micSize: number): Uint8Array | undefined {
    const { environment, identity } = this.core;
    const key = this.candidate!;
    const payload = environment.crypto.ccmOpen(key, nonce, pdu, 0, pdu.length, micSize);
    const adopt = (value: Uint8Array): boolean => this.becomes(identity.address, value);
    if (payload === undefined || !withKeyValue(environment.crypto, key, adopt)) return undefined;
    this.clear();
    this.record.remove();
    return payload;
  }

  clear(): void {
    if (this.candidate !== undefined) this.core.environment.crypto.destroyKey(this.candidate);
    this.candidate = this.core.cipher.candidate = undefined;
  }

  private carryOut(result: RefreshResult): boolean {
    const { environment, identity, cipher, sequence } = this.core;
    const { procedure, address, deviceKey } = result;
    if (procedure === REFRESH_ADDRESS) {
      const isMoving = address !== identity.address;
      if (isMoving && !this.becomes(address, deviceKey)) return this.abandon();
      if (this.beginTerm() === Status.Success) this.record.remove();
      // Only here is it certain that the new address has never sent.
      if (isMoving) sequence.join(0);
      return true;
    }
    if (procedure === REFRESH_COMPOSITION) {
      if (this.beginTerm() !== Status.Success) return this.abandon();
      this.save({ ...result, procedure: REFRESH_DEVICE_KEY });
    }
    if (keyHasValue(environment.crypto, identity.deviceKey!, deviceKey)) {
      this.record.remove();
    } else {
      this.candidate = environment.crypto.importKey(deviceKey);
      cipher.candidate = this;
    }
    return true;
  }

  private abandon(): false {
    this.record.remove();
    return false;
  }

  private becomes(address: number, deviceKey: Uint8Array): boolean {
    const { environment, identity } = this.core;
    const revoked = identity.deviceKey!;
    if (identity.commit(address, deviceKey) !== Status.Success) return false;
    environment.crypto.destroyKey(revoked);
    return true;
  }

  private save({ procedure, address, deviceKey }: RefreshResult): Status {
    return this.record.save([procedure], bigEndian(address, 2), deviceKey);
  }
}
