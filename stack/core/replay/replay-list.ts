import type { Timer } from "../../platform.ts";
import type { IvIndex } from "../network/iv-index.ts";
import { bigEndian, concatBytes } from "../support/bytes.ts";
import type { Environment } from "../support/environment.ts";
import { Signal } from "../support/signal.ts";
import { Status } from "../support/status.ts";
import { StoredRecord } from "../support/stored-record.ts";

interface ReplayEntry {
  ivIndex: number;
  seq: number;
  /** One more than the SeqAuth of the newest segmented message that was delivered; else 0. */
  nextSeqAuth: number;
}

/** Replay protection (Mesh Protocol 3.9.8). */
export class ReplayList {
  /** Gives the address of a source that was dropped because the list is full. */
  readonly onFull: Signal<number>;
  /** @internal */
  protected readonly entries = new Map<number, ReplayEntry>();
  private readonly record: StoredRecord;
  private readonly timer: Timer;
  private isDirty = false;

  /** @internal */
  constructor(
    private readonly environment: Environment,
    iv: IvIndex,
    readonly capacity: number,
    /** @internal */
    readonly storeDelayMs: number,
    recordName = "replay",
  ) {
    this.onFull = new Signal(environment);
    this.timer = environment.clock.createTimer(() => this.flush());
    this.record = new StoredRecord(environment, recordName, 1);
    this.record.load((reader) => {
      while (!reader.atEnd) {
        this.entries.set(reader.number(2), {
          ivIndex: reader.number(4),
          seq: reader.number(3),
          nextSeqAuth: reader.number(4),
        });
      }
    });
    this.forgetBefore(iv.index - 1);
    iv.onChange.listen(() => this.forgetBefore(iv.index - 1));
  }

  /**
   * False, and counted, for a replay or for a new source that there is no room for.
   * @internal
   */
  isFresh(source: number, ivIndex: number, seq: number): boolean {
    const entry = this.entries.get(source);
    if (entry === undefined) {
      if (this.entries.size < this.capacity) return true;
      this.environment.counters.replayListFull++;
      this.onFull.emit(source);
      return false;
    }
    if (ivIndex === entry.ivIndex ? seq > entry.seq : ivIndex > entry.ivIndex) return true;
    this.environment.counters.replayed++;
    return false;
  }

  /**
   * The SeqAuth of the source's newest segmented message under this IV Index, or -1. Segments that
   * are sent again have fresh sequence numbers, so only this shows that their message is old.
   * @internal
   */
  lastSeqAuth(source: number, ivIndex: number): number {
    const entry = this.entries.get(source);
    return entry?.ivIndex === ivIndex ? entry.nextSeqAuth - 1 : -1;
  }

  /**
   * Records a message that `isFresh` has passed and that has proved authentic.
   * @internal
   */
  accept(source: number, ivIndex: number, seq: number, seqAuth: number): void {
    const entry = this.entries.get(source);
    if (entry?.ivIndex === ivIndex) {
      entry.seq = seq;
      if (seqAuth >= entry.nextSeqAuth) entry.nextSeqAuth = seqAuth + 1;
    } else {
      this.entries.set(source, { ivIndex, seq, nextSeqAuth: seqAuth + 1 });
    }
    if (this.isDirty) return;
    this.isDirty = true;
    this.timer.start(this.storeDelayMs);
  }

  /** @internal */
  flush(): Status {
    if (!this.isDirty) return Status.Success;
    const value = new Uint8Array(13 * this.entries.size);
    let offset = 0;
    this.entries.forEach(({ ivIndex, seq, nextSeqAuth }, source) => {
      const fields = [bigEndian(source, 2), bigEndian(ivIndex, 4), bigEndian(seq, 3)];
      value.set(concatBytes(...fields, bigEndian(nextSeqAuth, 4)), offset);
      offset += 13;
    });
    const status = this.record.save(value);
    this.isDirty = status !== Status.Success;
    if (this.isDirty) this.timer.start(this.storeDelayMs);
    else this.timer.stop();
    return status;
  }

  /** @internal */
  clear(): void {
    this.entries.clear();
    this.isDirty = false;
    this.timer.stop();
  }

  /** The network layer no longer accepts these IV Indexes, so their entries protect nothing. */
  private forgetBefore(ivIndex: number): void {
    this.entries.forEach((entry, source) => {
      if (entry.ivIndex < ivIndex) this.entries.delete(source);
    });
  }
}
