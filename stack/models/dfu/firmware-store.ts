import type { FieldsOf } from "../../access/codec/message.ts";
import { bigEndian, equalBytes } from "../../core/support/bytes.ts";
import { Status } from "../../core/support/status.ts";
import type { StoredRecord } from "../../core/support/stored-record.ts";
import { BlobPhase } from "../blob/blob-codes.ts";
import { BlobTransferServer } from "../blob/blob-server.ts";
import type { BlobStream } from "../blob/streams.ts";
import { DistributionStatus, UploadPhase } from "./dfu-codes.ts";
import type { FirmwareDistributionUploadStart } from "./distribution-messages.ts";
import type { Firmware } from "./update-run.ts";

type UploadStart = FieldsOf<typeof FirmwareDistributionUploadStart>;

export interface StoredImage extends Omit<UploadStart, "ttl" | "timeoutBase"> {
  readonly slot: number;
}

const LONGEST_FIRMWARE_ID = 108;

/** A distributor's list of images, each in a slot of its own, and the upload that adds to it. */
export class FirmwareStore {
  readonly blob = new BlobTransferServer({
    onPhase: (phase) => this.followTransfer(phase),
    recover: () => this.recover(),
  });
  images: readonly StoredImage[] = [];
  uploadPhase: number = UploadPhase.Idle;
  /** The image that is being uploaded, or last was. */
  upload: StoredImage | undefined = undefined;
  private record!: StoredRecord;

  constructor(readonly slots: readonly BlobStream[]) {}

  get freeSlots(): BlobStream[] {
    return this.slots.filter((_, slot) => !this.images.some((image) => image.slot === slot));
  }

  /** In percent. */
  get uploadProgress(): number {
    const isDone = this.uploadPhase === UploadPhase.TransferSucceeded;
    return isDone ? 100 : Math.floor(100 * this.blob.progress);
  }

  load(record: StoredRecord): void {
    this.record = record;
    record.load((reader) => {
      while (!reader.atEnd) {
        const isWhole = reader.number(1) === 1;
        const image = {
          slot: reader.number(1),
          size: reader.number(4),
          blobId: reader.bytes(8),
          firmwareId: reader.bytes(reader.number(1)),
          metadata: reader.bytes(reader.number(1)),
        };
        if (image.size > (this.slots[image.slot]?.size ?? 0)) continue;
        if (isWhole) this.images = this.images.concat(image);
        else this.upload = image;
      }
    });
    if (this.upload !== undefined) this.uploadPhase = UploadPhase.TransferError;
  }

  clear(): void {
    this.images = [];
    this.upload = undefined;
    this.uploadPhase = UploadPhase.Idle;
  }

  indexOf(firmwareId: Uint8Array): number {
    return this.images.findIndex((image) => equalBytes(image.firmwareId, firmwareId));
  }

  firmwareOf({ firmwareId, metadata, size, slot }: StoredImage): Firmware {
    const read = (offset: number, length: number): Uint8Array =>
      this.slots[slot].read(offset, length);
    return { firmwareId, metadata, source: { size, read } };
  }

  startUpload(start: UploadStart): number {
    const { upload, blob } = this;
    const isSame =
      upload?.size === start.size &&
      (["blobId", "firmwareId", "metadata"] as const).every((name) =>
        equalBytes(upload[name], start[name]),
      );
    if (this.uploadPhase === UploadPhase.TransferActive) {
      return isSame ? DistributionStatus.Success : DistributionStatus.BusyWithUpload;
    }
    const known = this.images[this.indexOf(start.firmwareId)];
    if (known !== undefined) {
      this.upload = known;
      this.uploadPhase = UploadPhase.TransferSucceeded;
      return DistributionStatus.Success;
    }
    if (
      !isSame ||
      this.uploadPhase !== UploadPhase.TransferError ||
      blob.phase !== BlobPhase.Suspended
    ) {
      if (start.firmwareId.length > LONGEST_FIRMWARE_ID) return DistributionStatus.InternalError;
      const [stream] = this.freeSlots
        .filter(({ size }) => size >= start.size)
        .sort((first, second) => first.size - second.size);
      if (stream === undefined) return DistributionStatus.InsufficientResources;
      this.cancelUpload();
      const image = { ...start, slot: this.slots.indexOf(stream) };
      const status = this.store(this.images, image) || blob.receive(start.blobId, stream, start);
      if (status !== Status.Success) return DistributionStatus.InternalError;
      this.upload = image;
    }
    this.uploadPhase = UploadPhase.TransferActive;
    return DistributionStatus.Success;
  }

  cancelUpload(): void {
    const { unfinished } = this;
    this.upload = undefined;
    this.uploadPhase = UploadPhase.Idle;
    this.blob.cancel();
    if (unfinished !== undefined) this.store(this.images, undefined);
  }

  /** Deletes one image, or all. */
  delete(firmwareId?: Uint8Array): number {
    const kept = this.images.filter(
      (image) => firmwareId && !equalBytes(image.firmwareId, firmwareId),
    );
    const status = this.store(kept, this.unfinished);
    return status === Status.Success
      ? DistributionStatus.Success
      : DistributionStatus.InternalError;
  }

  private get unfinished(): StoredImage | undefined {
    return this.uploadPhase === UploadPhase.TransferSucceeded ? undefined : this.upload;
  }

  private recover(): BlobStream | undefined {
    // The power may have failed between the last block and the record of the list.
    this.followTransfer(this.blob.phase);
    return this.upload && this.slots[this.upload.slot];
  }

  private followTransfer(phase: number): void {
    const upload = this.unfinished;
    if (upload === undefined) return;
    if (phase === BlobPhase.Complete) {
      const isKept =
        this.blob.size === upload.size &&
        this.store(this.images.concat(upload), undefined) === Status.Success;
      this.uploadPhase = isKept ? UploadPhase.TransferSucceeded : UploadPhase.TransferError;
    } else {
      const isBroken = phase === BlobPhase.Inactive || phase === BlobPhase.Suspended;
      this.uploadPhase = isBroken ? UploadPhase.TransferError : UploadPhase.TransferActive;
    }
  }

  private store(images: readonly StoredImage[], unfinished: StoredImage | undefined): Status {
    const fields = images
      .concat(unfinished ?? [])
      .flatMap((image) => [
        [image === unfinished ? 0 : 1, image.slot],
        bigEndian(image.size, 4),
        image.blobId,
        [image.firmwareId.length],
        image.firmwareId,
        [image.metadata.length],
        image.metadata,
      ]);
    const status = this.record.save(...fields);
    if (status === Status.Success) this.images = images;
    return status;
  }
}
