export { type BlobResult, BlobTransferClient, type BlobTransferOptions } from "./blob-client.ts";
export { BlobMode, BlobPhase, BlobStatus } from "./blob-codes.ts";
export { BlobTransferServer, type BlobTransferServerOptions } from "./blob-server.ts";
export { type BlobSource, type BlobStream, FlashBlob, MemoryBlob } from "./streams.ts";
