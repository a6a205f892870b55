import { equalBytes } from "../../core/support/bytes.ts";
import { BlobStatus } from "../../models/blob/blob-codes.ts";
import type { BlobTransferServer } from "../../models/blob/blob-server.ts";
import { UpdateEffect, UpdatePhase, UpdateStatus } from "../../models/dfu/dfu-codes.ts";
import type {
  FirmwareUpdateClient,
  UpdateOptions,
  UpdateResult,
} from "../../models/dfu/update-client.ts";
import type { Firmware } from "../../models/dfu/update-run.ts";
import type { FirmwareUpdateServer } from "../../models/dfu/update-server.ts";
import type { Call } from "../call.ts";
import { command, type Entries, group } from "../command.ts";
import { nameOf } from "../format.ts";
import { octet, unicast } from "../mesh-parameters.ts";
import { hex, integer, invalid, optional, type Parameter } from "../parameter.ts";
import { instanceCommands, proceduresOf, type Request, requestsOf } from "../request.ts";
import { groupAddress, pattern, report, Transfer } from "./transfer.ts";

const SERVER = 0x1402;
const CLIENT = 0x1403;
const SLOTS = 8;

type Target = { readonly address: number; readonly imageIndex: number };
type Job = Omit<UpdateOptions, "targets"> & {
  readonly firmware: Firmware;
  readonly targets: readonly Target[];
};

class Update extends Transfer<Target, Job> {
  readonly slots: (Firmware | undefined)[] = Array.from({ length: SLOTS });
}

const updateOf = ({ session }: Call): Update => session.state(Update);

export const firmwareId = (): Parameter<Uint8Array> => hex("FwID", 1, 108);
export const slotIndex = (): Parameter<number> => integer("SlotIdx", 0, SLOTS - 1);

export function slotAt(call: Call, index: number): Firmware {
  const firmware = updateOf(call).slots[index];
  if (firmware !== undefined) return firmware;
  throw invalid(`Slot ${index} is empty; fill it with "mesh models dfu slot add"`);
}

export function updateCommands(): Entries {
  return {
    slot: group("Images of test data", slotCommands),
    cli: group("Update other nodes with such an image", clientCommands),
    srv: group("This node's own update", serverCommands),
  };
}

function slotCommands(): Entries {
  return {
    add: command(
      "Add an image",
      [integer("Size", 1, 0xffffffff), firmwareId(), optional(hex("Metadata", 1, 255))],
      (call, size, firmwareId, metadata = new Uint8Array(0)) => {
        const { slots } = updateOf(call);
        const slot = slots.indexOf(undefined);
        if (slot < 0) throw invalid(`All ${SLOTS} slots are in use`);
        slots[slot] = { firmwareId, metadata, source: pattern(size) };
        return { slot };
      },
    ),
    del: command("Delete an image", [slotIndex()], (call, index) => {
      slotAt(call, index);
      updateOf(call).slots[index] = undefined;
    }),
    get: command("Print an image's details", [slotIndex()], (call, index) => {
      const { source, ...details } = slotAt(call, index);
      return { size: source.size, ...details };
    }),
  };
}

/** Puts names in place of the codes of an update's status. */
export function withNames(fields: Partial<UpdateResult> & { phase?: number }): object {
  const name = (codes: Record<string, number>, code?: number) =>
    code === undefined ? undefined : nameOf(codes, code);
  return {
    ...fields,
    status: name(UpdateStatus, fields.status),
    transferStatus: name(BlobStatus, fields.transferStatus),
    phase: name(UpdatePhase, fields.phase),
    effect: name(UpdateEffect, fields.effect),
  };
}

function reportUpdate(call: Call, results: UpdateResult[] | undefined, good: string): never[] {
  const lines = results?.map((result) => ({ ...withNames(result), outcome: result.outcome }));
  report(call, lines, [good, "up-to-date"]);
  return [];
}

