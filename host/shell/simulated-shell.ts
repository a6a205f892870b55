/** `xs-mesh sim --shell`: devices on simulated air, and the shell of any one of them. */

import { setImmediate } from "node:timers/promises";
import { MeshError, type MeshNode, meshShell, type Shell } from "xs-mesh";
import { type App, loadApp } from "../cli/load-app.ts";
import { printable } from "../input/index.ts";
import { describeEvent, type RunEvent, watchNode } from "../runtime/events.ts";
import type { Scenario } from "../scenario/scenario.ts";
import { loadApps } from "../scenario/set-up.ts";
import { Air, type Device, type Packet, type Position } from "../simulator/index.ts";
import { addComputerCommands } from "./computer-commands.ts";
import { LineReader } from "./line-reader.ts";

export interface SimulatedShellOptions {
  /** Its air and its nodes are used, but neither its set-up nor its script. */
  readonly scenario?: Scenario;
  /** The node whose shell comes first. */
  readonly node: string;
  readonly seed?: number;
  readonly json?: boolean;
  readonly onPacket?: (packet: Packet) => void;
  reportError(error: unknown): void;
}

/** Each is a name, an app and x in metres. All are in range of each other. */
const ROOM = [
  ["light-1", "light", 3],
  ["light-2", "light", 6],
  ["switch", "switch", 9],
  ["sensor", "sensor", 12],
] as const;
const SLICE_MS = 50;
/** For the effect of an unacknowledged message to show. Less than a button's long press. */
const SETTLING_MS = 300;
const FARTHEST_METRES = 100_000;

/** Gives false if a piped command failed. */
export async function runSimulatedShell(options: SimulatedShellOptions): Promise<boolean> {
  return new SimulatedShell(options).run();
}

class SimulatedShell {
  private readonly air: Air;
  private readonly devices = new Map<string, Device<MeshNode>>();
  /** What was last said of each light. */
  private readonly levels = new Map<Device, number>();
  private current!: Device<MeshNode>;
  private reader: LineReader | undefined;
  /** An app's file, for which simulated time stands still, so that a run can be repeated. */
  private loading: Promise<unknown> | undefined;
  private hasFailed = false;

  constructor(private readonly options: SimulatedShellOptions) {
    const { scenario, seed, onPacket } = options;
    this.air = new Air({ ...scenario?.air, seed: seed ?? scenario?.air.seed });
    if (onPacket !== undefined) this.air.listen(onPacket);
  }

  async run(): Promise<boolean> {
    const { scenario, json, node } = this.options;
    if (!scenario?.nodes.some(({ name }) => name === "shell")) {
      this.add("shell", await loadApp("shell"), { x: 0, y: 0 });
    }
    if (scenario === undefined) {
      for (const [name, app, x] of ROOM) this.add(name, await loadApp(app), { x, y: 0 });
    } else {
      const apps = await loadApps(scenario);
      for (const { name, app, position } of scenario.nodes)
        this.add(name, apps.get(app)!, position);
    }
    this.current = this.find(node);

    const isTerminal = process.stdin.isTTY && process.stdout.isTTY && !json;
    if (isTerminal) {
      console.log(`Simulated devices: ${this.names()}. Time passes only while a command runs.`);
      console.log('Try "mesh net create", "mesh net scan", "node list" or "help". Ctrl-D leaves.');
    }
    const reader: LineReader = (this.reader = new LineReader({
      input: process.stdin,
      terminal: isTerminal ? process.stdout : undefined,
      shell: () => meshShell(this.current.node),
      prompt: () => `${printable(this.current.name)}> `,
      run: (line) => this.runLine(line),
      quit: () => reader.close(),
    }));
    try {
      await reader.read();
      if (isTerminal && !reader.wasClosed) console.log();
    } finally {
      reader.close();
    }
    return isTerminal || !this.hasFailed;
  }

  private async runLine(line: string): Promise<void> {
    const { air, current } = this;
    const { node } = current;
    let isDone = false;
    void meshShell(node)
      .run(line)
      .then(() => (isDone = true));
    await this.loading;
    await setImmediate();
    // An update may restart the node under its command.
    while (!isDone && current.powered && current.node === node) {
      await air.run({ ms: SLICE_MS });
      await setImmediate();
    }
    await air.run({ ms: SETTLING_MS });
    for (const device of this.devices.values()) {
      const { level, on } = device.led;
      if (level !== (this.levels.get(device) ?? 0)) {
        this.say(device.name, on && level < 1 ? { event: "level", level } : { event: "onoff", on });
      }
      this.levels.set(device, level);
      for (const error of device.errors.splice(0)) this.complain(device.name, error);
    }
  }

