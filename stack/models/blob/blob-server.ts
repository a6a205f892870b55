import type { FieldsOf, Message } from "../../access/codec/message.ts";
import { defineModel, on } from "../../access/definition.ts";
import { Model } from "../../access/model.ts";
import type { MeshNode } from "../../access/node.ts";
import { MAXIMUM_ACCESS_PAYLOAD, type MessageContext } from "../../core/link.ts";
import { equalBytes } from "../../core/support/bytes.ts";
import { MeshError } from "../../core/support/errors.ts";
import { Status } from "../../core/support/status.ts";
import type { Timer } from "../../platform.ts";
import {
  ALL_CHUNKS_MISSING,
  BlobMode,
  BlobPhase,
  BlobStatus,
  checkTransfer,
  CHUNK_HEADER_SIZE,
  ENCODED_CHUNKS_MISSING,
  NO_CHUNKS_MISSING,
  pduCount,
  serverTimeoutMs,
  SOME_CHUNKS_MISSING,
  USE_DEFAULT_TTL,
  USUAL_BLOCK_SIZE_LOG,
} from "./blob-codes.ts";
import * as messages from "./blob-messages.ts";
import {
  Block,
  blockCount,
  type IncomingBlob,
  isComplete,
  loadIncoming,
  storeIncoming,
} from "./incoming-blob.ts";
import { clearBit, encodeChunkNumbers, fullBitmap, hasBit, listBits } from "./missing.ts";
import { respond } from "./respond.ts";
import type { BlobStream } from "./streams.ts";

export interface BlobTransferServerOptions {
  /** Gives a `BlobPhase`. */
  onPhase?(phase: number): void;
  /** After a restart: the stream of the stored transfer. Without one the transfer is dropped. */
  recover?(): BlobStream | undefined;
}

const MOST_CHUNKS = 512;
/** The two status messages without their lists of what is missing. */
const TRANSFER_STATUS_SIZE = 19;
const BLOCK_STATUS_SIZE = 6;
/** In pull mode the server asks for so many segments at once, unless its friend holds fewer. */
const PULLED_SEGMENTS = 32;
const REPORT_INTERVAL_MS = 5000;
const NO_BLOCK = 0xffff;

/** Receives one BLOB at a time, once `receive` has said which. */
export class BlobTransferServer extends Model {
  private currentPhase: number = BlobPhase.Inactive;
  private incoming: IncomingBlob | undefined;
  private stream: BlobStream | undefined;
  private block: Block | undefined;
  private missingChunks: Uint8Array | undefined;
  /** In pull mode: who gets the reports, and the last chunk that was asked for. */
  private client: MessageContext | undefined;
  private lastRequested: number | undefined;
  private node!: MeshNode;
  private timeout?: Timer;
  private reportTimer?: Timer;

  constructor(private readonly options: BlobTransferServerOptions = {}) {
    super(definition);
  }

  /** A `BlobPhase`. */
  get phase(): number {
    return this.currentPhase;
  }

  /** The size of the BLOB; 0 until a client has started the transfer. */
  get size(): number {
    return this.incoming?.layout?.size ?? 0;
  }

  /** The share of the blocks that have arrived, from 0 to 1. */
  get progress(): number {
    const layout = this.incoming?.layout;
    return layout ? 1 - listBits(layout.blocksNotReceived).length / blockCount(layout) : 0;
  }

  /** Waits for a BLOB, in place of any other. The time-out is (timeoutBase + 1) × 10 s. */
  receive(
    blobId: Uint8Array,
    stream: BlobStream,
    { ttl = USE_DEFAULT_TTL, timeoutBase = 1 }: { ttl?: number; timeoutBase?: number } = {},
  ): Status {
    checkTransfer(blobId, ttl, timeoutBase);
    if (!this.node?.isProvisioned) throw new MeshError("not-running", "The node is in no network");
    const status = this.store({ blobId: blobId.slice(), ttl, timeoutBase });
    if (status !== Status.Success) return status;
    this.stream = stream;
    this.block = undefined;
    this.enter(BlobPhase.WaitingForStart);
    return status;
  }