function clientCommands(): Entries {
  const request = requestsOf<FirmwareUpdateClient>(CLIENT);
  const procedure = proceduresOf<FirmwareUpdateClient>(CLIENT);
  return {
    target: command("Add a target", [unicast(), octet("ImgIdx")], (call, address, imageIndex) => {
      call.model(CLIENT);
      return updateOf(call).addTarget({ address, imageIndex }, (one) => one.address === address);
    }),
    "targets-reset": command(
      "Forget the targets",
      [],
      (call) => void (updateOf(call).targets = []),
    ),
    "target-state": request("Get the destination's update state", [], ({ client, address, how }) =>
      client.get(address, how).then(withNames),
    ),
    "target-imgs": procedure(
      "List the destination's images",
      [optional(integer("MaxCount", 1, 255))],
      async ({ client, address, how }, most) =>
        (await client.getImages(address, how))
          .slice(0, most)
          .map((image, imageIndex) => ({ imageIndex, ...image })),
    ),
    "target-check": request(
      "Ask whether the destination would take an image",
      [slotIndex(), octet("TargetImgIdx")],
      ({ call, client, address, how }, slot, imageIndex) => {
        const { metadata } = slotAt(call, slot);
        return client.checkMetadata(address, { imageIndex, metadata }, how).then(withNames);
      },
    ),
    send: procedure(
      "Send an image to the targets, in the background",
      [slotIndex(), groupAddress()],
      (request, slot, group) => {
        const { call, how } = request;
        const blobId = call.node.environment.crypto.random(8);
        const job = { firmware: slotAt(call, slot), targets: updateOf(call).expectTargets() };
        return send(request, { ...job, group, blobId, appKeyIndex: how.appKeyIndex, apply: false });
      },
    ),
    suspend: command("Suspend the transfer", [], (call) => updateOf(call).suspend()),
    resume: procedure("Resume it", [], (r) => send(r, updateOf(r.call).expectJob())),
    progress: command("Print how far it is", [], (call) => ({
      active: updateOf(call).isActive,
      percent: updateOf(call).percent,
    })),
    cancel: procedure(
      "Cancel the update of one node, or of the targets",
      [optional(unicast())],
      cancel,
    ),
    apply: procedure("Make the targets run the image", [], async ({ call, client }) => {
      const job = updateOf(call).expectJob();
      updateOf(call).expectIdle();
      const results = await client.apply(job.firmware, { ...job, signal: call.signal });
      return reportUpdate(call, results, "applied");
    }),
    confirm: procedure("Check that they run it", [], confirm),
    ...instanceCommands(CLIENT),
  };
}

async function send({ call, client }: Request<FirmwareUpdateClient>, job: Job): Promise<unknown> {
  const results = await updateOf(call).run(call, job, (options) =>
    client.update(job.firmware, { ...job, ...options }),
  );
  return reportUpdate(call, results, "verified");
}

/** The client does one thing at a time, so this suspends a transfer to the other targets. */
async function cancel(request: Request<FirmwareUpdateClient>, address?: number): Promise<unknown> {
  const { call, client, how } = request;
  const update = updateOf(call);
  const targets =
    address === undefined ? (update.job?.targets ?? update.expectTargets()) : [address];
  await update.stop();
  const others = (update.job?.targets ?? []).filter(
    (one) => (address ?? one.address) !== one.address,
  );
  update.job = others.length > 0 ? { ...update.job!, targets: others } : undefined;
  const results = await client.cancel({
    targets,
    appKeyIndex: how.appKeyIndex,
    signal: how.signal,
  });
  return reportUpdate(call, results, "cancelled");
}

async function confirm({ call, client, how }: Request<FirmwareUpdateClient>): Promise<never[]> {
  const { targets, firmware } = updateOf(call).expectJob();
  const results = [];
  for (const { address, imageIndex } of targets) {
    const image = (await client.getImages(address, how))[imageIndex];
    const isRunning = image !== undefined && equalBytes(image.firmwareId, firmware.firmwareId);
    results.push({ address, outcome: isRunning ? "applied" : "not applied" });
  }
  report(call, results, ["applied"]);
  return [];
}

function serverCommands(): Entries {
  const serverOf = (call: Call): FirmwareUpdateServer => call.model(SERVER);
  return {
    applied: command("Report the image as applied", [], (call) => {
      if (serverOf(call).phase !== UpdatePhase.Applying) throw invalid("No image is being applied");
      serverOf(call).applied();
    }),
    progress: command("Print how far the transfer is", [], (call) => {
      const server = serverOf(call);
      const { progress } = server.bases[0] as BlobTransferServer;
      return { phase: nameOf(UpdatePhase, server.phase), percent: Math.floor(100 * progress) };
    }),
    "rx-cancel": command("Cancel the transfer", [], (call) => serverOf(call).cancel()),
    ...instanceCommands(SERVER),
  };
}
