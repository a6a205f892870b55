import type { MeshNode } from "../access/node.ts";
import { concatBytes, equalBytes } from "../core/support/bytes.ts";
import { checkRange, MeshError } from "../core/support/errors.ts";
import { Status } from "../core/support/status.ts";
import { type BlobStream, FlashBlob } from "../models/blob/streams.ts";
import { UpdateEffect, UpdateStatus } from "../models/dfu/dfu-codes.ts";
import {
  FirmwareUpdateServer,
  type MetadataVerdict,
  type UpdatableImage,
} from "../models/dfu/update-server.ts";
import type { Board, Timer } from "../platform.ts";
import { effectOf, objectionTo } from "./image-check.ts";
import {
  decodeManifest,
  firmwareIdOf,
  imageSize,
  MOD,
  SIGNATURE_SIZE,
  WHOLE_FIRMWARE,
} from "./image.ts";
import { modSlots, runningSlot, spareSlot } from "./mod-slot.ts";
import { TRIAL_DEADLINE_MS } from "./start-app.ts";

export interface FirmwareUpdateOptions {
  /** Also takes an image whose version is not above the running app's. */
  readonly allowOlder?: boolean;
  /** How long this app must run after an update before it is kept for good; 3,000 unless given. */
  readonly trialMs?: number;
}

/** An image is hashed in slices of this size, between which the node does its other work. */
const SLICE = 256;

/** Makes the node a target for signed images. List it in the primary element. */
export function firmwareUpdate(
  board: Board,
  options: FirmwareUpdateOptions = {},
): FirmwareUpdateServer {
  return new SignedUpdateServer(board, options);
}

class SignedUpdateServer extends FirmwareUpdateServer {
  node!: MeshNode;
  /** The app before this one must stay in its slot until the trial is over. */
  isOnTrial = false;
  private verifier: Timer | undefined;

  constructor(
    readonly board: Board,
    readonly options: FirmwareUpdateOptions,
  ) {
    const images = (board.updates?.firmware ? [MOD, WHOLE_FIRMWARE] : [MOD]).map(
      (kind) => new SignedImage(kind),
    );
    super(images);
    for (const image of images) image.server = this;
    checkRange("trialMs", options.trialMs ?? 0, 0, TRIAL_DEADLINE_MS / 2);
  }

  override attachToNode(node: MeshNode): void {
    this.node = node;
  }

  protected override onAttach(): void {
    const { updates } = this.board;
    const slot = updates && runningSlot(updates);
    const candidate = slot ?? updates?.firmware;
    this.isOnTrial = slot ? !slot.isConfirmed : (updates?.firmware?.isOnTrial ?? false);
    super.onAttach();
    if (!this.isOnTrial) return;
    this.createTimer(() => {
      candidate!.confirm();
      this.isOnTrial = false;
      this.applied();
    }).start(this.options.trialMs ?? 3000);
  }

  protected override onRestartApplying(): void {
    if (!this.isOnTrial) this.applied();
  }

  /** Also when an update is cancelled. */
  protected override onReset(): void {
    super.onReset();
    this.verifier?.stop();
  }

  /** Runs `step` until it gives a result. A later call takes this one's place. */
  inSteps(step: () => boolean | undefined): Promise<boolean> {
    return new Promise((resolve, reject) => {
      this.verifier?.stop();
      const timer = (this.verifier = this.createTimer(() => {
        try {
          const result = step();
          if (result === undefined) return timer.start(1);
          resolve(result);
        } catch (error) {
          reject(error);
        }
        this.verifier = undefined;
      }));
      timer.start(0);
    });
  }
}

class SignedImage implements UpdatableImage {
  server!: SignedUpdateServer;

  constructor(private readonly kind: number) {}

  get firmwareId(): Uint8Array {
    return firmwareIdOf(this.server.node.composition, this.kind);
  }

  check(metadata: Uint8Array): MetadataVerdict {
    const { board, node, options, isOnTrial } = this.server;
    const { updates } = board;
    const manifest = decodeManifest(metadata);
    if (updates === undefined) return this.refuse("this board cannot be updated");
    if (!updates.publicKey) return this.refuse("the firmware was built without a public key");
    if (manifest?.kind !== this.kind) return this.refuse("it is not an image of the right kind");
    const objection = objectionTo(manifest, updates, node.composition, options.allowOlder ?? false);
    if (objection !== undefined) return this.refuse(objection);
    if (isOnTrial) {
      return this.refuse("the last one is still on trial", UpdateStatus.TemporarilyUnavailable);
    }
    const { size } = this.open();
    if (imageSize(manifest, metadata) > size) {
      return this.refuse(`it is larger than ${size} octets`, UpdateStatus.InsufficientResources);
    }
    return { status: UpdateStatus.Success, effect: effectOf(manifest, node.composition) };
  }

  open(): BlobStream {
    const updates = this.server.board.updates!;
    return this.kind === MOD ? spareSlot(updates) : new FlashBlob(updates.firmware!.spare);
  }

  /** Hashes what is in the flash, not what came over the air. */
  verify(metadata: Uint8Array, size: number): boolean | Promise<boolean> {
    const { platform, updates } = this.server.board;
    // After a restart, another app may run than the one that accepted the metadata.
    if (this.check(metadata).status !== UpdateStatus.Success) return false;
    const manifest = decodeManifest(metadata)!;
    const stream = this.open();
    const ending = concatBytes(metadata, [metadata.length]);
    if (
      size !== imageSize(manifest, metadata) ||
      !equalBytes(stream.read(manifest.payloadSize, ending.length), ending)
    ) {
      this.refuse("it is cut short, or differs from its metadata");
      return false;
    }
    const { crypto } = platform;
    const hash = crypto.createSha256();
    const end = size - SIGNATURE_SIZE;
    let offset = 0;
    return this.server.inSteps(() => {
      if (offset < end) {
        hash.update(stream.read(offset, Math.min(SLICE, end - offset)));
        offset += SLICE;
        return undefined;
      }
      const signature = stream.read(end, SIGNATURE_SIZE);
      const isGood = crypto.verifySignature(updates!.publicKey!, hash.digest(), signature);
      if (!isGood) this.refuse("it is altered, or not signed with the firmware's key");
      return isGood;
    });
  }

  apply(metadata: Uint8Array, effect: number): void {
    const { node, board } = this.server;
    const updates = board.updates!;
    const { payloadSize } = decodeManifest(metadata)!;
    // The reset comes first, so that no power cut leaves more elements than addresses.
    if (effect === UpdateEffect.Unprovisioned && node.reset() !== Status.Success) {
      throw new MeshError("storage", "The node could not leave the network for its update");
    }
    // Nothing may fail between activating and restarting: the slot would be open to the air again.
    node.flush();
    if (this.kind === WHOLE_FIRMWARE) updates.firmware!.activate(payloadSize);
    else
      spareSlot(updates).install(modSlots(updates)[0].generation + 1, updates.buildId, payloadSize);
    updates.restart();
  }

  private refuse(
    reason: string,
    status: number = UpdateStatus.MetadataCheckFailed,
  ): MetadataVerdict {
    this.server.reportError(new MeshError("refused", `An update was refused: ${reason}`));
    return { status };
  }
}
