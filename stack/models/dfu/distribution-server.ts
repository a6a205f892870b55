import { defineModel, on } from "../../access/definition.ts";
import { addressOf } from "../../access/destination.ts";
import { Model } from "../../access/model.ts";
import type { MessageContext } from "../../core/link.ts";
import { checkRange } from "../../core/support/errors.ts";
import type { BlobStream } from "../blob/streams.ts";
import { DistributionStatus as Status, UploadPhase } from "./dfu-codes.ts";
import * as messages from "./distribution-messages.ts";
import { Distribution } from "./distribution.ts";
import { FirmwareStore } from "./firmware-store.ts";
import { FirmwareUpdateClient } from "./update-client.ts";

export interface FirmwareDistributionServerOptions {
  /** Room for one image each. The list of images outlives a restart, so their contents must too. */
  readonly slots: readonly BlobStream[];
  /** The most targets of a distribution; 24 unless given. Each needs a replay entry. */
  readonly receivers?: number;
  /** Gives a `DistributionPhase`. */
  onPhase?(phase: number): void;
}

const NO_IMAGE = 0xffff;
/** So many entries fit a Firmware Distribution Receivers List. */
const LONGEST_LIST = 74;

/**
 * A distributor: takes images from an initiator, and updates targets on its own. It brings a BLOB
 * Transfer Server, a Firmware Update Client and a BLOB Transfer Client.
 */
export class FirmwareDistributionServer extends Model {
  /** @internal */
  readonly store: FirmwareStore;
  /** @internal */
  readonly distribution: Distribution;

  constructor({ slots, receivers = 24, onPhase }: FirmwareDistributionServerOptions) {
    super(definition);
    checkRange("The number of slots", slots.length, 1, 255);
    checkRange("receivers", receivers, 1, 0x7fff);
    this.store = new FirmwareStore(slots);
    this.extend(this.store.blob);
    const client = this.bring(new FirmwareUpdateClient());
    this.distribution = new Distribution(client, this.store, receivers, (phase) =>
      this.guard(() => onPhase?.(phase)),
    );
  }

  /** A `DistributionPhase`. */
  get phase(): number {
    return this.distribution.phase;
  }

  protected override onAttach(): void {
    this.store.load(this.record("d"));
  }

  protected override onStop(): void {
    this.distribution.suspend();
  }

  protected override onReset(): void {
    this.distribution.forget();
    this.distribution.deleteReceivers();
    this.store.clear();
  }
}

type Server = FirmwareDistributionServer;

function answerReceivers(server: Server, context: MessageContext, status: number): void {
  const count = server.distribution.receivers.length;
  server.reply(context, messages.FirmwareDistributionReceiversStatus, { status, count });
}

function answerDistribution(server: Server, context: MessageContext, status: number): void {
  const { phase, parameters } = server.distribution;
  const group = parameters && addressOf(server.host.environment.crypto, parameters.group);
  server.reply(context, messages.FirmwareDistributionStatus, {
    status,
    phase,
    ...parameters,
    group,
  });
}

function answerUpload(server: Server, context: MessageContext, status: number): void {
  const { uploadPhase: phase, upload, uploadProgress: progress } = server.store;
  const details = upload && { progress, isOob: false, firmwareId: upload.firmwareId };
  server.reply(context, messages.FirmwareDistributionUploadStatus, { status, phase, ...details });
}

function answerFirmware(
  server: Server,
  context: MessageContext,
  status: number,
  imageIndex: number,
  firmwareId?: Uint8Array,
): void {
  const count = server.store.images.length;
  // The longest that a request can carry would not fit the reply.
  const fields = { status, count, imageIndex, firmwareId: firmwareId?.subarray(0, 255) };
  server.reply(context, messages.FirmwareDistributionFirmwareStatus, fields);
}

function deleteFirmware(server: Server, context: MessageContext, firmwareId?: Uint8Array): void {
  const { distribution, store } = server;
  let status: number = Status.BusyWithDistribution;
  if (!distribution.isBusy) {
    // The indexes move, so the last distribution's would name another image.
    distribution.forget();
    status = store.delete(firmwareId);
  }
  answerFirmware(server, context, status, NO_IMAGE, firmwareId);
}

