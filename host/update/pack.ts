import fs from "node:fs";
import { type Board, type Composition, MeshError, type MeshNode } from "xs-mesh";
import { type ImageContents, packImage } from "#wire";
import { Air } from "../simulator/index.ts";
import { withFile } from "./file-blob.ts";

const FIRMWARE_UPDATE_SERVER = 0x1402;
/** The first octet of an application image of ESP-IDF. */
const ESP_IMAGE_MAGIC = 0xe9;

/** Packs a compiled app. `app` is its source, which is started in the simulator to see what it is. */
export function packFile(
  path: string,
  app: (board: Board) => MeshNode,
  sign: (data: Uint8Array) => Uint8Array,
): Uint8Array {
  const payload = withFile("read", path, () => fs.readFileSync(path));
  const contents = identify(payload, path);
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

function identify(payload: Buffer, path: string): Pick<ImageContents, "kind" | "xsVersion"> {
  // An XS archive is an atom "XS_A" that begins with an atom "VERS". Each follows its size.
  const typeAt = (offset: number): string => payload.toString("latin1", offset, offset + 4);
  if (typeAt(4) === "XS_A" && typeAt(12) === "VERS" && payload.length >= 20) {
    if (payload.readUInt32BE(0) <= payload.length) {
      return { kind: "mod", xsVersion: payload.readUInt16BE(16) };
    }
    throw new MeshError("invalid-argument", `The mod ${path} is cut short`);
  }
  if (payload[0] === ESP_IMAGE_MAGIC) return { kind: "firmware" };
  throw new MeshError(
    "invalid-argument",
    `${path} is neither a mod (.xsa) nor ESP32 firmware (.bin)`,
  );
}
