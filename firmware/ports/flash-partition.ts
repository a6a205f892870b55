import type { FlashPartition } from "xs-mesh/porting";
import type { Flash } from "../platform/storage/flash-ring.ts";

/**
 * Over Moddable's `Flash`. Writes are read back, and so is the start of an erased page, because on
 * nRF52 it does not tell when the SoftDevice has given one up.
 */
export class Partition implements FlashPartition {
  readonly size: number;
  readonly pageSize: number;

  constructor(private readonly flash: Flash) {
    this.size = flash.byteLength;
    this.pageSize = flash.blockSize;
  }

  read(offset: number, length: number): Uint8Array {
    // `Flash` refuses a length of 0.
    return length === 0 ? new Uint8Array(0) : new Uint8Array(this.flash.read(offset, length));
  }

  write(offset: number, data: Uint8Array): void {
    if (data.length === 0) return;
    const words = new Int32Array(data.slice().buffer);
    this.flash.write(offset, data.length, words.buffer);
    // Bits that were clear before stay so.
    const written = new Int32Array(this.flash.read(offset, data.length));
    if (written.some((word, index) => word & ~words[index])) throw new Error("A write failed");
  }

  erase(offset: number): void {
    this.flash.erase(offset / this.pageSize);
    if (new Int32Array(this.flash.read(offset, 64)).some((word) => word !== -1)) {
      throw new Error("An erase failed");
    }
  }
}
