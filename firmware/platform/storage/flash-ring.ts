import { MeshError } from "xs-mesh";

/** Moddable's `Flash`. */
export interface Flash {
  readonly byteLength: number;
  readonly blockSize: number;
  erase(sector: number): void;
  read(offset: number, byteLength: number): ArrayBufferLike;
  write(offset: number, byteLength: number, buffer: ArrayBuffer): void;
}

const SCAN_SIZE = 256;

/**
 * A flash area whose addresses wrap around. Offsets and lengths are multiples of 4. Every change
 * is read back, because on nRF52 `Flash` does not tell when the SoftDevice has given one up.
 */
export class FlashRing {
  readonly sectorSize: number;
  readonly sectors: number;
  private readonly size: number;

  constructor(private readonly flash: Flash) {
    this.size = flash.byteLength;
    this.sectorSize = flash.blockSize;
    this.sectors = this.size / this.sectorSize;
  }

  read(offset: number, length: number): Uint8Array {
    const start = offset % this.size;
    const first = Math.min(length, this.size - start);
    const head = new Uint8Array(this.flash.read(start, first));
    if (first === length) return head;
    const bytes = new Uint8Array(length);
    bytes.set(head);
    bytes.set(this.read(0, length - first), first);
    return bytes;
  }

  write(offset: number, bytes: Uint8Array): void {
    const start = offset % this.size;
    const first = Math.min(bytes.length, this.size - start);
    const words = new Int32Array(bytes.slice(0, first).buffer);
    this.flash.write(start, first, words.buffer);
    const written = new Int32Array(this.flash.read(start, first));
    if (words.some((word, index) => word !== written[index])) {
      throw new MeshError("storage", "The flash did not take a write");
    }
    if (first < bytes.length) this.write(0, bytes.subarray(first));
  }

  erase(sector: number): void {
    this.flash.erase(sector % this.sectors);
    if (!this.isErased(sector * this.sectorSize, this.sectorSize)) {
      throw new MeshError("storage", "The flash did not erase a sector");
    }
  }

  isErased(offset: number, length: number): boolean {
    for (let done = 0; done < length; done += SCAN_SIZE) {
      const bytes = this.read(offset + done, Math.min(SCAN_SIZE, length - done));
      if (new Int32Array(bytes.buffer).some((word) => word !== -1)) return false;
    }
    return true;
  }
}
