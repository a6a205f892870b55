import { closeSync, existsSync, openSync, rmSync, statSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { type Command, Option } from "commander";
import { hex, type Keys } from "../decoder/index.ts";
import { type Finding, fileError, JsonError, printable } from "../input/index.ts";
import { DEFAULT_BATTERY } from "../report/figures.ts";
import { renderPage, type Report } from "../report/page.ts";
import { Recorder } from "../report/recorder.ts";
import { formatSummary } from "../report/summary.ts";
import { Progress } from "../scenario/progress.ts";
import { runScenario } from "../scenario/run.ts";
import { readScenario, type Scenario } from "../scenario/scenario.ts";
import { runSimulatedShell } from "../shell/simulated-shell.ts";
import { encodePcap, type Packet } from "../simulator/index.ts";
import { runTour, type TourEvent } from "../simulator/tour.ts";
import { BUILT_IN_APP_NAMES, loadApp } from "./load-app.ts";
import { reportError } from "./run.ts";
import { parseUint32 } from "./values.ts";

interface Flags {
  readonly seed?: number;
  readonly pcap?: string;
  readonly report?: string;
  readonly json?: boolean;
  readonly shell?: string | true;
}

interface Result extends Report {
  readonly keys: Keys;
  readonly failures?: readonly Finding[];
}

type PacketListener = ((packet: Packet) => void) | undefined;

export function addSimCommand(program: Command): void {
  program
    .command("sim")
    .description("Run the firmware's apps, or your own, on simulated air")
    .argument("[scenario]", "a scenario file", "tour")
    .option("--seed <number>", "the same seed gives the same run (default: 1)", parseUint32)
    .option("--pcap <file>", "write every packet to a capture file")
    .option("--report <file>", "write a page with the map, the floods and the figures")
    .option("--json", "print each event, and the figures, as a line of JSON")
    .addOption(
      new Option("--shell [node]", "type mesh commands at unprovisioned devices").conflicts(
        "report",
      ),
    )
    .action(simulate);
}

async function simulate(name: string, flags: Flags): Promise<void> {
  const { pcap, report, shell } = flags;
  // A scenario that is written after the flag arrives as the flag's value.
  if (name === "tour" && typeof shell === "string" && /\.json$/i.test(shell)) {
    return simulate(shell, { ...flags, shell: true });
  }
  if (/\.[jt]s$/.test(name) || (BUILT_IN_APP_NAMES.includes(name) && !existsSync(name))) {
    const advice = `Name it as a node's "app" in a scenario file, or use "node add" under --shell`;
    throw new Error(`${printable(name)} is an app, not a scenario. ${advice}.`);
  }
  if (name !== "tour" && !existsSync(name)) {
    throw new Error(`There is no scenario "${printable(name)}". Give a file, or "tour".`);
  }
  const scenario = name === "tour" ? undefined : readScenario(name);
  checkDistinct([scenario?.file, pcap, report].filter((path) => path !== undefined));
  if (report !== undefined) checkWritable(report);
  const capture = pcap === undefined ? undefined : new CaptureFile(pcap);
  const onPacket = capture && ((packet: Packet) => capture.add(packet));
  if (shell !== undefined) {
    const node = shell === true ? "shell" : shell;
    const session = runSimulatedShell({ ...flags, scenario, node, onPacket, reportError });
    if (!(await session.finally(() => capture?.close()))) process.exitCode = 1;
    return;
  }
  const run = scenario ? playScenario(scenario, flags, onPacket) : playTour(flags, onPacket);
  const result = await run.finally(() => capture?.close());

  if (report !== undefined) {
    writeFileSync(report, await renderPage(result));
    say(flags, { event: "report", file: report }, `\nThe report is in ${printable(report)}.`);
  }
  if (capture !== undefined) describeCapture(capture, result.keys, flags);
  if (result.failures?.length) throw new JsonError(result.failures);
}

async function playScenario(
  scenario: Scenario,
  flags: Flags,
  onPacket: PacketListener,
): Promise<Result> {
  const { title, groups } = scenario;
  const progress = new Progress(process.stderr, scenario.seconds);
  const onProgress = (seconds: number | undefined): void => progress.update(seconds);
  const run = runScenario(scenario, { seed: flags.seed, onPacket, onProgress });
  const outcome = await run.finally(() => progress.clear());
  const { seed, figures, failures } = outcome;
  const text = `${printable(title)}\n${formatSummary(figures)}`;
  say(flags, { event: "figures", title, seed, ...figures, groups, failures }, text);
  return { title, groups, ...outcome };
}

async function playTour(flags: Flags, onPacket: PacketListener): Promise<Result> {
  const { seed = 1 } = flags;
  const [light, relay] = await Promise.all([loadApp("light"), loadApp("relay")]);
  let recorder!: Recorder;
  const keys = await runTour({
    light,
    relay,
    seed,
    onPacket,
    narrate: (event) => say(flags, event, describe(event)),
    watch: (air, keys) => {
      recorder = new Recorder(air, () => keys);
      recorder.begin();
    },
  });
  recorder.end(DEFAULT_BATTERY);
  const recording = recorder.finish();
  const title = "The tour, in which some messages are meant to be lost";
  if (flags.json) say(flags, { event: "figures", title, seed, ...recording.figures }, "");
  return { title, seed, keys: { ...keys, labels: [keys.label] }, ...recording };
}

function say({ json }: Flags, event: object, text: string): void {
  console.log(json ? printable(JSON.stringify(event)) : text);
}

function describe({ event, time, text }: TourEvent): string {
  if (event === "intro") return text;
  if (event === "chapter" || event === "done") return `\n${text}`;
  return `${time.toFixed(1).padStart(6)} s  ${text}`;
}

function checkDistinct(paths: readonly string[]): void {
  const identities = paths.map((path) => {
    const status = existsSync(path) ? statSync(path, { bigint: true }) : undefined;
    return status === undefined ? resolve(path) : `${status.dev} ${status.ino}`;
  });
  if (new Set(identities).size === paths.length) return;
  throw new Error("The scenario, the capture and the report must be different files");
}

/** So that a bad path is known before the run, and an earlier report outlives a failed one. */
function checkWritable(path: string): void {
  const isNew = !existsSync(path);
  closeSync(open(path, isNew ? "wx" : "a"));
  if (isNew) rmSync(path);
}

function open(path: string, mode: string): number {
  try {
    return openSync(path, mode);
  } catch (cause) {
    throw fileError("write", path, cause);
  }
}

/** Written as the run goes, so that a long one needs no memory for it. */
class CaptureFile {
  count = 0;
  private readonly descriptor: number;
  private readonly header = encodePcap([]);
  private readonly waiting: Packet[] = [];

  constructor(readonly path: string) {
    this.descriptor = open(path, "w");
    writeFileSync(this.descriptor, this.header);
  }

  add(packet: Packet): void {
    this.count++;
    if (this.waiting.push(packet) === 1000) this.flush();
  }

  close(): void {
    this.flush();
    closeSync(this.descriptor);
  }

  private flush(): void {
    writeFileSync(this.descriptor, encodePcap(this.waiting.splice(0)).subarray(this.header.length));
  }
}

/** These keys protect nothing: they follow from the seed, and the capture is no use without them. */
function describeCapture({ path, count }: CaptureFile, keys: Keys, flags: Flags): void {
  const pairs = (flag: string, values: readonly Uint8Array[] = []): string[][] =>
    values.map((value) => [flag, hex(value)]);
  const decodeFlags = [
    ...pairs("--net-key", keys.netKeys),
    ...pairs("--app-key", keys.appKeys),
    ...pairs(
      "--dev-key",
      keys.nodes?.map(({ deviceKey }) => deviceKey),
    ),
    ...pairs("--label", keys.labels),
  ];
  const lines = [`xs-mesh decode ${quote(path)}`, ...decodeFlags.map((pair) => pair.join(" "))];
  const text = `\nThe capture has ${count} packets. To read it:\n\n  ${lines.join(" \\\n    ")}`;
  say(
    flags,
    { event: "capture", file: path, packets: count, decodeFlags: decodeFlags.flat() },
    text,
  );
}

function quote(path: string): string {
  return /^[\w./-]+$/.test(path) ? path : `'${printable(path).replaceAll("'", "'\\''")}'`;
}
