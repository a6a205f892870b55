import { bigEndian } from "../support/bytes.ts";
import type { Environment } from "../support/environment.ts";
import { MeshError } from "../support/errors.ts";
import { Status } from "../support/status.ts";
import { storageError, StoredRecord } from "../support/stored-record.ts";
import type { IvIndex } from "./iv-index.ts";

const RECORD_NAME = "seq";
export const SEQUENCE_LIMIT = 0x1000000;
/** One flash write for this many PDUs; a restart skips at most this many numbers. */
const RESERVED_AT_ONCE = 512;
/** Leaves half of the numbers for the 192 hours that an IV Update can take. */
const IV_UPDATE_THRESHOLD = SEQUENCE_LIMIT / 2;

/** Hands out sequence numbers. Each is stored as used before it is, so none repeats (3.9.3). */
export class SequenceNumbers {
  /** The IV Index that `next` and `reservedUntil` count under. */
  private ivIndex = 0;
  private next = 0;
  private reservedUntil = 0;

  constructor(
    private readonly environment: Environment,
    private readonly iv: IvIndex,
    isProvisioned: boolean,
  ) {
    if (!isProvisioned) return;
    this.ivIndex = new StoredRecord(environment, RECORD_NAME, 1).require((reader) => {
      const ivIndex = reader.number(4);
      this.next = this.reservedUntil = reader.number(4);
      return ivIndex;
    });
    if (this.ivIndex > iv.transmitIndex)
      throw storageError(RECORD_NAME, "is ahead of the IV Index");
  }

  join(first: number): Status {
    this.ivIndex = this.iv.transmitIndex;
    this.next = this.reservedUntil = first;
    return this.save(first);
  }

  /** A number to send one PDU with, under the IV Index for transmitting. */
  take(): number | MeshError {
    const ivIndex = this.iv.transmitIndex;
    if (ivIndex !== this.ivIndex) {
      this.ivIndex = ivIndex;
      this.next = this.reservedUntil = 0;
    }
    if (this.next === this.reservedUntil) {
      if (this.next >= IV_UPDATE_THRESHOLD) this.iv.requestUpdate();
      if (this.next === SEQUENCE_LIMIT) {
        return new MeshError(
          "sequence-exhausted",
          "No sequence number is left until IV Update ends",
        );
      }
      const reservedUntil = Math.min(this.next + RESERVED_AT_ONCE, SEQUENCE_LIMIT);
      if (this.save(reservedUntil) !== Status.Success) {
        return new MeshError("storage", "Sequence numbers could not be reserved");
      }
      this.reservedUntil = reservedUntil;
    }
    return this.next++;
  }

  private save(reservedUntil: number): Status {
    const record = new StoredRecord(this.environment, RECORD_NAME, 1);
    return record.save(bigEndian(this.ivIndex, 4), bigEndian(reservedUntil, 4));
  }
}
