import { closeSync, openSync, writeFileSync } from "node:fs";
import type { Command } from "commander";
import { hex } from "../decoder/index.ts";
import { encodePcap, type Packet } from "../simulator/index.ts";
import { runTour, type TourEvent, type TourKeys } from "../simulator/tour.ts";
import { loadApp } from "./load-app.ts";
import { parseUint32 } from "./values.ts";

interface Flags {
  readonly seed: number;
  readonly pcap?: string;
  readonly json?: boolean;
}

export function addSimCommand(program: Command): void {
  program
    .command("sim")
    .description("Run the firmware's apps on simulated air")
    .argument("[scenario]", "the scenario to run", "tour")
    .option("--seed <number>", "the same seed gives the same run", parseUint32, 1)
    .option("--pcap <file>", "write every packet to a capture file")
    .option("--json", "print each event as a line of JSON")
    .action(simulate);
}

async function simulate(scenario: string, { seed, pcap, json }: Flags): Promise<void> {
  if (scenario !== "tour") throw new Error(`There is no scenario "${scenario}". Try "tour".`);
  const [light, relay] = await Promise.all([loadApp("light"), loadApp("relay")]);
  // Opened first, so that a bad path is known before the run; written after a failed run too.
  const file = pcap === undefined ? undefined : openCapture(pcap);
  const packets: Packet[] = [];
  let keys: TourKeys;
  try {
    keys = await runTour({
      light,
      relay,
      seed,
      narrate: (event) => console.log(json ? JSON.stringify(event) : describe(event)),
      onPacket: (packet) => packets.push(packet),
    });
  } finally {
    if (file !== undefined) {
      writeFileSync(file, encodePcap(packets));
      closeSync(file);
    }
  }
  if (pcap === undefined) return;
  // These keys protect nothing: they follow from the seed, and the capture is no use without them.
  const decodeFlags = decodeFlagsFor(keys);
  if (json) {
    const capture = { event: "capture", file: pcap, packets: packets.length };
    console.log(JSON.stringify({ ...capture, decodeFlags: decodeFlags.flat() }));
  } else {
    const lines = [`xs-mesh decode ${quote(pcap)}`, ...decodeFlags.map((pair) => pair.join(" "))];
    console.log(`\nThe capture has ${packets.length} packets. To read it:\n`);
    console.log(`  ${lines.join(" \\\n    ")}`);
  }
}

function openCapture(path: string): number {
  try {
    return openSync(path, "w");
  } catch (cause) {
    throw new Error(`Cannot write the capture: ${(cause as Error).message}`, { cause });
  }
}

function describe({ event, time, text }: TourEvent): string {
  if (event === "intro") return text;
  if (event === "chapter" || event === "done") return `\n${text}`;
  return `${time.toFixed(1).padStart(6)} s  ${text}`;
}

function decodeFlagsFor({ netKeys, appKeys, nodes, label }: TourKeys): string[][] {
  return [
    ...netKeys.map((key) => ["--net-key", hex(key)]),
    ...appKeys.map((key) => ["--app-key", hex(key)]),
    ...nodes.map(({ deviceKey }) => ["--dev-key", hex(deviceKey)]),
    ["--label", hex(label)],
  ];
}

function quote(path: string): string {
  return /^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
}
