// Bundles a program of programs/ and runs it on XS.

import fs from "node:fs";
import path from "node:path";
import { rollup } from "rollup";
import appConfigurations, { typescript } from "../../rollup.config.js";
import { BUILD, buildHost, run, type Toolchain } from "./build-host.ts";

/** Long enough to fetch and compile the engine on a slow computer. */
export const BUILD_TIMEOUT_MS = 300_000;

const MAIN = `
import program from "program.js";
const input = JSON.parse(String.fromArrayBuffer(native("host_read_file")("input.json")));
native("host_print")(JSON.stringify(await program(input)));
`;

/**
 * The Moddable compiler replaces a method that only passes on `this` and its parameters with the
 * native function itself. The engine here is older than that rule.
 */
const nativeMethods = {
  name: "native-methods",
  transform(code: string, id: string) {
    const method = /(\w+)\(([\w, ]+)\) \{\s*return (native\("\w+"\))\.call\(this, \2\);\s*\}/g;
    const result = code.replace(method, "$1: $3");
    if (/return native\("\w+"\)\.call/.test(result)) {
      throw new Error(`${id} has a method that would stay in front of its native function`);
    }
    return result;
  },
};

/**
 * Writes main.js and all that it loads to a folder of build/xs, and gives the folder. The program's
 * default export takes and gives JSON. It gets the shipped bundle of an app that it imports from
 * firmware/apps. `standIns` are files to take for modules of the Moddable SDK, by name.
 */
export async function bundleProgram(
  file: string,
  standIns: Record<string, string> = {},
): Promise<string> {
  const folder = path.join(BUILD, path.basename(file, ".ts"));
  const appAt = (id: string) => appConfigurations.find(({ input }) => input === id);
  const bundleName = (id: string) => path.basename(appAt(id).output.file);
  const program = await rollup({
    input: file,
    external: (id) => appAt(id) !== undefined,
    makeAbsoluteExternalsRelative: false,
    treeshake: { moduleSideEffects: false },
    plugins: [{ name: "stand-ins", resolveId: (id) => standIns[id] }, typescript(), nativeMethods],
    onwarn: appConfigurations[0].onwarn,
  });
  const { output } = await program.write({
    file: path.join(folder, "program.js"),
    paths: bundleName,
  });
  for (const name of output[0].imports) await bundleApp(name, folder);
  fs.writeFileSync(path.join(folder, "main.js"), MAIN);
  return folder;
}

/** Writes the shipped bundle of that name, such as light.js, to the folder. */
export async function bundleApp(name: string, folder: string): Promise<void> {
  const configuration = appConfigurations.find(({ output }) => path.basename(output.file) === name);
  const app = await rollup(configuration);
  await app.write({ ...configuration.output, file: path.join(folder, name) });
}

export function writeInput(folder: string, input: unknown): void {
  fs.writeFileSync(path.join(folder, "input.json"), JSON.stringify(input));
}

/** Gives a function that runs the program of that name in a new machine. */
export async function loadOnXs(name: string, toolchain?: Toolchain) {
  const file = path.join(import.meta.dirname, "programs", `${name}.ts`);
  const [host, folder] = await Promise.all([buildHost(toolchain), bundleProgram(file)]);
  return async (input: unknown) => {
    writeInput(folder, input);
    return JSON.parse(await run(host, ["main.js"], folder));
  };
}