  cancel(): void {
    if (this.incoming === undefined) return;
    this.record("d").remove();
    this.onReset();
  }

  /** @internal */
  override attachToNode(node: MeshNode): void {
    this.node = node;
  }

  protected override onAttach(): void {
    this.incoming = this.record("d").load(loadIncoming);
    if (this.incoming === undefined) return;
    const { layout } = this.incoming;
    if (layout === undefined) this.currentPhase = BlobPhase.WaitingForStart;
    else this.currentPhase = isComplete(layout) ? BlobPhase.Complete : BlobPhase.Suspended;
  }

  protected override onStart(): void {
    if (this.incoming !== undefined) this.guard(() => (this.stream ??= this.options.recover?.()));
    if (this.stream === undefined) this.cancel();
  }

  protected override onStop(): void {
    if (this.isReceiving) this.enter(BlobPhase.Suspended);
  }

  protected override onReset(): void {
    this.incoming = this.stream = this.block = this.client = undefined;
    this.enter(BlobPhase.Inactive);
  }

  /** @internal */
  get information(): FieldsOf<typeof messages.BlobInformationStatus> {
    const minBlockSizeLog = Math.max(6, 31 - Math.clz32(this.stream?.pageSize ?? 0));
    return {
      minBlockSizeLog,
      maxBlockSizeLog: Math.max(minBlockSizeLog, USUAL_BLOCK_SIZE_LOG),
      maxTotalChunks: MOST_CHUNKS,
      maxChunkSize: 12 * this.pulledSegments - 4 - CHUNK_HEADER_SIZE,
      maxBlobSize: Math.max(1, this.stream?.size ?? 0xffffffff),
      mtuSize: MAXIMUM_ACCESS_PAYLOAD,
      modes: BlobMode.Push | BlobMode.Pull,
    };
  }

  /** @internal */
  startTransfer(start: FieldsOf<typeof messages.BlobTransferStart>): number {
    const { incoming, information } = this;
    if (incoming === undefined) return BlobStatus.WrongPhase;
    if (!equalBytes(incoming.blobId, start.blobId)) return BlobStatus.WrongBlobId;
    const { mode, size, blockSizeLog } = start;
    const mtuSize = Math.min(start.mtuSize, information.mtuSize);
    const known = incoming.layout;
    if (known !== undefined) {
      const isSame = known.mode === mode && known.size === size && known.mtuSize <= mtuSize;
      if (!isSame || known.blockSizeLog !== blockSizeLog) return BlobStatus.WrongPhase;
      if (this.phase === BlobPhase.Suspended) this.enter(BlobPhase.WaitingForBlock);
      return BlobStatus.Success;
    }
    if (size > this.stream!.size) return BlobStatus.BlobTooLarge;
    if (blockSizeLog < information.minBlockSizeLog || blockSizeLog > information.maxBlockSizeLog) {
      return BlobStatus.InvalidBlockSize;
    }
    const blocks = blockCount(start);
    if (blocks > 8 * (mtuSize - TRANSFER_STATUS_SIZE)) return BlobStatus.InvalidParameter;
    const layout = { mode, size, blockSizeLog, mtuSize, blocksNotReceived: fullBitmap(blocks) };
    if (this.store({ ...incoming, layout }) !== Status.Success) return BlobStatus.InternalError;
    this.enter(BlobPhase.WaitingForBlock);
    return BlobStatus.Success;
  }

  /** @internal */
  cancelTransfer(blobId: Uint8Array): number {
    if (this.incoming && !equalBytes(this.incoming.blobId, blobId)) return BlobStatus.WrongBlobId;
    this.cancel();
    return BlobStatus.Success;
  }

