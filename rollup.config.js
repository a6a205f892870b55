// Bundles each app in firmware/apps, with the part of the stack that it imports, for a board.

import { readdirSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import terser from "@rollup/plugin-terser";
import ts from "typescript";

const root = path.dirname(fileURLToPath(import.meta.url));

/** Compiles each file by itself, with the options of tsconfig.json. `tsc` checks the types. */
export function typescript() {
  const { config } = ts.readConfigFile(path.join(root, "tsconfig.json"), ts.sys.readFile);
  const { paths, ...options } = ts.convertCompilerOptionsFromJson(
    config.compilerOptions,
    root,
  ).options;
  const compilerOptions = {
    ...options,
    module: ts.ModuleKind.ES2022,
    rewriteRelativeImportExtensions: false,
  };
  return {
    name: "typescript",
    resolveId: (name) => (Object.hasOwn(paths, name) ? path.join(root, paths[name][0]) : null),
    transform: (source, fileName) =>
      fileName.endsWith(".ts")
        ? ts.transpileModule(source, { fileName, compilerOptions }).outputText
        : null,
  };
}

export default readdirSync(path.join(root, "firmware/apps"))
  .filter((name) => name.endsWith(".ts"))
  .map((name) => ({
    input: path.join(root, "firmware/apps", name),
    output: { file: path.join(root, "dist/firmware", name.replace(/ts$/, "js")), format: "es" },
    // No module of the stack acts when it is imported, so one that nothing uses can go entirely.
    treeshake: { moduleSideEffects: false },
    plugins: [typescript(), terser({ ecma: 2020, module: true })],
    // An import that cannot be resolved is only a warning, and would first fail on the board.
    onwarn(warning) {
      throw new Error(warning.message);
    },
  }));
