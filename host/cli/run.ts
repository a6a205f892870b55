import { inspect } from "node:util";
import { type Command, InvalidArgumentError } from "commander";
import { MeshError } from "xs-mesh";
import { type HciAddress, parseHciAddress } from "../hci/address.ts";
import { InputError } from "../input/index.ts";
import { describeEvent } from "../runtime/events.ts";
import { runApp } from "../runtime/run-app.ts";
import { BUILT_IN_APP_NAMES, loadApp } from "./load-app.ts";

interface Flags {
  readonly hci: HciAddress;
  readonly state: string;
  readonly json?: boolean;
}

export const STOP_SIGNALS = Object.freeze(["SIGINT", "SIGTERM", "SIGHUP"]);
/** How long an app's own timers and sockets may hold the process up after the run. */
const EXIT_GRACE_MS = 500;

export function addRunCommand(program: Command): void {
  program
    .command("run")
    .description("Run one app in real time on a Bluetooth controller")
    .argument("<app>", `${BUILT_IN_APP_NAMES.join(", ")}, or the path of a .js or .ts file`)
    .requiredOption(
      "--hci <address>",
      "unix:PATH, tcp:HOST:PORT or serial:DEVICE[,BAUD][,noflow]",
      parseAddressFlag,
    )
    .requiredOption("--state <dir>", "the folder that keeps the node's keys and configuration")
    .option("--json", "print each event as a line of JSON")
    .action(run);
}

export function parseAddressFlag(text: string): HciAddress {
  try {
    return parseHciAddress(text);
  } catch (error) {
    throw new InvalidArgumentError((error as Error).message);
  }
}

async function run(name: string, { hci, state, json }: Flags): Promise<void> {
  const stop = new Promise((resolve) => {
    for (const signal of STOP_SIGNALS) process.on(signal, resolve);
    // Nobody reads the events any more, as after `| head`.
    process.stdout.prependListener("error", resolve);
  });
  process.on("unhandledRejection", reportError);
  try {
    await runApp({
      app: await loadApp(name),
      hci,
      stateFolder: state,
      input: process.stdin,
      terminal: process.stdin.isTTY && process.stdout.isTTY && !json ? process.stdout : undefined,
      stop,
      report: (event) => console.log(json ? JSON.stringify(event) : describeEvent(event)),
      reportError,
    });
  } catch (cause) {
    if (cause instanceof MeshError) throw cause;
    throw new Error(`${name} failed: ${inspect(cause)}`, { cause });
  } finally {
    setTimeout(() => process.exit(), EXIT_GRACE_MS).unref();
  }
}

/** An app's own exception comes with its stack. */
export function reportError(error: unknown): void {
  if (!(error instanceof MeshError || error instanceof InputError)) {
    return console.error(`xs-mesh: ${inspect(error)}`);
  }
  const cause =
    error instanceof MeshError && error.cause instanceof Error ? error.cause.message : "";
  const more = error.message.includes(cause) ? "" : `: ${cause}`;
  console.error(`xs-mesh: ${error.message}${more}`);
}