  /** @internal */
  startBlock(number: number, chunkSize: number, client: MessageContext): number {
    const layout = this.incoming?.layout;
    if (layout === undefined) return BlobStatus.WrongPhase;
    const isSame = this.block?.number === number && this.block.chunkSize === chunkSize;
    if (this.phase === BlobPhase.WaitingForChunk && !isSame) {
      // Chunks do not name their block, so those that follow would be taken for this one's.
      this.enter(BlobPhase.Suspended);
      return BlobStatus.WrongPhase;
    }
    if (number >= blockCount(layout)) return BlobStatus.InvalidBlockNumber;
    // The bits for the chunks must fit a BLOB Block Status.
    const mostChunks = Math.min(MOST_CHUNKS, 8 * (layout.mtuSize - BLOCK_STATUS_SIZE));
    const longest = layout.mtuSize - CHUNK_HEADER_SIZE;
    if (chunkSize > longest || chunkSize * mostChunks < 2 ** layout.blockSizeLog) {
      return BlobStatus.InvalidChunkSize;
    }
    this.client = client;
    const isWanted = hasBit(layout.blocksNotReceived, number);
    if (!isSame) {
      const block = new Block(layout, number, chunkSize);
      if (isWanted && !this.tryStream(() => this.stream!.erase?.(block.offset, block.size))) {
        return BlobStatus.InternalError;
      }
      this.block = block;
      this.missingChunks = isWanted ? block.allChunks() : fullBitmap(0);
    }
    if (this.phase !== BlobPhase.Complete) {
      this.enter(isWanted ? BlobPhase.WaitingForChunk : BlobPhase.WaitingForBlock);
    }
    return BlobStatus.Success;
  }

  /** @internal */
  takeChunk(number: number, data: Uint8Array): void {
    // Also the chunks that only other servers still need show that the client is at work.
    if (this.isReceiving) this.enter(this.phase);
    if (this.phase !== BlobPhase.WaitingForChunk) return;
    const block = this.block!;
    const missing = this.missingChunks!;
    if (number >= block.chunkCount || data.length !== block.sizeOf(number)) {
      return void this.host.environment.counters.malformed++;
    }
    if (!hasBit(missing, number)) return;
    if (!this.tryStream(() => this.stream!.write(block.offsetOf(number), data))) return;
    clearBit(missing, number);
    const isLast = missing.every((octet) => octet === 0);
    if (this.isPulling && (isLast || number === this.lastRequested)) this.report();
    if (!isLast) return;
    const layout = this.incoming!.layout!;
    clearBit(layout.blocksNotReceived, block.number);
    // If this fails, the block is only asked for again after a restart.
    this.store(this.incoming!);
    this.enter(isComplete(layout) ? BlobPhase.Complete : BlobPhase.WaitingForBlock);
  }

  /** @internal */
  answer<Values>(context: MessageContext, message: Message<Values>, fields: Values): void {
    respond(this, context, this.incoming?.ttl, message, fields);
  }

  /** @internal */
  answerTransfer(context: MessageContext, status: number): void {
    const { phase, incoming } = this;
    const fields = { status, phase, mode: 0, blobId: incoming?.blobId, ...incoming?.layout };
    this.answer(context, messages.BlobTransferStatus, fields);
  }

  /** @internal */
  answerBlock(context: MessageContext, status = this.blockStatus): void {
    const { block } = this;
    let format = ALL_CHUNKS_MISSING;
    let missingChunks = fullBitmap(0);
    if (block !== undefined) {
      const count = listBits(this.missingChunks!).length;
      if (this.isPulling) {
        format = ENCODED_CHUNKS_MISSING;
        missingChunks = this.requestChunks();
      } else if (count === 0) {
        format = NO_CHUNKS_MISSING;
      } else if (count < block.chunkCount) {
        format = SOME_CHUNKS_MISSING;
        missingChunks = this.missingChunks!;
      }
    }
    const { number: blockNumber = NO_BLOCK, chunkSize = NO_BLOCK } = block ?? {};
    const fields = { status, format, blockNumber, chunkSize, missingChunks };
    this.answer(context, messages.BlobBlockStatus, fields);
  }

