import type { FieldsOf } from "../../access/codec/message.ts";
import type { Model } from "../../access/model.ts";
import { equalBytes } from "../../core/support/bytes.ts";
import { BlobSender, type SenderOptions } from "../blob/blob-sender.ts";
import { type Question, Receiver, type Session } from "../blob/session.ts";
import type { BlobSource } from "../blob/streams.ts";
import { UpdateEffect, UpdatePhase, UpdateStatus } from "./dfu-codes.ts";
import * as messages from "./update-messages.ts";

/** An image of any vendor, as a distributor sees it. */
export interface Firmware {
  /** What a target calls the image once it runs it. */
  readonly firmwareId: Uint8Array;
  /** Up to 255 octets, by which a target decides whether it wants the image. */
  readonly metadata: Uint8Array;
  readonly source: BlobSource;
}

export class UpdateReceiver extends Receiver {
  phase: number = UpdatePhase.Unknown;
  status: number = UpdateStatus.Success;
  effect: number = UpdateEffect.None;
  /** It refused the image because it runs it already. */
  isUpToDate = false;

  constructor(
    address: number,
    readonly imageIndex: number,
  ) {
    super(address);
  }

  refuse(status: number): void {
    this.failure = "refused";
    this.status = status;
  }
}

type StatusFields = FieldsOf<typeof messages.FirmwareUpdateStatus>;

const VERIFY_POLL_MS = 3000;
const LONGEST_VERIFICATION_MS = 600_000;
/** From the first Apply until the targets are asked, in the same order, what they run. */
const RESTART_MS = 4500;

/**
 * The procedures of a Firmware Update Client. Start, Apply and Cancel go to each target's own
 * address, so that a node that is in the group but is no target stays as it is.
 */
export class UpdateRun {
  constructor(
    private readonly session: Session<UpdateReceiver>,
    private readonly model: Model,
    private readonly blobModel: Model,
  ) {}

  /** Afterwards each target that has not failed has verified the image. */
  async distribute(
    firmware: Firmware,
    options: SenderOptions & { readonly takeOver?: boolean },
  ): Promise<void> {
    const { session } = this;
    const start = (receivers: readonly Receiver[]): Promise<void> =>
      this.start(receivers as UpdateReceiver[], firmware, options.blobId);
    const sender = new BlobSender(session, this.blobModel, firmware.source, options, start);
    const refusing = (status: number): UpdateReceiver[] =>
      session.receivers.filter((receiver) => receiver.status === status);

    await start(session.active);
    if (options.takeOver) {
      const busy = refusing(UpdateStatus.WrongPhase).filter(
        ({ phase }) => phase !== UpdatePhase.Applying,
      );
      for (const receiver of busy) receiver.failure = undefined;
      await this.cancel(busy);
      await start(busy.filter(({ isActive }) => isActive));
    }
    await this.askWhatRuns(refusing(UpdateStatus.MetadataCheckFailed), firmware, (receiver) => {
      receiver.isUpToDate = true;
    });
    await sender.send(session.active.filter(({ phase }) => phase === UpdatePhase.TransferActive));
    await this.awaitVerification();
  }

  /** Applies, and then confirms by asking what each target runs. */
  async apply(firmware: Pick<Firmware, "firmwareId">): Promise<void> {
    const { session } = this;
    const payload = (): Uint8Array => messages.FirmwareUpdateApply.encode({});
    const restartedAt = session.now + RESTART_MS;
    await this.askStatus(session.active, payload, (receiver, { status, phase }) => {
      // One that is idle may have applied the image at an earlier attempt whose reply was lost.
      if (phase === UpdatePhase.Idle || phase === UpdatePhase.Applying) return true;
      if (status !== UpdateStatus.Success) receiver.refuse(status);
      return !receiver.isActive;
    });
    const applying = session.active;
    await session.waitUntil(() => (applying.length > 0 ? restartedAt : 0));
    await this.askWhatRuns(applying, firmware, (receiver) => {
      receiver.phase = UpdatePhase.ApplySucceeded;
    });
    for (const receiver of applying) {
      // One that has left the network cannot answer.
      if (!receiver.isActive && receiver.effect === UpdateEffect.Unprovisioned) {
        receiver.failure = undefined;
        receiver.phase = UpdatePhase.ApplySucceeded;
      } else if (receiver.isActive && receiver.phase !== UpdatePhase.ApplySucceeded) {
        receiver.phase = UpdatePhase.ApplyFailed;
        receiver.refuse(UpdateStatus.InternalError);
      }
    }
  }

