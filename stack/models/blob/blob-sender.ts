import type { FieldsOf } from "../../access/codec/message.ts";
import type { Model } from "../../access/model.ts";
import { type Destination, MAXIMUM_ACCESS_PAYLOAD } from "../../core/link.ts";
import { equalBytes } from "../../core/support/bytes.ts";
import { checkLength, checkRange, MeshError } from "../../core/support/errors.ts";
import {
  ALL_CHUNKS_MISSING,
  BlobMode,
  BlobPhase,
  BlobStatus,
  ENCODED_CHUNKS_MISSING,
  serverTimeoutMs,
} from "./blob-codes.ts";
import * as messages from "./blob-messages.ts";
import { Block, blockCount } from "./incoming-blob.ts";
import { clearBit, decodeChunkNumbers, fullBitmap, hasBit, listBits } from "./missing.ts";
import { negotiate, type Terms, USUAL_CHUNK_SIZE } from "./negotiation.ts";
import type { Receiver, Session } from "./session.ts";
import type { BlobSource } from "./streams.ts";

export interface SenderOptions {
  /** 8 octets. A transfer with the same ones goes on where an earlier one stopped. */
  readonly blobId: Uint8Array;
  /** In octets; 113 unless given. The targets' limits come first. */
  readonly chunkSize?: number;
  /** The share that has been sent, from 0 to 1. */
  onProgress?(share: number): void;
}

/** A target that forgets blocks gets so many chances. */
const PASSES = 3;
/** A target is given up after so many rounds of one block that brought it no further. */
const MOST_SETBACKS = 8;
/** With more that get chunks of their own, one would time out before its turn came again. */
const MOST_SERVED_SINGLY = 4;
/** In pull mode, a target that has not reported by then is asked. */
const REPORT_WAIT_MS = 10_000;

/** The Transfer BLOB procedure. When it ends, each receiver that has not failed has the BLOB. */
export class BlobSender {
  private terms!: Terms & { readonly size: number };
  private batch = 0;
  private batches = 1;
  private progress = 0;

  /** `prepare` runs for targets that were interrupted, before the transfer is started again. */
  constructor(
    private readonly session: Session,
    private readonly model: Model,
    private readonly source: BlobSource,
    private readonly options: SenderOptions,
    private readonly prepare?: (receivers: readonly Receiver[]) => Promise<void>,
  ) {
    checkLength("blobId", options.blobId, 8);
    checkRange("The size of a BLOB", source.size, 1, 0xffffffff);
    checkRange("chunkSize", options.chunkSize ?? USUAL_CHUNK_SIZE, 8, 377);
  }

  async send(receivers: readonly Receiver[]): Promise<void> {
    const { session, model } = this;
    const { size } = this.source;
    const { chunkSize = USUAL_CHUNK_SIZE } = this.options;
    this.terms = { ...(await negotiate(session, model, receivers, size, chunkSize)), size };
    const agreed = active(receivers);
    const atOnce = this.group === undefined ? MOST_SERVED_SINGLY : agreed.length;
    this.batches = Math.ceil(agreed.length / atOnce);
    for (; this.batch < this.batches; this.batch++) {
      await this.sendTo(agreed.slice(this.batch * atOnce, (this.batch + 1) * atOnce));
    }
  }

  /** Not for targets that pull, whose friends have room only for what they asked for. */
  private get group(): Destination | undefined {
    return this.terms.mode === BlobMode.Push ? this.session.options.group : undefined;
  }

  private async sendTo(receivers: readonly Receiver[]): Promise<void> {
    let open = receivers;
    await this.startTransfer(open);
    for (let pass = 0; pass < PASSES && open.length > 0; pass++) {
      for (let number = 0; number < blockCount(this.terms); number++) {
        if (active(open).some(({ missingBlocks }) => hasBit(missingBlocks, number))) {
          await this.sendBlock(active(open), new Block(this.terms, number, this.terms.chunkSize));
        }
      }
      await this.askTransfer(active(open), messages.BlobTransferGet.encode({}));
      open = active(open).filter(({ progress }) => progress < 1);
    }
    for (const receiver of open) receiver.refuseTransfer(BlobStatus.InternalError);
    if (active(receivers).length > 0) this.tellProgress(this.source.size);
  }

