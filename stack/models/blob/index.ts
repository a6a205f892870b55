export { BlobTransferClient } from "./blob-client.ts";
export { BlobMode, BlobPhase, BlobStatus } from "./blob-codes.ts";
export { BlobTransferServer } from "./blob-server.ts";
export { type BlobSource, type BlobStream, FlashBlob, MemoryBlob } from "./streams.ts";
