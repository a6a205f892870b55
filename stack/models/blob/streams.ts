import type { FlashPartition } from "../../platform.ts";

/** What a client sends. It reads a chunk at a time, in any order and perhaps again. */
export interface BlobSource {
  readonly size: number;
  read(offset: number, length: number): Uint8Array;
}

/** Where a server puts what it receives. `size` is the room that it has. A failure throws. */
export interface BlobStream extends BlobSource {
  /** A power of two. No block is smaller, so that erasing one leaves the others alone. */
  readonly pageSize?: number;
  /** Comes before the first chunk of a block, and again if the block has to start over. */
  erase?(offset: number, length: number): void;
  /** Chunks come in any order, each once. A transfer outlives a restart only if they do. */
  write(offset: number, data: Uint8Array): void;
}

/** A BLOB in an array, for small ones and for computers. */
export class MemoryBlob implements BlobStream {
  constructor(readonly bytes: Uint8Array) {}

  get size(): number {
    return this.bytes.length;
  }

  read(offset: number, length: number): Uint8Array {
    return this.bytes.slice(offset, offset + length);
  }

  write(offset: number, data: Uint8Array): void {
    this.bytes.set(data, offset);
  }
}

/** A BLOB at the start of a flash partition. */
export class FlashBlob implements BlobStream {
  constructor(
    /** @internal */
    protected readonly partition: FlashPartition,
    readonly size = partition.size,
  ) {}

  get pageSize(): number {
    return this.partition.pageSize;
  }

  read(offset: number, length: number): Uint8Array {
    return this.partition.read(offset, length);
  }

  erase(offset: number, length: number): void {
    for (let page = offset; page < offset + length; page += this.pageSize) {
      this.partition.erase(page);
    }
  }

  /** Fills up to whole words with ones, which leave the neighbouring chunks as they are. */
  write(offset: number, data: Uint8Array): void {
    const lead = offset & 3;
    const words = new Uint8Array((lead + data.length + 3) & ~3).fill(0xff);
    words.set(data, lead);
    this.partition.write(offset - lead, words);
  }
}