  private add(name: string, app: App, position: Position): void {
    const start: App = (board) => {
      const node = app(board);
      if (typeof node?.flush !== "function") {
        throw refusal("The app must return the node that createNode gives");
      }
      this.attach(name, node);
      return node;
    };
    this.devices.set(name, this.air.add(start, { name, position }));
  }

  /** At each start of a device's app. */
  private attach(name: string, node: MeshNode): void {
    const shell = meshShell(node);
    watchNode(node, (event) => this.say(name, event));
    shell.onOutput.listen((text) => this.say(name, { event: "output", text }));
    shell.onError.listen((error) => this.complain(name, error));
    addComputerCommands(node, (pressed) => this.find(name).button[pressed ? "press" : "release"]());
    this.addNodeCommands(shell);
  }

  private addNodeCommands(shell: Shell): void {
    const { devices } = this;
    const range = [-FARTHEST_METRES, FARTHEST_METRES] as const;
    const name = {
      name: "Name",
      get choices() {
        return [...devices.keys()];
      },
    };
    const place = ["X(m)", "Y(m)"].map((name) => ({ name, range, optional: true }));
    const positionOf = (x: unknown, y: unknown) => ({ x: Number(x ?? 0), y: Number(y ?? 0) });
    const add = (verb: string, summary: string, run: (device: Device<MeshNode>) => void): void =>
      shell.add(`node ${verb}`, {
        summary,
        parameters: [name],
        run: ([name]) => run(this.find(String(name))),
      });
    shell.add("node list", { summary: "List the simulated devices", run: () => this.list() });
    add("use", "Type at another device's shell", (device) => {
      if (!device.powered) throw refusal("That device is off");
      this.current = device;
    });
    shell.add("node add", {
      summary: "Add a device that runs a built-in app or a file",
      parameters: [{ name: "Name" }, { name: "App" }, ...place],
      run: ([name, app, x, y]) => {
        if (this.devices.has(String(name))) throw refusal("A device has that name already");
        const adding = loadApp(String(app)).then((app) =>
          this.add(String(name), app, positionOf(x, y)),
        );
        this.loading = adding.catch(() => {});
        return adding;
      },
    });
    shell.add("node move", {
      summary: `Move a device; radios reach ${this.air.range} m`,
      parameters: [name, { ...place[0], optional: false }, place[1]],
      run: ([name, x, y]) => void (this.find(String(name)).position = positionOf(x, y)),
    });
    add("off", "Cut a device's power", (device) => {
      if (device === this.current) throw refusal('That device is in use; "node use" another first');
      device.powerOff();
    });
    add("on", "Give it power again", (device) => device.powerOn());
    add("restart", "Cut its power for an instant", (device) => device.restart());
  }

  private list(): string[] {
    const width = Math.max(...[...this.devices.keys()].map(({ length }) => length));
    return [...this.devices.values()].map((device) => {
      const { name, uuid, node, powered, position, led } = device;
      const address = `0x${node.address.toString(16).padStart(4, "0")}`;
      const state = !powered ? "off" : node.isProvisioned ? address : "unprovisioned";
      return [
        `${device === this.current ? "*" : " "} ${name.padEnd(width)}`,
        Buffer.from(uuid).toString("hex"),
        state.padEnd(13),
        `(${position.x}, ${position.y})${led.on ? "  light on" : ""}`,
      ].join("  ");
    });
  }

  private find(name: string): Device<MeshNode> {
    const device = this.devices.get(name);
    if (device !== undefined) return device;
    throw refusal(`There is no such device. The devices are: ${this.names()}`);
  }

  private names(): string {
    const names = [...this.devices.keys()];
    return printable(names.slice(0, 12).join(", ")) + (names.length > 12 ? ", ..." : "");
  }

  private say(name: string, event: RunEvent): void {
    const from = name === this.current?.name ? "" : `[${name}] `;
    const text = this.options.json
      ? JSON.stringify({ ...event, node: name, time: this.air.now / 1000 })
      : from + describeEvent(event);
    this.print(() => console.log(printable(text)));
  }

  private complain(name: string, error: unknown): void {
    this.hasFailed = true;
    const isOthers = name !== this.current.name && error instanceof MeshError;
    const told = isOthers
      ? new MeshError(error.code, printable(`[${name}] ${error.message}`))
      : error;
    this.print(() => this.options.reportError(told));
  }

  private print(print: () => void): void {
    if (this.reader === undefined) print();
    else this.reader.above(print);
  }
}

function refusal(problem: string): MeshError {
  return new MeshError("invalid-argument", problem);
}
