import { createRequire, isBuiltin } from "node:module";
import { dirname, isAbsolute } from "node:path";
import { build, transform } from "esbuild";
import { type OutputChunk, type Plugin, rollup } from "rollup";
import * as stack from "xs-mesh";
import { minifyForXs } from "./minify.ts";

export interface Bundle {
  readonly code: string;
  readonly exports: readonly string[];
}

/**
 * Gives one module for Moddable's linker, as rollup.config.js does for the built-in apps, and the
 * names that it exports. esbuild cannot do it alone: it turns constants and classes into variables,
 * which the linker must then keep in RAM. With `importsStack`, "xs-mesh" is left to the firmware.
 */
export async function bundle(file: string, { importsStack = false } = {}): Promise<Bundle> {
  const chunk = await join(file, importsStack ? STACK_OF_FIRMWARE : undefined);
  return { code: await minifyForXs(chunk.code), exports: chunk.exports };
}

/** The exports of the stack's modules that a bundle of the file would hold. */
export async function stackPartsOf(file: string): Promise<string[]> {
  const { modules } = await join(file);
  return Object.keys(modules)
    .filter(isOfStack)
    .flatMap((id) => modules[id].renderedExports);
}

async function join(file: string, plugin?: Plugin): Promise<OutputChunk> {
  try {
    const modules = await rollup({
      input: file,
      // No module of the stack acts when it is imported, but one of the user's may.
      treeshake: { moduleSideEffects: (id) => !isOfStack(id) },
      plugins: [plugin, TYPESCRIPT],
      onwarn: (warning) => console.error(`xs-mesh: ${warning.message}`),
    });
    const { output } = await modules.generate({
      format: "es",
      inlineDynamicImports: true,
      generatedCode: { constBindings: true },
    });
    return output[0];
  } catch (cause) {
    const message = `Cannot bundle ${file}: ${(cause as Error).message}`;
    throw new stack.MeshError("invalid-argument", message, { cause });
  }
}

/** The app gets the stack that is running, wherever its file is. */
const resolveStack = createRequire(import.meta.url).resolve;

const isOfStack = (id: string): boolean => id.startsWith(dirname(resolveStack("xs-mesh")));

/** A module in between names every export, so that `import * as mesh` imports only those in use. */
const BETWEEN = "\0xs-mesh";
const STACK_OF_FIRMWARE: Plugin = {
  name: "stack-of-firmware",
  resolveId: (name, importer) => (name === "xs-mesh" ? importer !== BETWEEN && BETWEEN : null),
  load: (id) => (id === BETWEEN ? `export { ${Object.keys(stack).join()} } from "xs-mesh";` : null),
};

const TYPESCRIPT: Plugin = {
  name: "xs-mesh",
  async resolveId(name, importer) {
    if (importer === undefined) return null;
    if (/^xs-mesh($|\/)/.test(name)) return resolveStack(name);
    if (name.startsWith("node:"))
      throw new Error(`${importer} imports ${name}; a board has no Node`);
    const isPath = name.startsWith(".") || isAbsolute(name);
    if (isPath && name.endsWith(".ts")) return null;
    // Other bare names, such as "timer" and "net", are for the linker to find in the Moddable SDK.
    const found = isBuiltin(name) ? undefined : await findModule(name, importer);
    return found ?? (isPath ? null : false);
  },
  async transform(source, sourcefile) {
    if (!sourcefile.endsWith(".ts")) return null;
    const tsconfigRaw = { compilerOptions: { useDefineForClassFields: false } };
    return (await transform(source, { sourcefile, loader: "ts", target: "es2022", tsconfigRaw }))
      .code;
  },
};

/** By esbuild's rules, so that an app finds what it finds under `xs-mesh run`. */
async function findModule(name: string, importer: string): Promise<string | undefined> {
  let path = "";
  await build({
    write: false,
    plugins: [
      {
        name: "find",
        setup: (context) =>
          context.onStart(async () => {
            const options = { kind: "import-statement", resolveDir: dirname(importer) } as const;
            ({ path } = await context.resolve(name, options));
          }),
      },
    ],
  });
  return path || undefined;
}
