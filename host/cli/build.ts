import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Command } from "commander";
import { MeshError } from "xs-mesh";
import { boardNames, findBoard } from "../firmware/boards.ts";
import { PACKAGE_ROOT } from "../firmware/package-root.ts";
import { appNames, findApp, writeProject } from "../firmware/project.ts";
import { findMcconfig, runTool } from "../firmware/sdk.ts";
import { readModSupport } from "./mods.ts";

interface Flags {
  readonly board: string;
  readonly output: string;
  readonly manifest?: string;
  readonly debug?: boolean;
  readonly publicKey?: string;
  readonly keep?: readonly string[];
}

export function addBuildCommands(program: Command): void {
  const add = (name: string, description: string): Command =>
    program
      .command(name)
      .description(description)
      .argument("<app>", `${appNames().join(", ")}, or the path of a .js or .ts file`)
      .requiredOption("--board <name>", `${boardNames().join(", ")}, or the path of a folder`)
      .option("--output <dir>", "where each board gets a folder for its products", "build/firmware")
      .option("--manifest <file>", "a Moddable manifest to add, for other modules or a larger heap")
      .option("--public-key <file>", "from update keygen; without it every update is refused")
      .option("--keep <apps...>", "also keep all that these apps would need as mods")
      .option("--debug", "make a debug build, which logs to Moddable's debugger");

  add("build", "Build an app's firmware with the Moddable SDK").action((app, flags) =>
    build(app, flags, ["build"]),
  );
  add("flash", "Build an app's firmware and write it to a board").action((app, flags) =>
    build(app, flags, flags.debug ? ["build", "deploy", "xsbug"] : ["build", "deploy"]),
  );
}

async function build(appName: string, flags: Flags, targets: string[]): Promise<void> {
  const whole = findApp(appName);
  const board = findBoard(flags.board);
  const app = findApp(appName, board.chip);
  if (app !== whole) console.log(`This chip gets a smaller ${appName}, as the whole does not fit.`);
  const extraManifests = flags.manifest === undefined ? [] : [resolve(flags.manifest)];
  if (!extraManifests.every((file) => existsSync(file))) {
    throw new MeshError("invalid-argument", `${flags.manifest} is not there`);
  }
  const mcconfig = findMcconfig(board.chip);
  const output = resolve(flags.output, board.name);
  const spaced = [output, PACKAGE_ROOT].find((path) => /\s/.test(path));
  if (spaced !== undefined) {
    throw new MeshError(
      "invalid-argument",
      `Moddable's makefiles cannot take the space in "${spaced}"`,
    );
  }
  const mods = await readModSupport(app, flags.publicKey, flags.keep);
  const manifest = await writeProject(app, board, output, extraManifests, mods);
  const parameters = [manifest, ...(flags.debug ? ["-d"] : []), "-m", "-p", board.platform];
  // Without a target, mcconfig would deploy too.
  for (const target of targets) {
    runTool(mcconfig, [...parameters, "-o", output, "-t", target]);
    if (mods === undefined || target !== "build") continue;
    const { recordFirmware } = await import("../firmware/mod.ts");
    const record = recordFirmware(manifest, output, board, flags.debug ?? false, mods.publicKey);
    console.log(`It takes mods of up to ${record.capacity} octets. Keep ${record.path} for them.`);
  }
  console.log(`The firmware is in ${join(output, "bin", board.platform)}`);
}
