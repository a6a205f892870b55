import type { Timer } from "../../platform.ts";
import type { IvIndex } from "../network/iv-index.ts";
import type { Environment } from "../support/environment.ts";
import { Signal } from "../support/signal.ts";
import { Status } from "../support/status.ts";
import { StoredRecord } from "../support/stored-record.ts";

const SHORTEST_RETRY_MS = 1000;

/** By source address. On XS such a table takes 16 octets an entry, and a Map of objects 140. */
type BySource = Record<number, number | undefined>;

/** Replay protection (Mesh Protocol 3.9.8). */
export class ReplayList {
  /** Gives the address of a source that was dropped because the list is full. */
  readonly onFull: Signal<number>;
  /** @internal */
  protected size = 0;
  private readonly ivIndexes: BySource = {};
  private readonly seqs: BySource = {};
  /** Of the newest segmented message that was delivered, if there was one. */
  private readonly seqAuths: BySource = {};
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
        this.enter(reader.number(2), reader.number(4), reader.number(3), reader.number(4) - 1);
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
    const lastIvIndex = this.ivIndexes[source];
    if (lastIvIndex === undefined) {
      if (this.size < this.capacity) return true;
      this.environment.counters.replayListFull++;
      this.onFull.emit(source);
      return false;
    }
    if (ivIndex === lastIvIndex ? seq > this.seqs[source]! : ivIndex > lastIvIndex) return true;
    this.environment.counters.replayed++;
    return false;
  }

  /**
   * The SeqAuth of the source's newest segmented message under this IV Index, or -1. Segments that
   * are sent again have fresh sequence numbers, so only this shows that their message is old.
   * @internal
   */
  lastSeqAuth(source: number, ivIndex: number): number {
    return this.ivIndexes[source] === ivIndex ? (this.seqAuths[source] ?? -1) : -1;
  }

  /**
   * Records a message that `isFresh` has passed and that has proved authentic.
   * @internal
   */
  accept(source: number, ivIndex: number, seq: number, seqAuth: number): void {
    if (this.ivIndexes[source] === ivIndex) {
      this.seqs[source] = seq;
      if (seqAuth >= 0 && seqAuth > (this.seqAuths[source] ?? -1)) this.seqAuths[source] = seqAuth;
    } else {
      this.enter(source, ivIndex, seq, seqAuth);
    }
    if (this.isDirty) return;
    this.isDirty = true;
    this.timer.start(this.storeDelayMs);
  }

  /** @internal */
  flush(): Status {
    if (!this.isDirty) return Status.Success;
    const value = new Uint8Array(13 * this.size);
    const view = new DataView(value.buffer);
    this.sources().forEach((source, index) => {
      const offset = 13 * index;
      // The SEQ has three octets, so it comes first and the IV Index overwrites the fourth.
      view.setUint32(offset + 5, this.seqs[source]!);
      view.setUint16(offset, source);
      view.setUint32(offset + 2, this.ivIndexes[source]!);
      view.setUint32(offset + 9, (this.seqAuths[source] ?? -1) + 1);
    });
    const status = this.record.save(value);
    this.isDirty = status !== Status.Success;
    if (this.isDirty) this.timer.start(Math.max(this.storeDelayMs, SHORTEST_RETRY_MS));
    else this.timer.stop();
    return status;
  }

  /** @internal */
  clear(): void {
    this.forgetBefore(Infinity);
    this.isDirty = false;
    this.timer.stop();
  }

  /** @internal */
  protected has(source: number): boolean {
    return this.ivIndexes[source] !== undefined;
  }

  /** @internal */
  protected sources(): number[] {
    return Object.keys(this.ivIndexes).map(Number);
  }

  /** @internal */
  protected forget(source: number): void {
    if (this.has(source)) this.size--;
    delete this.ivIndexes[source];
    delete this.seqs[source];
    delete this.seqAuths[source];
  }

  private enter(source: number, ivIndex: number, seq: number, seqAuth: number): void {
    this.forget(source);
    this.size++;
    this.ivIndexes[source] = ivIndex;
    this.seqs[source] = seq;
    if (seqAuth >= 0) this.seqAuths[source] = seqAuth;
  }

  /** The network layer no longer accepts these IV Indexes, so their entries protect nothing. */
  private forgetBefore(ivIndex: number): void {
    for (const source of this.sources()) if (this.ivIndexes[source]! < ivIndex) this.forget(source);
  }
}
