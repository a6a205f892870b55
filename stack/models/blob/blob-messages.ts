/** Mesh BLOB Transfer Model 1.0 */

import {
  bytes,
  companion,
  optional,
  reserved,
  u16,
  u32,
  u8,
  uint,
} from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";

export const BlobTransferGet = message(0x8300, {});
export const BlobTransferStart = message(0x8301, {
  rfu: reserved(6),
  mode: uint(2, 1, 2),
  blobId: bytes(8),
  size: uint(32, 1),
  blockSizeLog: u8,
  mtuSize: uint(16, 20),
});
export const BlobTransferCancel = message(0x8302, { blobId: bytes(8) });
export const BlobTransferStatus = message(0x8303, {
  status: uint(4),
  rfu: reserved(2),
  mode: uint(2),
  phase: u8,
  blobId: optional(bytes(8)),
  size: optional(u32),
  blockSizeLog: companion("size", u8),
  mtuSize: companion("size", u16),
  /** A bit for each block. */
  blocksNotReceived: companion("size", bytes()),
});

export const BlobBlockStart = message(0x8304, { blockNumber: u16, chunkSize: u16 });
export const BlobBlockGet = message(0x8305, {});
export const BlobBlockStatus = message(0x67, {
  status: uint(4),
  rfu: reserved(2),
  format: uint(2),
  blockNumber: u16,
  chunkSize: u16,
  /** Nothing, a bit for each chunk, or encoded numbers, as `format` says. */
  missingChunks: bytes(),
});
export const BlobChunkTransfer = message(0x66, { chunkNumber: u16, data: bytes() });
export const BlobPartialBlockReport = message(0x68, { encodedMissingChunks: bytes() });

export const BlobInformationGet = message(0x8306, {});
export const BlobInformationStatus = message(0x8307, {
  minBlockSizeLog: uint(8, 6, 32),
  maxBlockSizeLog: uint(8, 6, 32),
  maxTotalChunks: uint(16, 1),
  maxChunkSize: uint(16, 8),
  maxBlobSize: uint(32, 1),
  mtuSize: uint(16, 20),
  /** A bit for each mode. */
  modes: u8,
});
