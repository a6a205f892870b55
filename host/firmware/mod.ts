/** The two ends of a mod: what `build` records of a firmware, and compiling an app against that. */

import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { MeshError } from "xs-mesh";
import { withFile } from "../update/file-blob.ts";
import { portsOf } from "./app-module.ts";
import type { BoardFolder } from "./boards.ts";
import { bundle } from "./bundle.ts";
import { describeFirmware, findLacking, type ModInterface } from "./mod-interface.ts";
import { findTool, runTool } from "./sdk.ts";

const PAGE_SIZE = 0x1000;
const MOST_PAGES = 8;
/** Between the SoftDevice and the journal. */
const NRF52_FLASH = 0xc8000;

/** Follows the build of `manifest`. Writes what the firmware has for mods. */
export function recordFirmware(
  manifest: string,
  output: string,
  board: BoardFolder,
  isDebug: boolean,
  publicKey: Uint8Array,
): { path: string; capacity: number } {
  const read = (path: string): string => withFile("read", path, () => readFileSync(path, "utf8"));
  const name = basename(dirname(manifest));
  const products = [board.platform, isDebug ? "debug" : "release", name];
  const code = read(join(dirname(manifest), "xs-mesh.js"));
  const ports = portsOf(JSON.parse(read(manifest)).include);
  const capacity =
    board.chip === "esp32"
      ? (MOST_PAGES - 1) * PAGE_SIZE
      : capacityOnNrf52(read(join(output, "bin", ...products, "xs_nrf52.hex")));
  const compiled = join(output, "tmp", ...products, "modules/app.xsb");
  const xsVersion = withFile("read", compiled, () => readFileSync(compiled).readUInt16BE(16));
  const known = { publicKey: Buffer.from(publicKey).toString("hex"), capacity, xsVersion, ports };
  const firmware = describeFirmware(code, read(join(output, "tmp", ...products, "mc.xs.c")), known);
  const path = join(output, `${name}.mods.json`);
  writeFileSync(path, `${JSON.stringify(firmware, undefined, 2)}\n`);
  return { path, capacity };
}

/** As firmware/ports/nrf52-updates.ts lays out the slots. `hex` is the firmware in Intel HEX. */
function capacityOnNrf52(hex: string): number {
  let free = NRF52_FLASH;
  for (const [, length] of hex.matchAll(/^:(\w\w)\w{4}00/gm)) free -= parseInt(length, 16);
  const pages = Math.min(MOST_PAGES, Math.floor(free / PAGE_SIZE / 2));
  if (pages >= 2) return (pages - 1) * PAGE_SIZE;
  const problem = `The firmware leaves ${free} octets of flash, and mods need ${4 * PAGE_SIZE}`;
  throw new MeshError("invalid-argument", `${problem}. Leave out a model or a feature.`);
}

export function readModInterface(path: string): ModInterface {
  const text = withFile("read", path, () => readFileSync(path, "utf8"));
  try {
    const firmware = JSON.parse(text);
    const lists = [firmware.exports, firmware.ports, firmware.stripped];
    if (
      typeof firmware.publicKey === "string" &&
      firmware.capacity > 0 &&
      firmware.xsVersion > 0 &&
      lists.every(Array.isArray)
    )
      return firmware;
  } catch {
    // The message below fits this too.
  }
  const problem = `${path} is not the .mods.json that "xs-mesh build --public-key" writes`;
  throw new MeshError("invalid-argument", problem);
}

/** Gives the app as one module that imports "xs-mesh", or throws with what the firmware lacks. */
export async function bundleMod(app: string, firmware: ModInterface): Promise<string> {
  const { code } = await bundle(app, { importsStack: true });
  const lacking = findLacking(code, firmware);
  if (lacking.length === 0) return code;
  throw new MeshError(
    "refused",
    `The firmware lacks what ${app} needs: ${lacking.join(", ")}. ` +
      "Do without, or build the firmware with --keep and this app.",
  );
}

/** Compiles in `folder`, and gives the path of the archive. Bytecode is the same for all chips. */
export function compileMod(code: string, folder: string): string {
  const mcrun = findTool("mcrun");
  const project = join(folder, "mod");
  mkdirSync(project, { recursive: true });
  writeFileSync(join(project, "mod.js"), code);
  const manifest = join(project, "manifest.json");
  writeFileSync(manifest, JSON.stringify({ modules: { mod: "./mod" } }));
  // The format x leaves out the check of a screen. Without a target, mcrun would install the mod.
  runTool(mcrun, [manifest, "-m", "-p", "nrf52", "-f", "x", "-o", folder, "-t", "build"]);
  return join(folder, "bin/nrf52/release/mod/mod.xsa");
}
