import { checkLength, checkRange } from "../../core/support/errors.ts";

export const BlobStatus = Object.freeze({
  Success: 0,
  InvalidBlockNumber: 1,
  InvalidBlockSize: 2,
  InvalidChunkSize: 3,
  WrongPhase: 4,
  InvalidParameter: 5,
  WrongBlobId: 6,
  BlobTooLarge: 7,
  UnsupportedTransferMode: 8,
  InternalError: 9,
  InformationUnavailable: 10,
});

export const BlobPhase = Object.freeze({
  Inactive: 0,
  WaitingForStart: 1,
  WaitingForBlock: 2,
  WaitingForChunk: 3,
  Complete: 4,
  Suspended: 5,
});

/** In push mode the client sets the pace. In pull mode the server asks for each few chunks. */
export const BlobMode = Object.freeze({ Push: 1, Pull: 2 });

/** The formats of a BLOB Block Status. */
export const ALL_CHUNKS_MISSING = 0;
export const NO_CHUNKS_MISSING = 1;
export const SOME_CHUNKS_MISSING = 2;
export const ENCODED_CHUNKS_MISSING = 3;

/** In a transfer's TTL field: each node uses its Default TTL. */
export const USE_DEFAULT_TTL = 0xff;
/** The opcode and the chunk number. */
export const CHUNK_HEADER_SIZE = 3;
/** Most flash is erased in pages of this size. */
export const USUAL_BLOCK_SIZE_LOG = 12;

export function checkTransfer(blobId: Uint8Array, ttl: number, timeoutBase: number): void {
  checkLength("blobId", blobId, 8);
  if (ttl !== USE_DEFAULT_TTL) checkRange("ttl", ttl, 0, 127);
  checkRange("timeoutBase", timeoutBase, 0, 0xffff);
}

/** A server suspends a transfer after so long without a message of it. */
export function serverTimeoutMs(timeoutBase: number): number {
  return 10_000 * (timeoutBase + 1);
}

/** The lower transport PDUs that an access payload takes (Mesh Protocol 3.5.2). */
export function pduCount(payloadLength: number): number {
  return payloadLength <= 11 ? 1 : Math.ceil((payloadLength + 4) / 12);
}
