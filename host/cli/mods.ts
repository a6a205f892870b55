import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { MeshError } from "xs-mesh";
import type { ModSupport } from "../firmware/app-module.ts";
import type { ModInterface } from "../firmware/mod-interface.ts";
import { findApp } from "../firmware/project.ts";
import { compositionOf } from "../update/pack.ts";
import { loadPublicKey } from "../update/signing-keys.ts";
import { loadApp } from "./load-app.ts";

/** From the flags of `build`. The apps are started in the simulator to learn their models. */
export async function readModSupport(
  app: string,
  keyFile: string | undefined,
  keep: readonly string[] = [],
): Promise<ModSupport | undefined> {
  if (keyFile === undefined) {
    if (keep.length === 0) return undefined;
    throw new MeshError("invalid-argument", "--keep is for mods, which need --public-key");
  }
  const publicKey = loadPublicKey(keyFile);
  const kept = keep.map((name) => findApp(name));
  const models = new Set<number>();
  for (const file of [app, ...kept]) {
    for (const element of compositionOf(await loadApp(file)).elements) {
      for (const { id, companyId } of element.models) if (companyId === undefined) models.add(id);
    }
  }
  return { publicKey, kept, models: [...models] };
}

/** Reads a .mods.json, and throws unless its firmware takes images that are signed with the key. */
export async function readFirmware(firmwareFile: string, keyFile: string): Promise<ModInterface> {
  // The bundlers take long to load, and the other commands do not need them.
  const { readModInterface } = await import("../firmware/mod.ts");
  const firmware = readModInterface(firmwareFile);
  if (Buffer.from(loadPublicKey(keyFile)).toString("hex") !== firmware.publicKey) {
    throw new MeshError("refused", `The firmware was built for another key than ${keyFile}`);
  }
  return firmware;
}

/** `use` gets the path of the archive, which is there until it has ended. */
export async function buildMod(
  app: string,
  firmware: ModInterface,
  use: (archive: string) => Promise<void>,
): Promise<void> {
  const { bundleMod, compileMod } = await import("../firmware/mod.ts");
  const code = await bundleMod(findApp(app), firmware);
  const folder = mkdtempSync(join(tmpdir(), "xs-mesh-"));
  try {
    await use(compileMod(code, folder));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
