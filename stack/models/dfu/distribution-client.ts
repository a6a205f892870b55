import {
  ClientModel,
  expects,
  type RequestExpectation,
  type RequestOptions,
} from "../../access/client-model.ts";
import type { FieldsOf, Message } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import { formatAddress } from "../../core/address.ts";
import type { Destination } from "../../core/link.ts";
import { equalBytes } from "../../core/support/bytes.ts";
import { MeshError } from "../../core/support/errors.ts";
import { BlobTransferClient } from "../blob/blob-client.ts";
import { BlobMode, BlobStatus, USE_DEFAULT_TTL } from "../blob/blob-codes.ts";
import type { SenderOptions } from "../blob/blob-sender.ts";
import type { SessionOptions } from "../blob/session.ts";
import { DistributionStatus, UploadPhase } from "./dfu-codes.ts";
import * as messages from "./distribution-messages.ts";
import type { UpdateTarget } from "./update-client.ts";
import type { Firmware } from "./update-run.ts";

export interface DistributionParameters {
  /** Of the image in the distributor's list, as `upload` gives it. */
  readonly imageIndex: number;
  /** The key that the distributor uses with the targets. */
  readonly appKeyIndex: number;
  readonly group?: Destination;
  /** False is the policy Verify Only. */
  readonly apply?: boolean;
  /** These three are as for `FirmwareUpdateClient.update`. */
  readonly mode?: number;
  readonly ttl?: number;
  readonly timeoutBase?: number;
}

/** A distributor answered with a `DistributionStatus` other than Success. */
export class DistributionError extends MeshError {
  /** @internal */
  constructor(
    readonly address: number,
    readonly status: number,
  ) {
    const name = Object.keys(DistributionStatus)[status] ?? `status ${status}`;
    super("refused", `Distributor ${formatAddress(address)} refused the request: ${name}`);
  }

  override get name(): string {
    return "DistributionError";
  }
}

type State = Promise<FieldsOf<typeof messages.FirmwareDistributionStatus>>;
type UploadState = Promise<FieldsOf<typeof messages.FirmwareDistributionUploadStatus>>;
type ImageState = Promise<FieldsOf<typeof messages.FirmwareDistributionFirmwareStatus>>;
type ReceiverEntry = FieldsOf<typeof messages.FirmwareDistributionReceiversList>["receivers"][0];

/** Longer lists go in several messages, which other stacks have room for. */
const RECEIVERS_AT_ONCE = 16;

/** An initiator: hands an image to a distributor, tells it whom to update, and may then leave. */
export class FirmwareDistributionClient extends ClientModel {
  /** Give the element's BLOB Transfer Client if another model there has one. */
  constructor(readonly blob = new BlobTransferClient()) {
    super(definition);
    this.extend(blob);
  }

  getCapabilities(
    address: number,
    options?: RequestOptions,
  ): Promise<FieldsOf<typeof messages.FirmwareDistributionCapabilitiesStatus>> {
    const reply = messages.FirmwareDistributionCapabilitiesStatus;
    return this.request(address, messages.FirmwareDistributionCapabilitiesGet, {}, reply, options);
  }

  /** Gives the image's index in the distributor's list. With the same `blobId` it resumes. */
  async upload(
    address: number,
    firmware: Firmware,
    options: Omit<SessionOptions, "group"> & Partial<SenderOptions> = {},
  ): Promise<number> {
    const { blobId = this.host.environment.crypto.random(8), appKeyIndex, signal } = options;
    const { ttl = USE_DEFAULT_TTL, timeoutBase = 1 } = options;
    const start = { ...firmware, ttl, timeoutBase, blobId, size: firmware.source.size };
    const { phase } = await this.ask(
      address,
      messages.FirmwareDistributionUploadStart,
      start,
      messages.FirmwareDistributionUploadStatus,
      { appKeyIndex, signal },
    );
    if (phase !== UploadPhase.TransferSucceeded) {
      const transfer = { ...options, blobId, timeoutBase, targets: [address] };
      const [{ outcome, status }] = await this.blob.transfer(firmware.source, transfer);
      if (outcome !== "done") {
        const cause = outcome === "timeout" ? "no reply" : Object.keys(BlobStatus)[status];
        throw new MeshError(outcome, `The upload to ${formatAddress(address)} failed: ${cause}`);
      }
    }
    return (await this.getFirmware(address, firmware.firmwareId, { appKeyIndex, signal }))
      .imageIndex;
  }

  getUpload(address: number, options?: RequestOptions): UploadState {
    const reply = messages.FirmwareDistributionUploadStatus;
    return this.ask(address, messages.FirmwareDistributionUploadGet, {}, reply, options);
  }

  /** Has the distributor fetch an image that is newer than `firmwareId` by itself, if it can. */
  uploadOob(
    address: number,
    from: { readonly uri: string; readonly firmwareId: Uint8Array },
    options?: RequestOptions,
  ): UploadState {
    const reply = messages.FirmwareDistributionUploadStatus;
    return this.ask(address, messages.FirmwareDistributionUploadOobStart, from, reply, options);
  }

