import type { FieldsOf, Message } from "../../access/codec/message.ts";
import { defineModel, on } from "../../access/definition.ts";
import { Model } from "../../access/model.ts";
import { MAXIMUM_ACCESS_PAYLOAD, type MessageContext } from "../../core/link.ts";
import { bigEndian, concatBytes, equalBytes } from "../../core/support/bytes.ts";
import { checkRange, type Completion } from "../../core/support/errors.ts";
import { Status } from "../../core/support/status.ts";
import { BlobPhase } from "../blob/blob-codes.ts";
import { BlobTransferServer } from "../blob/blob-server.ts";
import { respond } from "../blob/respond.ts";
import type { BlobStream } from "../blob/streams.ts";
import { UpdateEffect, UpdatePhase, UpdateStatus } from "./dfu-codes.ts";
import * as messages from "./update-messages.ts";

export interface MetadataVerdict {
  /** An `UpdateStatus`. */
  readonly status: number;
  /** An `UpdateEffect`; none unless given. */
  readonly effect?: number;
}

/** One part of a node's software that can be replaced. */
export interface UpdatableImage {
  /** Of what runs now: the company's identifier, little-endian, and a version in any form. */
  readonly firmwareId: Uint8Array;
  /** Where newer images are published. */
  readonly uri?: string;
  /** Anyone with the AppKey can make up metadata, so `verify` must not rely on it. */
  check(metadata: Uint8Array): MetadataVerdict;
  /** Where the new image goes. After a restart it must give the same place. */
  open(): BlobStream;
  verify(metadata: Uint8Array, size: number): boolean | Promise<boolean>;
  /** Restarts the node with the new image, or calls the server's `applied`. */
  apply(metadata: Uint8Array, effect: number): void;
}

type Start = FieldsOf<typeof messages.FirmwareUpdateStart>;
type Update = Start & { readonly effect: number };

/** The Firmware Update Server. Its phase follows that of the BLOB Transfer Server that it brings. */
export class FirmwareUpdateServer extends Model {
  private currentPhase: number = UpdatePhase.Idle;
  private update: Update | undefined;
  private readonly blob: BlobTransferServer;

  constructor(protected readonly images: readonly UpdatableImage[]) {
    super(definition);
    checkRange("The number of images", images.length, 1, 254);
    this.blob = this.extend(new BlobTransferServer(this));
  }

  /** An `UpdatePhase`. */
  get phase(): number {
    return this.currentPhase;
  }

  /** Ends the Applying phase. From now on the images' identifiers tell how it went. */
  applied(): void {
    if (this.phase === UpdatePhase.Applying) this.cancel();
  }

  /**
   * The node has restarted in the Applying phase.
   * @internal
   */
  protected onRestartApplying(): void {
    this.applied();
  }

  protected override onAttach(): void {
    this.record("d").load((reader) => {
      this.currentPhase = reader.number(1);
      this.update = {
        effect: reader.number(1),
        ttl: reader.number(1),
        imageIndex: reader.number(1),
        timeoutBase: reader.number(2),
        blobId: reader.bytes(8),
        metadata: reader.bytes(),
      };
    });
    if (this.phase === UpdatePhase.Applying) this.onRestartApplying();
  }

  protected override onStart(): void {
    if (this.image === undefined) this.cancel();
    else if (this.phase === UpdatePhase.TransferActive) this.onPhase();
  }

  protected override onReset(): void {
    this.update = undefined;
    this.currentPhase = UpdatePhase.Idle;
  }

  /** @internal */
  answerInformation(context: MessageContext, firstIndex: number, limit: number): void {
    // A client takes the answer as the result of applying, which is not known yet.
    if (this.phase === UpdatePhase.Applying) return;
    let room = MAXIMUM_ACCESS_PAYLOAD - 4;
    const images = this.images
      .slice(firstIndex, firstIndex + limit)
      .map(({ firmwareId, uri = "" }) => ({ firmwareId, uri }))
      .filter(({ firmwareId, uri }) => (room -= 2 + firmwareId.length + uri.length) >= 0);
    const fields = { count: this.images.length, firstIndex, images };
    this.answer(context, messages.FirmwareUpdateInformationStatus, fields);
  }

  /** @internal */
  check(imageIndex: number, metadata: Uint8Array): Required<MetadataVerdict> {
    const image = this.images[imageIndex];
    let status: number = UpdateStatus.WrongFirmwareIndex;
    if (metadata.length > 255) status = UpdateStatus.MetadataCheckFailed;
    else if (image !== undefined) return { effect: UpdateEffect.None, ...image.check(metadata) };
    return { status, effect: UpdateEffect.None };
  }

