import { MeshError } from "xs-mesh";
import { type Flash, FlashRing } from "./flash-ring.ts";
import {
  decodeEntry,
  decodeHeader,
  encodeEntry,
  encodeHeader,
  type Entry,
  ENTRY_OVERHEAD,
  entrySize,
  ERASED,
  FORMAT,
  type Header,
  HEADER_ENTRY_SIZE,
  HEADER_SIZE,
  WORD,
} from "./journal-format.ts";
import { type Checksum, recordError, type Store, viewOf } from "./store.ts";

const BANK_SECTORS = 2;
/** Records may not fill this share of a bank, or nearly every write would be a compaction. */
const SPARE_SHARE = 1 / 8;

interface Bank extends Header {
  readonly sector: number;
  readonly isRetired: boolean;
}

/** The bank in force, as it has been read. */
interface Log {
  /** Where the last entry of each record is. */
  readonly offsets: Map<string, number>;
  liveBytes: number;
  /** Where the next entry goes, and the room there: none after a power cut has left traces. */
  end: number;
  room: number;
}

/**
 * Records in NOR flash of at least four sectors. Changes are appended to a bank of two sectors.
 * When that is full, the records move to the next two, so the banks travel round the area and wear
 * it evenly. The old bank is then retired: a damaged bank is reported, never replaced by an older
 * one with sequence numbers that have been used since.
 */
export class Journal implements Store {
  private readonly flash: FlashRing;
  private readonly bankSize: number;
  /** Undefined until it is needed, and after a failure, when only the flash knows the truth. */
  private log: Log | undefined;

  constructor(
    flash: Flash,
    private readonly checksum: Checksum,
  ) {
    this.flash = new FlashRing(flash);
    this.bankSize = BANK_SECTORS * this.flash.sectorSize;
  }

  get(name: string): Uint8Array | undefined {
    const offset = this.open().offsets.get(name);
    return offset === undefined ? undefined : this.readRecord(name, offset).value;
  }

  set(name: string, value: Uint8Array): void {
    this.change({ name, value });
  }

  remove(name: string): void {
    const { offsets } = this.open();
    if (!offsets.has(name)) return;
    // The last record goes at a reset, which must leave no old keys in the flash.
    if (offsets.size === 1) this.eraseAll();
    else this.change({ name, value: undefined });
  }

  names(): string[] {
    return [...this.open().offsets.keys()];
  }

  eraseAll(): void {
    this.log = undefined;
    const first = this.startBank(() => {});
    for (let step = BANK_SECTORS; step < this.flash.sectors; step++) this.flash.erase(first + step);
  }

  private change(entry: Entry): void {
    const log = this.open();
    const bytes = encodeEntry(entry, this.checksum);
    if (this.liveBytesWith(log, entry, bytes.length) > this.bankSize * (1 - SPARE_SHARE)) {
      throw new MeshError("storage", "The settings journal is full");
    }
    this.log = undefined;
    if (bytes.length <= log.room) {
      this.commit(log.end, bytes);
      this.append(log, entry, bytes.length);
      this.log = log;
    } else {
      this.compact(log, entry, bytes);
    }
  }

  private compact(log: Log, changed: Entry, changedBytes: Uint8Array): void {
    this.startBank((add) => {
      for (const [name, offset] of log.offsets) {
        if (name !== changed.name) add(encodeEntry(this.readRecord(name, offset), this.checksum));
      }
      if (changed.value !== undefined) add(changedBytes);
    });
  }

  /** Gives its first sector. The bank is in force from the moment that its header is committed. */
  private startBank(fill: (add: (entry: Uint8Array) => void) => void): number {
    const [latest] = this.findBanks();
    const sector = latest === undefined ? 0 : latest.sector + BANK_SECTORS;
    for (let step = 0; step < BANK_SECTORS; step++) this.flash.erase(sector + step);
    const start = sector * this.flash.sectorSize;
    let end = start + HEADER_SIZE;
    fill((entry) => {
      this.flash.write(end, entry);
      end += entry.length;
    });
    this.commit(start, encodeHeader((latest?.generation ?? 0) + 1, this.checksum));
    for (const old of this.findBanks().slice(1)) {
      const mark = old.sector * this.flash.sectorSize + HEADER_ENTRY_SIZE;
      if (!old.isRetired) this.flash.write(mark, new Uint8Array(WORD));
    }
    return sector;
  }

