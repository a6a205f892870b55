import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, parse, resolve } from "node:path";
import { MeshError } from "xs-mesh";
import type { ModSupport } from "./app-module.ts";
import type { BoardFolder, Chip } from "./boards.ts";
import { PACKAGE_ROOT } from "./package-root.ts";

const FIRMWARE = join(PACKAGE_ROOT, "firmware");
const APPS = join(FIRMWARE, "apps");

export function appNames(): string[] {
  return readdirSync(APPS)
    .filter((name) => name.endsWith(".ts"))
    .map((name) => parse(name).name);
}

/** Takes a built-in app's name or a path, and gives the file. A chip may have its own edition. */
export function findApp(name: string, chip?: Chip): string {
  if (appNames().includes(name)) {
    const edition = chip && join(APPS, chip, `${name}.ts`);
    return edition && existsSync(edition) ? edition : join(APPS, `${name}.ts`);
  }
  if (statSync(name, { throwIfNoEntry: false })?.isFile()) return resolve(name);
  const problem = `${name} is neither a file nor a built-in app (${appNames().join(", ")})`;
  throw new MeshError("invalid-argument", problem);
}

/**
 * Writes the bundles of the app and of the chip's entry point, and a manifest that joins them with
 * the board's, to a folder of `output`. Gives the manifest.
 */
export async function writeProject(
  app: string,
  board: BoardFolder,
  output: string,
  extraManifests: readonly string[],
  mods?: ModSupport,
): Promise<string> {
  // The bundlers take long to load, and the other commands do not need them.
  const { bundle } = await import("./bundle.ts");
  const { bundleApp } = await import("./app-module.ts");
  // mcconfig names its products after this folder.
  const folder = join(output, "projects", parse(app).name.replace(/[^\w-]/g, "_"));
  mkdirSync(folder, { recursive: true });
  const { code, exports, manifests } = await bundleApp(app, board.chip, folder, mods);
  const main = await bundle(join(FIRMWARE, "main", `${board.chip}.ts`));
  // A built-in app may have a manifest of its own, for its memory. Its editions share it.
  const own = [join(APPS, `${parse(app).name}.json`)].filter(
    (file) => [APPS, join(APPS, board.chip)].includes(dirname(app)) && existsSync(file),
  );
  const manifest = {
    include: [
      join(FIRMWARE, "manifest.json"),
      board.manifest,
      ...manifests,
      ...own,
      ...extraManifests,
    ],
    modules: { app: "./app", main: "./main", "xs-mesh": mods && "./xs-mesh" },
    // The linker would also keep the top-level code of a module that is only imported by one.
    preload: mods && "xs-mesh",
    defines: /\.gattClient\b/.test(code) ? { mesh: { client: 1 } } : undefined,
    // firmware/manifest.json strips it by name, since the linker takes FeatureBit.Proxy for a use.
    strip: /\bnew Proxy\(|\bProxy\.revocable\(/.test(code) ? "*" : undefined,
  };
  if (mods) {
    // Mods import the bundle itself, and the entry point gets only the app from it.
    const names = exports.filter((name) => name === "default" || name === "storageKey");
    update(join(folder, "xs-mesh.js"), code);
    update(join(folder, "app.js"), `export { ${names.join(", ")} } from "xs-mesh";\n`);
  } else update(join(folder, "app.js"), code);
  update(join(folder, "main.js"), main.code);
  update(join(folder, "manifest.json"), `${JSON.stringify(manifest, undefined, 2)}\n`);
  return join(folder, "manifest.json");
}

/** `make` goes by the files' times. */
function update(file: string, text: string): void {
  if (!existsSync(file) || readFileSync(file, "utf8") !== text) writeFileSync(file, text);
}