  cancelUpload(address: number, options?: RequestOptions): UploadState {
    const reply = messages.FirmwareDistributionUploadStatus;
    return this.ask(address, messages.FirmwareDistributionUploadCancel, {}, reply, options);
  }

  /** By its identifier, or by its index. */
  getFirmware(address: number, image: Uint8Array | number, options?: RequestOptions): ImageState {
    const reply = messages.FirmwareDistributionFirmwareStatus;
    if (typeof image === "number") {
      const get = messages.FirmwareDistributionFirmwareGetByIndex;
      const matches = ({ imageIndex }: Awaited<ImageState>): boolean => imageIndex === image;
      return this.ask(address, get, { imageIndex: image }, reply, { ...options, matches });
    }
    const matches = ({ firmwareId }: Awaited<ImageState>): boolean =>
      equalBytes(firmwareId ?? image, image);
    const get = messages.FirmwareDistributionFirmwareGet;
    return this.ask(address, get, { firmwareId: image }, reply, { ...options, matches });
  }

  deleteFirmware(address: number, firmwareId: Uint8Array, options?: RequestOptions): ImageState {
    const reply = messages.FirmwareDistributionFirmwareStatus;
    const message = messages.FirmwareDistributionFirmwareDelete;
    return this.ask(address, message, { firmwareId }, reply, options);
  }

  deleteAllFirmware(address: number, options?: RequestOptions): ImageState {
    const reply = messages.FirmwareDistributionFirmwareStatus;
    return this.ask(address, messages.FirmwareDistributionFirmwareDeleteAll, {}, reply, options);
  }

  async addReceivers(
    address: number,
    targets: readonly UpdateTarget[],
    options?: RequestOptions,
  ): Promise<void> {
    const reply = messages.FirmwareDistributionReceiversStatus;
    for (let first = 0; first < targets.length; first += RECEIVERS_AT_ONCE) {
      const receivers = targets
        .slice(first, first + RECEIVERS_AT_ONCE)
        .map((target) =>
          typeof target === "number" ? { address: target, imageIndex: 0 } : target,
        );
      const add = messages.FirmwareDistributionReceiversAdd;
      await this.ask(address, add, { receivers }, reply, options);
    }
  }

  async deleteReceivers(address: number, options?: RequestOptions): Promise<void> {
    const reply = messages.FirmwareDistributionReceiversStatus;
    await this.ask(address, messages.FirmwareDistributionReceiversDeleteAll, {}, reply, options);
  }

  /** The whole list, with how each target is doing. */
  async getReceivers(address: number, options?: RequestOptions): Promise<ReceiverEntry[]> {
    const all: ReceiverEntry[] = [];
    for (;;) {
      const firstIndex = all.length;
      const { count, receivers } = await this.request(
        address,
        messages.FirmwareDistributionReceiversGet,
        { firstIndex, limit: RECEIVERS_AT_ONCE },
        messages.FirmwareDistributionReceiversList,
        { ...options, matches: (reply) => reply.firstIndex === firstIndex },
      );
      all.push(...receivers);
      if (all.length >= count || receivers.length === 0) return all;
    }
  }

  /** The same parameters again resume a suspended distribution. */
  distribute(address: number, parameters: DistributionParameters, options?: RequestOptions): State {
    const { group = 0, apply = true, mode = BlobMode.Push, ttl = USE_DEFAULT_TTL } = parameters;
    const { timeoutBase = mode === BlobMode.Pull ? 7 : 1 } = parameters;
    const fields = { ...parameters, group, apply, mode, ttl, timeoutBase };
    const reply = messages.FirmwareDistributionStatus;
    return this.ask(address, messages.FirmwareDistributionStart, fields, reply, options);
  }

  get(address: number, options?: RequestOptions): State {
    return this.command(address, messages.FirmwareDistributionGet, options);
  }

  suspend(address: number, options?: RequestOptions): State {
    return this.command(address, messages.FirmwareDistributionSuspend, options);
  }

  apply(address: number, options?: RequestOptions): State {
    return this.command(address, messages.FirmwareDistributionApply, options);
  }

  cancel(address: number, options?: RequestOptions): State {
    return this.command(address, messages.FirmwareDistributionCancel, options);
  }

  private command(address: number, message: Message<object>, options?: RequestOptions): State {
    return this.ask(address, message, {}, messages.FirmwareDistributionStatus, options);
  }

  private async ask<Values, Reply extends { readonly status: number }>(
    address: number,
    message: Message<Values>,
    fields: Values,
    reply: Message<Reply>,
    options?: RequestExpectation<Reply>,
  ): Promise<Reply> {
    const answer = await this.request(address, message, fields, reply, options);
    if (answer.status === DistributionStatus.Success) return answer;
    throw new DistributionError(address, answer.status);
  }
}

const definition = defineModel({
  id: 0x1405,
  handlers: [
    expects(messages.FirmwareDistributionReceiversStatus),
    expects(messages.FirmwareDistributionReceiversList),
    expects(messages.FirmwareDistributionCapabilitiesStatus),
    expects(messages.FirmwareDistributionStatus),
    expects(messages.FirmwareDistributionUploadStatus),
    expects(messages.FirmwareDistributionFirmwareStatus),
  ],
});