  private get blockStatus(): number {
    if (this.phase === BlobPhase.Suspended) return BlobStatus.InformationUnavailable;
    return this.incoming?.layout === undefined ? BlobStatus.WrongPhase : BlobStatus.Success;
  }

  private get isReceiving(): boolean {
    return this.phase === BlobPhase.WaitingForBlock || this.phase === BlobPhase.WaitingForChunk;
  }

  private get isPulling(): boolean {
    return this.incoming?.layout?.mode === BlobMode.Pull;
  }

  private get pulledSegments(): number {
    return Math.min(PULLED_SEGMENTS, this.node.lowPower?.friendQueueSize ?? PULLED_SEGMENTS);
  }

  private requestChunks(): Uint8Array {
    const segments = pduCount(CHUNK_HEADER_SIZE + this.block!.chunkSize);
    const count = Math.max(1, Math.floor(this.pulledSegments / segments));
    const fitting = (this.incoming!.layout!.mtuSize - BLOCK_STATUS_SIZE) >> 1;
    const numbers = listBits(this.missingChunks!, Math.min(count, fitting));
    this.lastRequested = numbers[numbers.length - 1];
    return encodeChunkNumbers(numbers);
  }

  private report(): void {
    const encodedMissingChunks = this.requestChunks();
    this.answer(this.client!, messages.BlobPartialBlockReport, { encodedMissingChunks });
    this.reportLater();
  }

  private reportLater(): void {
    (this.reportTimer ??= this.createTimer(() => this.report())).start(REPORT_INTERVAL_MS);
  }

  /** After a failure nobody knows what the block holds, so it starts over. */
  private tryStream(action: () => void): boolean {
    try {
      action();
      return true;
    } catch (cause) {
      this.reportError(new MeshError("storage", "The BLOB could not be written", { cause }));
      this.block = undefined;
      this.enter(BlobPhase.Suspended);
      return false;
    }
  }

  private store(incoming: IncomingBlob): Status {
    const status = this.record("d").save(...storeIncoming(incoming));
    if (status === Status.Success) this.incoming = incoming;
    return status;
  }

  /** Also starts the phase's timers over. */
  private enter(phase: number): void {
    const isNew = phase !== this.currentPhase;
    this.currentPhase = phase;
    if (this.isReceiving) {
      this.timeout ??= this.createTimer(() => this.enter(BlobPhase.Suspended));
      this.timeout.start(serverTimeoutMs(this.incoming!.timeoutBase));
    } else {
      this.timeout?.stop();
    }
    if (this.isPulling && phase === BlobPhase.WaitingForChunk) this.reportLater();
    else this.reportTimer?.stop();
    if (isNew) this.guard(() => this.options.onPhase?.(phase));
  }
}

const definition = defineModel<BlobTransferServer>({
  id: 0x1400,
  handlers: [
    on(messages.BlobInformationGet, (server, _, context) =>
      server.answer(context, messages.BlobInformationStatus, server.information),
    ),
    on(messages.BlobTransferGet, (server, _, context) =>
      server.answerTransfer(context, BlobStatus.Success),
    ),
    on(messages.BlobTransferStart, (server, start, context) =>
      server.answerTransfer(context, server.startTransfer(start)),
    ),
    on(messages.BlobTransferCancel, (server, { blobId }, context) =>
      server.answerTransfer(context, server.cancelTransfer(blobId)),
    ),
    on(messages.BlobBlockGet, (server, _, context) => server.answerBlock(context)),
    on(messages.BlobBlockStart, (server, { blockNumber, chunkSize }, context) =>
      server.answerBlock(context, server.startBlock(blockNumber, chunkSize, context)),
    ),
    on(messages.BlobChunkTransfer, (server, { chunkNumber, data }) =>
      server.takeChunk(chunkNumber, data),
    ),
  ],
});
