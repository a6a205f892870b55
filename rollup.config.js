// Bundles each app in firmware/apps, with the part of the stack that it imports, for a board.

import { readdirSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { tsImport } from "tsx/esm/api";
import ts from "typescript";

const root = path.dirname(fileURLToPath(import.meta.url));
const { minifyForXs } = await tsImport("./host/firmware/minify.ts", import.meta.url);

/** By source text. Every bundle reads the whole stack. */
const compiled = new Map();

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
    transform(source, fileName) {
      if (!fileName.endsWith(".ts")) return null;
      if (!compiled.has(source)) {
        compiled.set(source, ts.transpileModule(source, { fileName, compilerOptions }).outputText);
      }
      return compiled.get(source);
    },
  };
}

/** A bundle for each file of a folder. */
const bundlesOf = (folder, outputFolder, external) =>
  readdirSync(path.join(root, folder))
    .filter((name) => name.endsWith(".ts"))
    .map((name) => ({
      input: path.join(root, folder, name),
      output: {
        file: path.join(root, outputFolder, name.replace(/ts$/, "js")),
        format: "es",
        // The linker keeps a variable in RAM, with a warning.
        generatedCode: { constBindings: true },
      },
      external,
      // No module of the stack acts when it is imported, so one that nothing uses can go entirely.
      treeshake: { moduleSideEffects: false },
      plugins: [typescript(), { name: "minify", renderChunk: minifyForXs }],
      // An import that cannot be resolved is only a warning, and would first fail on the board.
      onwarn(warning) {
        throw new Error(warning.message);
      },
    }));

/** An entry point imports the app, and modules of the Moddable SDK, by bare names. */
const isForTheLinker = (name) => /^(?!xs-mesh)[a-z]/.test(name) && !path.isAbsolute(name);

export default [
  ...bundlesOf("firmware/apps", "dist/firmware"),
  ...bundlesOf("firmware/main", "dist/firmware/main", isForTheLinker),
];