function totalSize(slots: readonly BlobStream[]): number {
  return Math.min(
    0xffffffff,
    slots.reduce((total, { size }) => total + size, 0),
  );
}

const definition = defineModel<Server>({
  id: 0x1404,
  handlers: [
    on(messages.FirmwareDistributionReceiversAdd, (server, { receivers }, context) => {
      if (receivers.length === 0) server.host.environment.counters.malformed++;
      else answerReceivers(server, context, server.distribution.addReceivers(receivers));
    }),
    on(messages.FirmwareDistributionReceiversDeleteAll, (server, _, context) =>
      answerReceivers(server, context, server.distribution.deleteReceivers()),
    ),
    on(messages.FirmwareDistributionReceiversGet, (server, { firstIndex, limit }, context) => {
      const all = server.distribution.receivers;
      const receivers = all
        .slice(firstIndex, firstIndex + Math.min(limit, LONGEST_LIST))
        .map((receiver) => ({ ...receiver, progress: Math.floor(50 * receiver.progress) }));
      const fields = { count: all.length, firstIndex, receivers };
      server.reply(context, messages.FirmwareDistributionReceiversList, fields);
    }),
    on(messages.FirmwareDistributionCapabilitiesGet, (server, _, context) => {
      const { slots, freeSlots } = server.store;
      server.reply(context, messages.FirmwareDistributionCapabilitiesStatus, {
        maxReceivers: server.distribution.capacity,
        maxImages: slots.length,
        maxImageSize: Math.max(...slots.map(({ size }) => size)),
        uploadSpace: totalSize(slots),
        remainingUploadSpace: totalSize(freeSlots),
        supportsOob: false,
        uriSchemes: new Uint8Array(0),
      });
    }),

    on(messages.FirmwareDistributionGet, (server, _, context) =>
      answerDistribution(server, context, Status.Success),
    ),
    on(messages.FirmwareDistributionStart, (server, parameters, context) =>
      answerDistribution(server, context, server.distribution.start(parameters)),
    ),
    on(messages.FirmwareDistributionSuspend, (server, _, context) =>
      answerDistribution(server, context, server.distribution.suspend()),
    ),
    on(messages.FirmwareDistributionCancel, (server, _, context) =>
      answerDistribution(server, context, server.distribution.cancel()),
    ),
    on(messages.FirmwareDistributionApply, (server, _, context) =>
      answerDistribution(server, context, server.distribution.apply()),
    ),

    on(messages.FirmwareDistributionUploadGet, (server, _, context) =>
      answerUpload(server, context, Status.Success),
    ),
    on(messages.FirmwareDistributionUploadStart, (server, start, context) =>
      answerUpload(server, context, server.store.startUpload(start)),
    ),
    on(messages.FirmwareDistributionUploadOobStart, (server, _, context) => {
      const isBusy = server.store.uploadPhase === UploadPhase.TransferActive;
      answerUpload(server, context, isBusy ? Status.BusyWithUpload : Status.UriNotSupported);
    }),
    on(messages.FirmwareDistributionUploadCancel, (server, _, context) => {
      server.store.cancelUpload();
      answerUpload(server, context, Status.Success);
    }),

    on(messages.FirmwareDistributionFirmwareGet, (server, { firmwareId }, context) => {
      const index = server.store.indexOf(firmwareId);
      if (index < 0) answerFirmware(server, context, Status.FirmwareNotFound, NO_IMAGE, firmwareId);
      else answerFirmware(server, context, Status.Success, index, firmwareId);
    }),
    on(messages.FirmwareDistributionFirmwareGetByIndex, (server, { imageIndex }, context) => {
      const image = server.store.images[imageIndex];
      const status = image ? Status.Success : Status.FirmwareNotFound;
      answerFirmware(server, context, status, imageIndex, image?.firmwareId);
    }),
    on(messages.FirmwareDistributionFirmwareDelete, (server, { firmwareId }, context) =>
      deleteFirmware(server, context, firmwareId),
    ),
    on(messages.FirmwareDistributionFirmwareDeleteAll, (server, _, context) =>
      deleteFirmware(server, context),
    ),
  ],
});
