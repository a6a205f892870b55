import type { Model } from "../../access/model.ts";
import type { FieldsOf } from "../../access/codec/message.ts";
import { MAXIMUM_ACCESS_PAYLOAD } from "../../core/link.ts";
import { BlobMode, BlobStatus, CHUNK_HEADER_SIZE, USUAL_BLOCK_SIZE_LOG } from "./blob-codes.ts";
import { BlobInformationGet, BlobInformationStatus } from "./blob-messages.ts";
import type { Receiver, Session } from "./session.ts";

export interface Terms {
  readonly mode: number;
  readonly blockSizeLog: number;
  readonly chunkSize: number;
}

/**
 * Ten full segments. A group loses a whole chunk with any one segment, so more would cost more
 * than they save; and the bits for a block of 4 KB just fit an unsegmented BLOB Block Status.
 */
export const USUAL_CHUNK_SIZE = 113;

/** Finds the terms that suit the targets. One that cannot agree with those before it fails. */
export async function negotiate(
  session: Session,
  model: Model,
  receivers: readonly Receiver[],
  size: number,
  preferredChunkSize: number,
): Promise<Terms> {
  const answers = new Map<Receiver, FieldsOf<typeof BlobInformationStatus>>();
  await session.ask(receivers, {
    model,
    payload: BlobInformationGet.encode({}),
    reply: BlobInformationStatus,
    accept: (receiver, information) => Boolean(answers.set(receiver, information)),
  });

  let modes = session.options.mode ?? BlobMode.Push | BlobMode.Pull;
  let smallestLog = 6;
  let largestLog = 32;
  let mostChunks = 0xffff;
  let longestChunk = MAXIMUM_ACCESS_PAYLOAD - CHUNK_HEADER_SIZE;
  for (const receiver of receivers) {
    const answer = answers.get(receiver);
    if (answer === undefined) continue;
    const smallest = Math.max(smallestLog, answer.minBlockSizeLog);
    const largest = Math.min(largestLog, answer.maxBlockSizeLog);
    if (size > answer.maxBlobSize) receiver.refuseTransfer(BlobStatus.BlobTooLarge);
    else if (!(modes & answer.modes)) receiver.refuseTransfer(BlobStatus.UnsupportedTransferMode);
    else if (smallest > largest) receiver.refuseTransfer(BlobStatus.InvalidBlockSize);
    if (!receiver.isActive) continue;
    modes &= answer.modes;
    smallestLog = smallest;
    largestLog = largest;
    mostChunks = Math.min(mostChunks, answer.maxTotalChunks, 8 * (answer.mtuSize - 6));
    longestChunk = Math.min(longestChunk, answer.maxChunkSize, answer.mtuSize - CHUNK_HEADER_SIZE);
  }

  const chunkSize = Math.min(preferredChunkSize, longestChunk);
  const fittingLog = 31 - Math.clz32(chunkSize * mostChunks);
  const blockSizeLog = Math.max(
    smallestLog,
    Math.min(largestLog, USUAL_BLOCK_SIZE_LOG, fittingLog),
  );
  return {
    mode: modes & BlobMode.Push ? BlobMode.Push : BlobMode.Pull,
    blockSizeLog,
    chunkSize: Math.min(
      longestChunk,
      Math.max(chunkSize, Math.ceil(2 ** blockSizeLog / mostChunks)),
    ),
  };
}
