/**
 * A mod's slot. Its state is in its last page, since a reset of the node erases all Settings:
 *
 * | Word | Holds                                                                  |
 * | ---- | ---------------------------------------------------------------------- |
 * | 0-2  | Generation, the firmware's build, the mod's size                       |
 * | 3-5  | The same inverted. A write or an erase that was cut short spoils that. |
 * | 6-8  | One is cleared before each start on trial                              |
 * | 9    | Cleared when the mod has passed its trial                              |
 * | 10   | Cleared when the mod has failed                                        |
 *
 * Every step is one write, which a power cut leaves done or not done.
 */

import { bigEndian, concatBytes, readBigEndian } from "../core/support/bytes.ts";
import { FlashBlob } from "../models/blob/streams.ts";
import type { FlashPartition, Updates } from "../platform.ts";

const FIRST_TRIAL = 6;
/** A crash of the engine looks like a power cut, so a mod gets more than one start. */
const TRIALS = 3;
const CONFIRMED = 9;
const REJECTED = 10;

export class ModSlot extends FlashBlob {
  constructor(
    partition: FlashPartition,
    readonly index: number,
  ) {
    super(partition, partition.size - partition.pageSize);
  }

  /** Higher for a later mod; 0 if the slot holds none. */
  get generation(): number {
    return [0, 1, 2].every((word) => ~this.word(word) >>> 0 === this.word(word + 3))
      ? this.word(0)
      : 0;
  }

  get modSize(): number {
    return this.word(2);
  }

  get isConfirmed(): boolean {
    return this.isMarked(CONFIRMED);
  }

  get hasBeenStarted(): boolean {
    return this.isMarked(FIRST_TRIAL);
  }

  /** A mod is left behind with the firmware that it was installed on. */
  holdsModFor(buildId: number): boolean {
    return this.generation > 0 && this.word(1) === buildId && !this.isMarked(REJECTED);
  }

  /** The old mod is disowned before any of it is lost. */
  override erase(offset: number, length: number): void {
    if (this.generation > 0) this.partition.erase(this.size);
    super.erase(offset, length);
  }

  install(generation: number, buildId: number, modSize: number): void {
    const words = [generation, buildId, modSize, ~generation, ~buildId, ~modSize];
    this.partition.erase(this.size);
    this.write(this.size, concatBytes(...words.map((word) => bigEndian(word, 4))));
  }

  /** False if the mod has had all its starts. */
  beginTrial(): boolean {
    for (let word = FIRST_TRIAL; word < FIRST_TRIAL + TRIALS; word++) {
      if (this.isMarked(word)) continue;
      this.mark(word);
      return true;
    }
    return false;
  }

  confirm(): void {
    this.mark(CONFIRMED);
  }

  reject(): void {
    this.mark(REJECTED);
  }

  private word(index: number): number {
    return readBigEndian(this.read(this.size + 4 * index, 4), 0, 4);
  }

  private isMarked(word: number): boolean {
    return this.word(word) !== 0xffffffff;
  }

  private mark(word: number): void {
    this.write(this.size + 4 * word, new Uint8Array(4));
  }
}

/** Both slots, the one with the later mod first. */
export function modSlots(updates: Updates): ModSlot[] {
  return updates.modSlots
    .map((partition, index) => new ModSlot(partition, index))
    .sort((first, second) => second.generation - first.generation);
}

/** Undefined while the firmware's own app runs. */
export function runningSlot(updates: Updates): ModSlot | undefined {
  return modSlots(updates).find((slot) => slot.holdsModFor(updates.buildId) && slot.hasBeenStarted);
}

export function spareSlot(updates: Updates): ModSlot {
  const index = runningSlot(updates)?.index === 0 ? 1 : 0;
  return new ModSlot(updates.modSlots[index], index);
}
