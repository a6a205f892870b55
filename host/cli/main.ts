#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Command, CommanderError } from "commander";
import { PACKAGE_ROOT } from "../firmware/package-root.ts";
import { addBuildCommands } from "./build.ts";
import { addDecodeCommand } from "./decode.ts";
import { addNetworkCommand } from "./network.ts";
import { addNewCommand } from "./new.ts";
import { addRunCommand } from "./run.ts";
import { addSimCommand } from "./sim.ts";
import { addUpdateCommand } from "./update.ts";

const EXIT_FAILED = 1;
const EXIT_WRONG_USAGE = 2;

/** Errors quote what was typed, and after a mistyped flag that is a key. */
function withoutKeys(message: string): string {
  return message.replace(/(?:[0-9a-f]{2}[ :-]?){11,}[0-9a-f]{2,}/gi, "...");
}

const program = new Command("xs-mesh")
  .description("Simulate, run and decode Bluetooth Mesh networks")
  .version(JSON.parse(readFileSync(join(PACKAGE_ROOT, "package.json"), "utf8")).version)
  .configureOutput({ outputError: (message, write) => write(withoutKeys(message)) })
  .exitOverride();
addSimCommand(program);
addRunCommand(program);
addDecodeCommand(program);
addNetworkCommand(program);
addNewCommand(program);
addBuildCommands(program);
addUpdateCommand(program);

// A reader that has had enough, such as `head`, is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT_WRONG_USAGE;
  } else {
    console.error(`xs-mesh: ${error instanceof Error ? error.message : String(error)}`);
    process.exitCode = EXIT_FAILED;
  }
}