  cancel(receivers: readonly UpdateReceiver[]): Promise<void> {
    const payload = (): Uint8Array => messages.FirmwareUpdateCancel.encode({});
    return this.askStatus(receivers, payload, (receiver, { phase }) => {
      if (phase !== UpdatePhase.Idle) return false;
      receiver.phase = UpdatePhase.TransferCancelled;
      receiver.status = UpdateStatus.Success;
      return true;
    });
  }

  private start(
    receivers: readonly UpdateReceiver[],
    { metadata }: Firmware,
    blobId: Uint8Array,
  ): Promise<void> {
    const { ttl, timeoutBase } = this.session;
    const payload = ({ imageIndex }: UpdateReceiver): Uint8Array =>
      messages.FirmwareUpdateStart.encode({ ttl, timeoutBase, blobId, imageIndex, metadata });
    return this.askStatus(receivers, payload, (receiver, fields) => {
      if (fields.status !== UpdateStatus.Success) receiver.refuse(fields.status);
      return !receiver.isActive || (!!fields.blobId && equalBytes(fields.blobId, blobId));
    });
  }

  private async awaitVerification(): Promise<void> {
    const { session } = this;
    const deadline = session.now + LONGEST_VERIFICATION_MS;
    const get = messages.FirmwareUpdateGet.encode({});
    let open = session.active;
    for (;;) {
      await this.askStatus(open, get, () => true);
      open = session.active.filter(({ phase }) => phase === UpdatePhase.Verifying);
      if (open.length === 0 || session.now > deadline) break;
      const nextAt = session.now + VERIFY_POLL_MS;
      await session.waitUntil(() => nextAt);
    }
    for (const receiver of session.active) {
      if (receiver.phase === UpdatePhase.VerificationSucceeded) receiver.progress = 1;
      else if (receiver.phase === UpdatePhase.Verifying) receiver.failure = "timeout";
      else receiver.refuse(UpdateStatus.WrongPhase);
    }
  }

  /** Calls `onMatch` for each target that runs the firmware. */
  private async askWhatRuns(
    receivers: readonly UpdateReceiver[],
    { firmwareId }: Pick<Firmware, "firmwareId">,
    onMatch: (receiver: UpdateReceiver) => void,
  ): Promise<void> {
    for (const firstIndex of new Set(receivers.map(({ imageIndex }) => imageIndex))) {
      await this.session.ask(
        receivers.filter(({ imageIndex }) => imageIndex === firstIndex),
        {
          model: this.model,
          payload: messages.FirmwareUpdateInformationGet.encode({ firstIndex, limit: 1 }),
          reply: messages.FirmwareUpdateInformationStatus,
          accept(receiver, fields) {
            if (fields.firstIndex !== firstIndex) return false;
            const [image] = fields.images;
            if (image && equalBytes(image.firmwareId, firmwareId)) onMatch(receiver);
            return true;
          },
        },
      );
    }
  }

  private askStatus(
    receivers: readonly UpdateReceiver[],
    payload: Question<UpdateReceiver, unknown>["payload"],
    accept: (receiver: UpdateReceiver, fields: StatusFields) => boolean,
  ): Promise<void> {
    return this.session.ask(receivers, {
      model: this.model,
      payload,
      reply: messages.FirmwareUpdateStatus,
      accept(receiver, fields) {
        receiver.phase = fields.phase;
        receiver.effect = fields.effect ?? receiver.effect;
        return accept(receiver, fields);
      },
    });
  }
}
