/** Joins an app with the optional ports that it uses, so that it pays for no other. */

import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { dirname, join, parse } from "node:path";
import * as stack from "xs-mesh";
import type { Chip } from "./boards.ts";
import { type Bundle, bundle, stackPartsOf } from "./bundle.ts";
import { PACKAGE_ROOT } from "./package-root.ts";

const PORTS = join(PACKAGE_ROOT, "firmware/ports");
/** Stands for the build's identifier, which is a hash of the bundle that it is in. */
const ID_MARK = "xs-mesh build identifier";

/** What firmware with a public key needs to take mods. */
export interface ModSupport {
  /** X and Y. */
  readonly publicKey: Uint8Array;
  /** The files of other apps, which must be able to run as mods. */
  readonly kept: readonly string[];
  /** The SIG models of all the apps. */
  readonly models: readonly number[];
}

export interface AppModule extends Bundle {
  /** Of Moddable, for the ports. */
  readonly manifests: readonly string[];
}

/** The members of `Board` that an app reads or takes apart. `code` is minified, without the stack. */
export function portsIn(code: string): string[] {
  const uses = { updates: "(updates|firmwareUpdate)", serial: "serial", readings: "readings" };
  return Object.entries(uses).flatMap(([port, name]) =>
    new RegExp(`[.{,]${name}\\b`).test(code) ? port : [],
  );
}

/** The ports whose manifests are among these. */
export function portsOf(manifests: readonly string[]): string[] {
  return manifests.filter((file) => dirname(file) === PORTS).map((file) => parse(file).name);
}

/** With `mods`, the module also exports all of "xs-mesh" that is in it anyway. */
export async function bundleApp(
  app: string,
  chip: Chip,
  folder: string,
  mods?: ModSupport,
): Promise<AppModule> {
  const quote = JSON.stringify;
  const own = await bundle(app, { importsStack: true });
  if (!own.exports.includes("default")) {
    const expected = "export default (board) => createNode(board.platform, ...)";
    const problem = `${app} is not an app: it needs "${expected}"`;
    throw new stack.MeshError("invalid-argument", problem);
  }
  const kept = mods?.kept ?? [];
  const all = [
    own,
    ...(await Promise.all(kept.map((file) => bundle(file, { importsStack: true })))),
  ];
  const code = all.map((each) => each.code).join();
  const ports = portsIn(code);
  if (ports.length === 0) return { ...(await bundle(app)), manifests: [] };

  const build = {
    publicKey: mods && [...mods.publicKey],
    models: mods?.models ?? [],
  };
  const sources: Record<string, [file: string, opener: string, parameters?: string]> = {
    updates: [`${chip}-updates.ts`, "openUpdates", quote({ ...build, id: ID_MARK })],
    serial: ["serial.ts", "openSerial"],
    readings: ["readings.ts", "openReadings"],
  };
  const members = ports.map((port) => `${port}: ${sources[port][1]}(${sources[port][2] ?? ""})`);
  const board = `{ ...board, ${members.join(", ")} }`;
  const parts = await Promise.all(mods ? [app, ...kept].map(stackPartsOf) : []);
  const forMods = Object.keys(stack).filter((name) => parts.some((some) => some.includes(name)));
  const lines = [
    `import app from ${quote(app)};`,
    `import { startApp } from "xs-mesh/porting";`,
    ...ports.map(
      (port) => `import { ${sources[port][1]} } from ${quote(join(PORTS, sources[port][0]))};`,
    ),
    `export default (board) => ${ports.includes("updates") ? `startApp(${board}, app)` : `app(${board})`};`,
    own.exports.includes("storageKey") ? `export { storageKey } from ${quote(app)};` : "",
    `export { ${forMods.join(", ")} } from "xs-mesh";`,
    // Their code is what stops the linker from stripping the built-ins that they use.
    ...kept.map((file, index) => `export { default as kept${index} } from ${quote(file)};`),
  ];
  const entry = join(folder, "entry.mjs");
  writeFileSync(entry, lines.join("\n"));
  const manifests = ports.map((port) => join(PORTS, `${port}.json`));
  const whole = await bundle(entry);
  const id = createHash("sha256").update(whole.code).digest().readUInt32BE();
  return { ...whole, code: whole.code.replaceAll(quote(ID_MARK), `${id}`), manifests };
}
