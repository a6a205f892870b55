import { statSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { BuildFailure, Plugin } from "esbuild";
import { type Board, MeshError, type MeshNode } from "xs-mesh";

export type App = (board: Board) => MeshNode;

const BUILT_IN_APPS = new Map<string, () => Promise<{ default: App }>>([
  ["light", () => import("../../firmware/apps/light.ts")],
  ["relay", () => import("../../firmware/apps/relay.ts")],
  ["switch", () => import("../../firmware/apps/switch.ts")],
  ["sensor", () => import("../../firmware/apps/sensor.ts")],
  ["shell", () => import("../../firmware/apps/shell.ts")],
]);

export const BUILT_IN_APP_NAMES = Object.freeze([...BUILT_IN_APPS.keys()]);

/** The app shares the stack that is running, wherever its file is and whatever is installed there. */
const RUNNING_STACK: Plugin = {
  name: "xs-mesh",
  setup(build) {
    build.onResolve({ filter: /^xs-mesh($|\/)/ }, ({ path }) => ({
      path: pathToFileURL(createRequire(import.meta.url).resolve(path)).href,
      external: true,
    }));
  },
};

/** Takes a built-in app's name, or the path of a JavaScript or TypeScript file. */
export async function loadApp(name: string): Promise<App> {
  const { default: app } = await (BUILT_IN_APPS.get(name)?.() ?? importFile(name));
  if (typeof app !== "function") {
    const expected = "export default (board) => createNode(board.platform, ...)";
    throw new MeshError("invalid-argument", `${name} is not an app: it needs "${expected}"`);
  }
  return app as App;
}

/** Bundles the file, as for a board, since Node 20 cannot import TypeScript. */
async function importFile(path: string): Promise<{ default?: unknown }> {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) {
    const names = BUILT_IN_APP_NAMES.join(", ");
    throw new MeshError(
      "invalid-argument",
      `${path} is neither a file nor a built-in app (${names})`,
    );
  }
  const { build } = await import("esbuild");
  const url = pathToFileURL(path).href;
  try {
    const { outputFiles } = await build({
      entryPoints: [resolve(path)],
      bundle: true,
      write: false,
      format: "esm",
      platform: "node",
      target: "es2022",
      logLevel: "silent",
      define: { "import.meta.url": JSON.stringify(url) },
      // Without a name, each line of a stack trace would hold the whole bundle.
      footer: { js: `//# sourceURL=${url}?bundled` },
      plugins: [RUNNING_STACK],
    });
    const code = Buffer.from(outputFiles[0].contents).toString("base64");
    return await import(`data:text/javascript;base64,${code}`);
  } catch (cause) {
    throw new MeshError("invalid-argument", `Cannot load ${path}: ${explain(cause)}`, { cause });
  }
}

function explain(error: unknown): string {
  const first = (error as Partial<BuildFailure> | undefined)?.errors?.[0];
  if (first === undefined) return String(error);
  const { text, location } = first;
  return location ? `${location.file}:${location.line}:${location.column + 1}: ${text}` : text;
}