  private commit(offset: number, entry: Uint8Array): void {
    this.flash.write(offset + WORD, entry.subarray(WORD));
    this.flash.write(offset, entry.subarray(0, WORD));
  }

  private append(log: Log, entry: Entry, size: number): void {
    log.liveBytes = this.liveBytesWith(log, entry, size);
    if (entry.value === undefined) log.offsets.delete(entry.name);
    else log.offsets.set(entry.name, log.end);
    log.end += size;
    log.room -= size;
  }

  private liveBytesWith(log: Log, { name, value }: Entry, size: number): number {
    const offset = log.offsets.get(name);
    const oldSize = offset === undefined ? 0 : this.sizeAt(offset);
    return log.liveBytes - oldSize + (value === undefined ? 0 : size);
  }

  private open(): Log {
    return (this.log ??= this.readLog());
  }

  private readLog(): Log {
    const log: Log = { offsets: new Map(), liveBytes: 0, end: 0, room: 0 };
    const [bank, ...older] = this.findBanks();
    if (bank === undefined ? this.hasBankWithoutHeader() : bank.isRetired) {
      throw journalError("has a damaged header");
    }
    if (bank === undefined) return log;
    if (bank.format !== FORMAT) {
      throw journalError(`is in format ${bank.format}; this release reads ${FORMAT}`);
    }
    const start = bank.sector * this.flash.sectorSize;
    // A word that was cut short may read otherwise tomorrow, so nothing is built on one.
    let isClean = this.wordAt(start) === 0 && older.every(({ isRetired }) => isRetired);
    log.end = start + HEADER_SIZE;
    log.room = this.bankSize - HEADER_SIZE;
    for (let word; log.room >= ENTRY_OVERHEAD && (word = this.wordAt(log.end)) !== ERASED;) {
      const entry = this.readEntry(log.end, log.room);
      if (entry === undefined) throw journalError(`is damaged at offset ${log.end - start}`);
      isClean &&= word === 0;
      this.append(log, entry, this.sizeAt(log.end));
    }
    if (!isClean || !this.flash.isErased(log.end, log.room)) log.room = 0;
    return log;
  }

  /** The latest first. */
  private findBanks(): Bank[] {
    const banks: Bank[] = [];
    for (let sector = 0; sector < this.flash.sectors; sector++) {
      const start = sector * this.flash.sectorSize;
      const header = decodeHeader(this.flash.read(start, HEADER_ENTRY_SIZE), this.checksum);
      const isRetired = this.wordAt(start + HEADER_ENTRY_SIZE) !== ERASED;
      if (header !== undefined) banks.push({ ...header, sector, isRetired });
    }
    return banks.sort((first, second) => second.generation - first.generation);
  }

  /** Tells our own damaged bank from what earlier firmware has left here, which is free to use. */
  private hasBankWithoutHeader(): boolean {
    for (let sector = 0; sector < this.flash.sectors; sector++) {
      const start = sector * this.flash.sectorSize;
      if (this.wordAt(start) === ERASED) continue;
      if (this.readEntry(start + HEADER_SIZE, this.bankSize) !== undefined) return true;
    }
    return false;
  }

  private readRecord(name: string, offset: number): Entry {
    const entry = this.readEntry(offset, this.bankSize);
    if (entry === undefined) throw recordError(name, "is damaged");
    return entry;
  }

  private readEntry(offset: number, room: number): Entry | undefined {
    const size = this.sizeAt(offset);
    return size > room ? undefined : decodeEntry(this.flash.read(offset, size), this.checksum);
  }

  private sizeAt(offset: number): number {
    return entrySize(this.flash.read(offset, 2 * WORD));
  }

  private wordAt(offset: number): number {
    return viewOf(this.flash.read(offset, WORD)).getUint32(0);
  }
}

function journalError(problem: string): MeshError {
  return new MeshError("storage", `The settings journal ${problem}`);
}
