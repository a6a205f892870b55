import { bigEndian } from "../../core/support/bytes.ts";
import type { RecordReader } from "../../core/support/stored-record.ts";
import { fullBitmap, listBits } from "./missing.ts";

/** What BLOB Transfer Start settles, and how far the transfer is. */
export interface Layout {
  readonly mode: number;
  readonly size: number;
  readonly blockSizeLog: number;
  readonly mtuSize: number;
  readonly blocksNotReceived: Uint8Array;
}

/** All of a server's transfer that outlives a restart. */
export interface IncomingBlob {
  readonly blobId: Uint8Array;
  readonly ttl: number;
  readonly timeoutBase: number;
  readonly layout?: Layout;
}

export function blockCount({ size, blockSizeLog }: Pick<Layout, "size" | "blockSizeLog">): number {
  return Math.ceil(size / 2 ** blockSizeLog);
}

export function isComplete(layout: Layout): boolean {
  return listBits(layout.blocksNotReceived, 1).length === 0;
}

export function storeIncoming(incoming: IncomingBlob): ArrayLike<number>[] {
  const { blobId, ttl, timeoutBase, layout } = incoming;
  const fields = [blobId, [ttl], bigEndian(timeoutBase, 2)];
  if (layout === undefined) return fields;
  const { mode, size, blockSizeLog, mtuSize, blocksNotReceived } = layout;
  return [
    ...fields,
    [mode, blockSizeLog],
    bigEndian(size, 4),
    bigEndian(mtuSize, 2),
    blocksNotReceived,
  ];
}

export function loadIncoming(reader: RecordReader): IncomingBlob {
  const incoming = {
    blobId: reader.bytes(8),
    ttl: reader.number(1),
    timeoutBase: reader.number(2),
  };
  if (reader.atEnd) return incoming;
  const sizes = {
    mode: reader.number(1),
    blockSizeLog: reader.number(1),
    size: reader.number(4),
    mtuSize: reader.number(2),
  };
  const blocksNotReceived = reader.bytes(Math.ceil(blockCount(sizes) / 8));
  return { ...incoming, layout: { ...sizes, blocksNotReceived } };
}

/** Where a block and its chunks lie in the BLOB. */
export class Block {
  readonly offset: number;
  readonly size: number;
  readonly chunkCount: number;

  constructor(
    layout: Pick<Layout, "size" | "blockSizeLog">,
    readonly number: number,
    readonly chunkSize: number,
  ) {
    this.offset = number * 2 ** layout.blockSizeLog;
    this.size = Math.min(2 ** layout.blockSizeLog, layout.size - this.offset);
    this.chunkCount = Math.ceil(this.size / chunkSize);
  }

  allChunks(): Uint8Array {
    return fullBitmap(this.chunkCount);
  }

  offsetOf(chunk: number): number {
    return this.offset + chunk * this.chunkSize;
  }

  sizeOf(chunk: number): number {
    return Math.min(this.chunkSize, this.size - chunk * this.chunkSize);
  }
}