  private startTransfer(receivers: readonly Receiver[]): Promise<void> {
    const start = { ...this.terms, blobId: this.options.blobId, mtuSize: MAXIMUM_ACCESS_PAYLOAD };
    if (receivers.length === 0) return Promise.resolve();
    return this.askTransfer(receivers, messages.BlobTransferStart.encode(start));
  }

  private askTransfer(receivers: readonly Receiver[], payload: Uint8Array): Promise<void> {
    return this.session.ask(receivers, {
      model: this.model,
      payload,
      reply: messages.BlobTransferStatus,
      accept: (receiver, { status, phase, blobId, blocksNotReceived }) => {
        if (status !== BlobStatus.Success) receiver.refuseTransfer(status);
        else if (!blobId || !blocksNotReceived) receiver.refuseTransfer(BlobStatus.WrongPhase);
        else if (!equalBytes(blobId, this.options.blobId)) {
          receiver.refuseTransfer(BlobStatus.WrongBlobId);
        } else {
          receiver.missingBlocks = phase === BlobPhase.Complete ? fullBitmap(0) : blocksNotReceived;
          this.measure(receiver);
        }
        return true;
      },
    });
  }

  /** All take part in Block Start, so that none takes the chunks for those of another block. */
  private async sendBlock(receivers: readonly Receiver[], block: Block): Promise<void> {
    const { session } = this;
    const start = messages.BlobBlockStart.encode({ ...block, blockNumber: block.number });
    const unfinished = (): Receiver[] =>
      active(receivers).filter(({ missingChunks }) => missingChunks?.length !== 0);
    for (const receiver of receivers) {
      receiver.missingChunks = undefined;
      receiver.setbacks = 0;
    }
    // A round is a setback or gains a chunk, unless a target asks again for chunks that it had.
    let roundsLeft = MOST_SETBACKS * (block.chunkCount + 1);
    while (unfinished().length > 0) {
      const interrupted = unfinished().filter(({ isInterrupted }) => isInterrupted);
      await this.prepare?.(interrupted);
      await this.startTransfer(active(interrupted));
      const unknown = unfinished().filter(({ missingChunks }) => missingChunks === undefined);
      await this.askBlock(unknown, block, start);
      // The wait for a dead target outlasts the patience of the others. Block Start wakes them.
      const staleAt = session.now - 0.75 * serverTimeoutMs(session.timeoutBase);
      const stale = unfinished().filter(({ answeredAt }) => answeredAt < staleAt);
      await this.askBlock(stale, block, start);

      const open = unfinished();
      const wanted = new Map(open.map((receiver) => [receiver, receiver.missingChunks ?? []]));
      await this.runRound(wanted, block);
      for (const [receiver, before] of wanted) {
        const isStuck = receiver.isInterrupted || String(receiver.missingChunks) === String(before);
        if (isStuck && ++receiver.setbacks >= MOST_SETBACKS) receiver.failure ??= "timeout";
      }
      if (--roundsLeft === 0) for (const receiver of unfinished()) receiver.failure = "timeout";
    }
    for (const receiver of active(receivers)) {
      clearBit(receiver.missingBlocks, block.number);
      this.measure(receiver);
    }
  }

  /** Sends each what it wants, and learns what it wants then. */
  private async runRound(wanted: Map<Receiver, readonly number[]>, block: Block): Promise<void> {
    const { session } = this;
    const served = [...wanted.keys()].filter(({ isInterrupted }) => !isInterrupted);
    const silent = (): Receiver[] => served.filter((one) => one.missingChunks === undefined);
    const isPull = this.terms.mode === BlobMode.Pull;
    for (const receiver of served) receiver.missingChunks = undefined;
    session.onMessage = (receiver, message, fields) => {
      if (!isPull || message !== messages.BlobPartialBlockReport) return;
      if (!served.includes(receiver)) return;
      const { encodedMissingChunks } = fields as FieldsOf<typeof messages.BlobPartialBlockReport>;
      receiver.missingChunks = this.readChunks(ENCODED_CHUNKS_MISSING, encodedMissingChunks, block);
    };
    await this.sendChunks(wanted, block);
    const reportsDueAt = session.now + REPORT_WAIT_MS;
    await session.waitUntil(() => (isPull && silent().length > 0 ? reportsDueAt : 0));
    session.onMessage = undefined;
    await this.askBlock(silent(), block);
  }

