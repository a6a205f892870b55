import { createRequire, isBuiltin } from "node:module";
import { dirname, isAbsolute } from "node:path";
import { build, transform } from "esbuild";
import { type Plugin, rollup } from "rollup";
import { minify } from "terser";
import { MeshError } from "xs-mesh";

/**
 * Gives one module for Moddable's linker, as rollup.config.js does for the built-in apps, and the
 * names that it exports. esbuild cannot do it alone: it turns constants and classes into variables,
 * which the linker must then keep in RAM.
 */
export async function bundle(file: string): Promise<{ code: string; exports: string[] }> {
  try {
    const modules = await rollup({
      input: file,
      // No module of the stack acts when it is imported, but one of the user's may.
      treeshake: { moduleSideEffects: (id) => !id.startsWith(dirname(resolveStack("xs-mesh"))) },
      plugins: [TYPESCRIPT],
      onwarn: (warning) => console.error(`xs-mesh: ${warning.message}`),
    });
    const { output } = await modules.generate({
      format: "es",
      inlineDynamicImports: true,
      generatedCode: { constBindings: true },
    });
    // Inlining a function would make a closure of it at each call.
    const compress = { reduce_funcs: false };
    const { code = "" } = await minify(output[0].code, { ecma: 2020, module: true, compress });
    return { code, exports: output[0].exports };
  } catch (cause) {
    const message = `Cannot bundle ${file}: ${(cause as Error).message}`;
    throw new MeshError("invalid-argument", message, { cause });
  }
}

/** The app gets the stack that is running, wherever its file is. */
const resolveStack = createRequire(import.meta.url).resolve;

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
