import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { EventLog } from "./event-log.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** A real `xs-mesh run`. Without `--json`, each line of its output is a "text" event. */
export class RunProcess {
  readonly events = new EventLog("xs-mesh run");
  /** The exit status; null after a signal that it did not handle. */
  readonly ended: Promise<number | null>;
  readonly child: ChildProcessWithoutNullStreams;
  errors = "";

  constructor(parameters: readonly string[]) {
    const command = ["--import", "tsx", "host/cli/main.ts", "run", ...parameters];
    this.child = spawn(process.execPath, command, { cwd: ROOT });
    this.child.stderr.setEncoding("utf8").on("data", (text) => (this.errors += text));
    createInterface(this.child.stdout).on("line", (line) => {
      this.events.add(parameters.includes("--json") ? JSON.parse(line) : { event: "text", line });
    });
    this.ended = new Promise((resolve) => {
      this.child.on("close", (status, signal) => {
        this.events.fail(`ended (${signal ?? status}): ${this.errors}`);
        resolve(status);
      });
    });
  }

  type(line: string): void {
    this.child.stdin.write(`${line}\n`);
  }

  kill(signal: NodeJS.Signals): Promise<number | null> {
    this.child.kill(signal);
    return this.ended;
  }
}
