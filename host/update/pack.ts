import fs from "node:fs";
import { type Board, type Composition, MeshError, type MeshNode } from "xs-mesh";
import { type ImageContents, packImage } from "#wire";
import { Air } from "../simulator/index.ts";
import { withFile } from "./file-blob.ts";
import { checkMod, isArchive } from "./mod-archive.ts";

const FIRMWARE_UPDATE_SERVER = 0x1402;
/** The first octet of an application image of ESP-IDF. */
const ESP_IMAGE_MAGIC = 0xe9;

/** Packs a compiled app. `app` is its source, which is started in the simulator to see what it is. */
export function packFile(
  path: string,
  app: (board: Board) => MeshNode,
  sign: (data: Uint8Array) => Uint8Array,
  firmwareXs?: number,
): Uint8Array {
  const payload = withFile("read", path, () => fs.readFileSync(path));
  const contents = identify(payload, path, firmwareXs);
  return packImage({ ...contents, payload, composition: compositionOf(app) }, sign);
}

/** Throws unless the app can be updated. */
export function compositionOf(app: (board: Board) => MeshNode): Composition {
  const composition = new Air().add(app).node?.composition;
  const isUpdatable = composition?.elements.some(({ models }) =>
    models.some(({ id, companyId }) => id === FIRMWARE_UPDATE_SERVER && companyId === undefined),
  );
  if (!isUpdatable) {
    const problem = "The app must return a node with firmwareUpdate(board) among its models";
    throw new MeshError("invalid-argument", `${problem}, or it cannot pass its trial`);
  }
  return composition!;
}

function identify(
  payload: Buffer,
  path: string,
  firmwareXs: number | undefined,
): Pick<ImageContents, "kind" | "xsVersion"> {
  if (isArchive(payload)) return { kind: "mod", xsVersion: checkMod(payload, path, firmwareXs) };
  let problem = "is neither a mod (.xsa) nor ESP32 firmware (.bin)";
  if (/\.xsa$/i.test(path)) problem = "is not a mod: it is no XS archive, such as mcrun makes";
  else if (firmwareXs !== undefined) problem = "is not a mod, and --firmware is only for those";
  else if (payload[0] === ESP_IMAGE_MAGIC) return { kind: "firmware" };
  throw new MeshError("invalid-argument", `${path} ${problem}`);
}