  /** @internal */
  startUpdate(start: Start): number {
    const { phase, update } = this;
    const { TransferError, VerificationFailed } = UpdatePhase;
    // A client that resumes may leave the metadata out.
    const metadata = start.metadata.length === 0 && update ? update.metadata : start.metadata;
    const isSame =
      update !== undefined &&
      equalBytes(storeStart({ ...start, metadata }), storeStart(update)) &&
      phase !== VerificationFailed;
    if (isSame && phase !== TransferError) return UpdateStatus.Success;
    if (isSame && this.blob.phase !== BlobPhase.Inactive) {
      this.currentPhase = UpdatePhase.TransferActive;
      return UpdateStatus.Success;
    }
    if (update !== undefined && phase !== TransferError && phase !== VerificationFailed) {
      return UpdateStatus.WrongPhase;
    }
    const { status, effect } = this.check(start.imageIndex, start.metadata);
    if (status !== UpdateStatus.Success) return status;
    const stream = this.images[start.imageIndex].open();
    // In this order, no power cut leaves one update's record with another's BLOB.
    this.cancel();
    const stored =
      this.store({ ...start, effect }, UpdatePhase.TransferActive) ||
      this.blob.receive(start.blobId, stream, start);
    if (stored === Status.Success) return UpdateStatus.Success;
    this.cancel();
    return UpdateStatus.InternalError;
  }

  /** @internal */
  cancel(): void {
    if (this.update !== undefined) this.record("d").remove();
    this.onReset();
    this.blob.cancel();
  }

  /** @internal */
  apply(context: MessageContext): void {
    const { update, image } = this;
    if (this.phase === UpdatePhase.Applying) return this.answerStatus(context);
    if (this.phase !== UpdatePhase.VerificationSucceeded) {
      return this.answerStatus(context, UpdateStatus.WrongPhase);
    }
    if (this.store(update!, UpdatePhase.Applying) !== Status.Success) {
      return this.answerStatus(context, UpdateStatus.InternalError);
    }
    // Applying may restart the node, so the reply goes first.
    this.answerStatus(context, UpdateStatus.Success, (failure) => {
      if (this.update !== update) return;
      // Inside a suspend or a reset, the reset that an image may need would come too late.
      if (failure?.code === "not-running") {
        this.currentPhase = UpdatePhase.VerificationSucceeded;
        return;
      }
      try {
        image!.apply(update!.metadata, update!.effect);
      } catch (error) {
        this.reportError(error);
        this.applied();
      }
    });
  }

  /** @internal */
  answerStatus(
    context: MessageContext,
    status: number = UpdateStatus.Success,
    done?: Completion,
  ): void {
    const fields = { status, phase: this.phase, ...this.update };
    this.answer(context, messages.FirmwareUpdateStatus, fields, done);
  }

  /** @internal */
  answer<Values>(
    context: MessageContext,
    message: Message<Values>,
    fields: Values,
    done?: Completion,
  ): void {
    respond(this, context, this.update?.ttl, message, fields, done);
  }

  private get image(): UpdatableImage | undefined {
    return this.update && this.images[this.update.imageIndex];
  }

  /** @internal */
  recover(): BlobStream | undefined {
    return this.phase === UpdatePhase.Applying ? undefined : this.image?.open();
  }

  /**
   * Follows the transfer. A verdict is not stored: after a restart the image is verified again.
   * @internal
   */
  onPhase(): void {
    const { update, image, blob } = this;
    if (image === undefined || this.phase === UpdatePhase.Applying) return;
    if (blob.phase !== BlobPhase.Complete) {
      const isBroken = blob.phase === BlobPhase.Inactive || blob.phase === BlobPhase.Suspended;
      this.currentPhase = isBroken ? UpdatePhase.TransferError : UpdatePhase.TransferActive;
      return;
    }
    this.currentPhase = UpdatePhase.Verifying;
    void new Promise((resolve) => resolve(image.verify(update!.metadata, blob.size)))
      .catch((error) => this.reportError(error))
      .then((isGood) => {
        if (this.update !== update || this.phase !== UpdatePhase.Verifying) return;
        const { VerificationSucceeded, VerificationFailed } = UpdatePhase;
        this.currentPhase = isGood === true ? VerificationSucceeded : VerificationFailed;
      });
  }

  private store(update: Update, phase: number): Status {
    const status = this.record("d").save([phase, update.effect], storeStart(update));
    if (status === Status.Success) {
      this.update = update;
      this.currentPhase = phase;
    }
    return status;
  }
}

function storeStart({ ttl, imageIndex, timeoutBase, blobId, metadata }: Start): Uint8Array {
  return concatBytes([ttl, imageIndex], bigEndian(timeoutBase, 2), blobId, metadata);
}

const definition = defineModel<FirmwareUpdateServer>({
  id: 0x1402,
  handlers: [
    on(messages.FirmwareUpdateInformationGet, (server, { firstIndex, limit }, context) =>
      server.answerInformation(context, firstIndex, limit),
    ),
    on(messages.FirmwareUpdateFirmwareMetadataCheck, (server, { imageIndex, metadata }, context) =>
      server.answer(context, messages.FirmwareUpdateFirmwareMetadataStatus, {
        ...server.check(imageIndex, metadata),
        imageIndex,
      }),
    ),
    on(messages.FirmwareUpdateGet, (server, _, context) => server.answerStatus(context)),
    on(messages.FirmwareUpdateStart, (server, start, context) =>
      server.answerStatus(context, server.startUpdate(start)),
    ),
    on(messages.FirmwareUpdateCancel, (server, _, context) => {
      server.cancel();
      server.answerStatus(context);
    }),
    on(messages.FirmwareUpdateApply, (server, _, context) => server.apply(context)),
  ],
});