  private async sendChunks(wanted: Map<Receiver, readonly number[]>, block: Block): Promise<void> {
    const { session, model, group } = this;
    // One whom the group's chunks do not reach gets its own, which are acknowledged.
    const singles = [...wanted.keys()].filter(({ setbacks }) => setbacks >= 2);
    singles.splice(MOST_SERVED_SINGLY);
    const unreachable = new Set<Receiver>();
    for (let chunkNumber = 0; chunkNumber < block.chunkCount; chunkNumber++) {
      let takers = [...wanted.keys()].filter(
        (receiver) => wanted.get(receiver)!.includes(chunkNumber) && !unreachable.has(receiver),
      );
      if (takers.length === 0) continue;
      const offset = block.offsetOf(chunkNumber);
      const data = this.source.read(offset, block.sizeOf(chunkNumber));
      if (data.length !== block.sizeOf(chunkNumber)) {
        throw new MeshError("storage", `The BLOB ends before its size of ${this.source.size}`);
      }
      const payload = messages.BlobChunkTransfer.encode({ chunkNumber, data });
      const members = takers.filter((receiver) => !singles.includes(receiver));
      if (group !== undefined && members.length > 1) {
        await session.send(model, group, payload);
        takers = takers.filter((receiver) => !members.includes(receiver));
      }
      for (const receiver of takers) {
        if (!(await session.send(model, receiver.address, payload))) unreachable.add(receiver);
      }
      this.tellProgress(offset + data.length);
    }
  }

  /** Asks with a Block Start if one is given, and otherwise with Block Get. */
  private askBlock(
    receivers: readonly Receiver[],
    block: Block,
    start?: Uint8Array,
  ): Promise<void> {
    return this.session.ask(receivers, {
      model: this.model,
      payload: start ?? messages.BlobBlockGet.encode({}),
      reply: messages.BlobBlockStatus,
      hasShortReply: true,
      accept: (receiver, { status, format, blockNumber, missingChunks }) => {
        const isSuccess = status === BlobStatus.Success;
        const isThisBlock = isSuccess && blockNumber === block.number;
        if (start !== undefined && isSuccess && !isThisBlock) return false;
        receiver.isInterrupted = !isThisBlock;
        receiver.missingChunks = undefined;
        if (isThisBlock) receiver.missingChunks = this.readChunks(format, missingChunks, block);
        else if (!isSuccess && !mayPass(status)) receiver.refuseTransfer(status);
        return !isThisBlock || receiver.missingChunks !== undefined;
      },
    });
  }

  private readChunks(format: number, octets: Uint8Array, block: Block): number[] | undefined {
    const numbers =
      format === ENCODED_CHUNKS_MISSING
        ? decodeChunkNumbers(octets)
        : listBits(format === ALL_CHUNKS_MISSING ? block.allChunks() : octets);
    if (numbers?.every((number) => number < block.chunkCount)) return numbers;
    return void this.model.host.environment.counters.malformed++;
  }

  private measure(receiver: Receiver): void {
    const blocks = blockCount(this.terms);
    receiver.progress = Math.max(0, 1 - listBits(receiver.missingBlocks).length / blocks);
  }

  private tellProgress(octets: number): void {
    const share = (this.batch + octets / this.source.size) / this.batches;
    if (share <= this.progress) return;
    this.progress = share;
    this.model.guard(() => this.options.onProgress?.(share));
  }
}

function active(receivers: readonly Receiver[]): Receiver[] {
  return receivers.filter((receiver) => receiver.isActive);
}

/** What a server says that has restarted, has timed out, or was still at another block. */
function mayPass(status: number): boolean {
  return status === BlobStatus.InformationUnavailable || status === BlobStatus.WrongPhase;
}
