import { type Command, Option } from "commander";
import { formatFinding, InputError, JsonError, printable } from "../input/index.ts";
import {
  describeNetwork,
  formatNetwork,
  type NetworkFile,
  readNetworkFile,
  SCHEMA_IDS,
  type SchemaVersion,
  summarize,
  writePrivateFile,
} from "../network-file/index.ts";

interface Flags {
  readonly json?: boolean;
  readonly schema?: SchemaVersion;
  readonly output?: string;
}

export function addNetworkCommand(program: Command): void {
  const network = program.command("network").description("Read a Mesh Configuration Database file");
  const add = (name: string, description: string, json: string): Command =>
    network
      .command(name)
      .description(description)
      .argument("<file>", "as nRF Mesh, BlueZ or xs-mesh saved it")
      .option("--json", json);
  add("show", "List a network, without its keys", "print one JSON object").action(show);
  add("check", "List a file's errors and warnings", "print one JSON object").action(check);
  add("export", "Print a file in the standard form, with its keys", "the output is JSON anyway")
    .addOption(
      new Option("--schema <version>", "the standard's version (default: the file's)").choices(
        Object.keys(SCHEMA_IDS),
      ),
    )
    .option("-o, --output <file>", "write to a file that only you can read")
    .action(exportFile);
}

function show(path: string, { json }: Flags): void {
  const { network } = readNetworkFile(path);
  console.log(json ? printable(JSON.stringify(summarize(network))) : describeNetwork(network));
}

function check(path: string, { json }: Flags): void {
  if (json) return checkAsJson(path);
  const file = readNetworkFile(path);
  for (const line of warningLines(file)) console.log(line);
  const nodes = counted(file.network.nodes.length, "node");
  console.log(`${printable(path)} is valid: ${nodes}, ${counted(file.warningCount, "warning")}`);
}

function checkAsJson(path: string): void {
  let result;
  try {
    const { warnings, warningCount } = readNetworkFile(path);
    result = { valid: true, errors: [], warnings, warningCount };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const errors =
      error instanceof JsonError ? error.findings : [{ file: path, message: error.message }];
    result = { valid: false, errors, warnings: [], warningCount: 0 };
    process.exitCode = 1;
  }
  console.log(printable(JSON.stringify(result)));
}

function exportFile(path: string, { schema, output }: Flags): void {
  const file = readNetworkFile(path);
  for (const line of warningLines(file)) console.error(line);
  const text = formatNetwork(file.network, schema);
  if (output === undefined) process.stdout.write(text);
  else writePrivateFile(output, text);
}

function warningLines({ warnings, warningCount }: NetworkFile): string[] {
  const lines = warnings.map((finding) => `warning: ${formatFinding(finding)}`);
  const more = warningCount - warnings.length;
  return more > 0 ? [...lines, `and ${counted(more, "more warning")}`] : lines;
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
