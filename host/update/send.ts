import { createHash } from "node:crypto";
import { Readable } from "node:stream";
import { type Board, createNode, FirmwareUpdateClient, MeshError, type MeshNode } from "xs-mesh";
import type { Image, UpdateOptions, UpdateResult } from "#wire";
import type { RunEvent } from "../runtime/events.ts";
import { runApp, type RunOptions } from "../runtime/run-app.ts";

export interface SendOptions extends Pick<RunOptions, "hci" | "stateFolder" | "reportError"> {
  readonly image: Image;
  readonly update: UpdateOptions & { readonly signal: AbortSignal };
  /** The node is in no network yet, or lacks the AppKey. */
  onWaiting(uuid: string): void;
}

const SLICE = 1 << 16;
/** A provisioner goes on configuring for a while after it has added the key. */
const SETTLE_MS = 2000;

/** Runs a node with a Firmware Update Client on a controller, for as long as the update takes. */
export async function sendImage(options: SendOptions): Promise<UpdateResult[]> {
  const { image, update } = options;
  const client = new FirmwareUpdateClient();
  let node!: MeshNode;
  let clock!: Board["platform"]["clock"];
  const app = ({ platform }: Board): MeshNode => {
    clock = platform.clock;
    return (node = createNode(platform, {
      product: { companyId: 0xffff, productId: 0xdf, version: 1 },
      elements: [[client]],
      capacities: { replayEntries: 0x7fff, reassemblies: 16 },
    }));
  };

  const findKey = (): number | undefined =>
    node.appKeys.list().find((index) => index === (update.appKeyIndex ?? index));
  const send = async (uuid: string): Promise<UpdateResult[]> => {
    if (findKey() === undefined) options.onWaiting(uuid);
    while (findKey() === undefined) {
      if (update.signal.aborted) throw new MeshError("cancelled", "The update was not begun");
      await new Promise<void>((resolve) => clock.createTimer(resolve).start(SETTLE_MS));
    }
    const appKeyIndex = findKey()!;
    for (const model of [client, client.blob]) model.bindings.add(appKeyIndex);
    const { imageIndex } = image;
    const blobId = blobIdOf(image);
    return client.update(image, { ...update, appKeyIndex, imageIndex, blobId, takeOver: true });
  };

  let report!: (event: RunEvent) => void;
  const results = new Promise<UpdateResult[]>((resolve) => {
    report = (event) => event.event === "ready" && resolve(send(event.uuid));
  });
  const stop = results.catch(() => {});
  await runApp({ ...options, app, input: Readable.from([]), stop, report });
  return results;
}

/** The same image has the same BLOB ID, so a command that was interrupted resumes. */
function blobIdOf({ source }: Image): Uint8Array {
  const hash = createHash("sha256");
  for (let offset = 0; offset < source.size; offset += SLICE) {
    hash.update(source.read(offset, Math.min(SLICE, source.size - offset)));
  }
  return new Uint8Array(hash.digest().subarray(0, 8));
}
