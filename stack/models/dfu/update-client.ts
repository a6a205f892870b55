import { ClientModel, expects, type RequestOptions } from "../../access/client-model.ts";
import type { FieldsOf, Message } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import type { MessageContext } from "../../core/link.ts";
import { checkRange } from "../../core/support/errors.ts";
import { BlobTransferClient } from "../blob/blob-client.ts";
import type { SenderOptions } from "../blob/blob-sender.ts";
import type { SessionOptions } from "../blob/session.ts";
import { UpdatePhase } from "./dfu-codes.ts";
import * as messages from "./update-messages.ts";
import { type Firmware, UpdateReceiver, UpdateRun } from "./update-run.ts";

/** An element with the Firmware Update Server, and which of its images is meant. */
export type UpdateTarget = number | { readonly address: number; readonly imageIndex: number };

export interface UpdateOptions extends SessionOptions, Partial<SenderOptions> {
  readonly targets: readonly UpdateTarget[];
  /** For targets that are given as an address. 0 unless given. */
  readonly imageIndex?: number;
  /** False is the policy Verify Only: the targets keep the image until `apply`. */
  readonly apply?: boolean;
  /** Cancels another update that a target is in, such as one that was abandoned. */
  readonly takeOver?: boolean;
}

export interface UpdateResult {
  readonly address: number;
  readonly outcome:
    | "applied"
    | "verified"
    | "up-to-date"
    | "cancelled"
    | "refused"
    | "verification-failed"
    | "apply-failed"
    | "timeout";
  /** Why it refused: an `UpdateStatus`, or if that is Success a `BlobStatus`. */
  readonly status: number;
  readonly transferStatus: number;
  /** An `UpdateEffect`. */
  readonly effect: number;
}

type ImageEntry = FieldsOf<typeof messages.FirmwareUpdateInformationStatus>["images"][number];

/** Updates many targets at once. Its node needs a replay entry for each. */
export class FirmwareUpdateClient extends ClientModel {
  /** Give the element's BLOB Transfer Client if another model there has one. */
  constructor(readonly blob = new BlobTransferClient()) {
    super(definition);
    this.extend(blob);
  }

  /**
   * Transfers, verifies, applies and confirms. To suspend it, cancel its `signal`; to resume, call
   * again with the same options. `blobId` is random unless given, so resuming needs one.
   */
  async update(firmware: Firmware, options: UpdateOptions): Promise<UpdateResult[]> {
    checkRange("The length of the metadata", firmware.metadata.length, 0, 255);
    const { blobId = this.host.environment.crypto.random(8), apply = true } = options;
    return this.report(options, async (run) => {
      await run.distribute(firmware, { ...options, blobId });
      if (apply) await run.apply(firmware);
    });
  }

  /** Applies an image that the targets have verified, and confirms that they run it. */
  apply(firmware: Pick<Firmware, "firmwareId">, options: UpdateOptions): Promise<UpdateResult[]> {
    return this.report(options, (run) => run.apply(firmware));
  }

  cancel(options: UpdateOptions): Promise<UpdateResult[]> {
    return this.report(options, (run, receivers) => run.cancel(receivers));
  }

  /** The whole list of a target's images, by index. */
  async getImages(address: number, options?: RequestOptions): Promise<ImageEntry[]> {
    const all: ImageEntry[] = [];
    for (;;) {
      const firstIndex = all.length;
      const { count, images } = await this.request(
        address,
        messages.FirmwareUpdateInformationGet,
        { firstIndex, limit: 255 },
        messages.FirmwareUpdateInformationStatus,
        { ...options, matches: (reply) => reply.firstIndex === firstIndex },
      );
      all.push(...images);
      if (all.length >= count || images.length === 0) return all;
    }
  }

  /** Whether a target would take an image, and to what effect. */
  checkMetadata(
    address: number,
    check: { readonly imageIndex: number; readonly metadata: Uint8Array },
    options?: RequestOptions,
  ): Promise<FieldsOf<typeof messages.FirmwareUpdateFirmwareMetadataStatus>> {
    return this.request(
      address,
      messages.FirmwareUpdateFirmwareMetadataCheck,
      check,
      messages.FirmwareUpdateFirmwareMetadataStatus,
      { ...options, matches: (reply) => reply.imageIndex === check.imageIndex },
    );
  }

  get(
    address: number,
    options?: RequestOptions,
  ): Promise<FieldsOf<typeof messages.FirmwareUpdateStatus>> {
    const reply = messages.FirmwareUpdateStatus;
    return this.request(address, messages.FirmwareUpdateGet, {}, reply, options);
  }

  /** @internal */
  override settle<Reply>(message: Message<Reply>, fields: Reply, context: MessageContext): boolean {
    this.blob.settle(message, fields, context);
    return super.settle(message, fields, context);
  }

  /** @internal */
  run(
    receivers: readonly UpdateReceiver[],
    options: SessionOptions,
    procedure: (run: UpdateRun) => Promise<void>,
  ): Promise<void> {
    return this.blob.run(receivers, options, (session) =>
      procedure(new UpdateRun(session, this, this.blob)),
    );
  }

  private async report(
    options: UpdateOptions,
    procedure: (run: UpdateRun, receivers: UpdateReceiver[]) => Promise<void>,
  ): Promise<UpdateResult[]> {
    const receivers = options.targets.map((target) =>
      typeof target === "number"
        ? new UpdateReceiver(target, options.imageIndex ?? 0)
        : new UpdateReceiver(target.address, target.imageIndex),
    );
    await this.run(receivers, options, (run) => procedure(run, receivers));
    return receivers.map((receiver) => {
      const { address, status, transferStatus, effect } = receiver;
      return { address, outcome: outcomeOf(receiver), status, transferStatus, effect };
    });
  }
}

function outcomeOf({ isUpToDate, failure, phase }: UpdateReceiver): UpdateResult["outcome"] {
  if (isUpToDate) return "up-to-date";
  if (failure === "timeout") return failure;
  if (phase === UpdatePhase.VerificationFailed) return "verification-failed";
  if (phase === UpdatePhase.ApplyFailed) return "apply-failed";
  if (failure !== undefined) return failure;
  if (phase === UpdatePhase.TransferCancelled) return "cancelled";
  return phase === UpdatePhase.ApplySucceeded ? "applied" : "verified";
}

const definition = defineModel({
  id: 0x1403,
  handlers: [
    expects(messages.FirmwareUpdateInformationStatus),
    expects(messages.FirmwareUpdateFirmwareMetadataStatus),
    expects(messages.FirmwareUpdateStatus),
  ],
});
