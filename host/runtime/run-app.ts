import { randomFillSync } from "node:crypto";
import type { Readable, Writable } from "node:stream";
import { type Board, MeshError, type MeshNode, meshShell, Status } from "xs-mesh";
import { createPortableCrypto } from "xs-mesh/porting";
import { formatHciAddress, type HciAddress } from "../hci/address.ts";
import { HciHost } from "../hci/hci-host.ts";
import { HciRadio } from "../hci/hci-radio.ts";
import { openTransport } from "../hci/transport.ts";
import { addComputerCommands } from "../shell/computer-commands.ts";
import { LineReader } from "../shell/line-reader.ts";
import { type RunEvent, watchNode } from "./events.ts";
import { RealTimeClock } from "./real-time-clock.ts";
import { StateFolder } from "./state-folder.ts";
import { createVirtualLed, VirtualButton } from "./virtual-pins.ts";

export interface RunOptions {
  readonly app: (board: Board) => MeshNode;
  readonly hci: HciAddress;
  readonly stateFolder: string;
  /** Commands, one a line. Its end does not end the run. */
  readonly input: Readable;
  /** The screen, if a person is typing: it gets a prompt and line editing. */
  readonly terminal?: Writable;
  /** Ends the run when it resolves. */
  readonly stop: Promise<unknown>;
  report(event: RunEvent): void;
  /** Takes the errors that the node outlives. */
  reportError(error: unknown): void;
}

/** Runs an app in real time. Rejects if it cannot start, or when the controller is lost. */
export async function runApp(options: RunOptions): Promise<void> {
  const { hci, reportError } = options;
  // The lock comes first: a second process must not reset the controller of the first.
  const settings = await StateFolder.open(options.stateFolder);
  try {
    const clock = new RealTimeClock(reportError);
    const crypto = createPortableCrypto((length) => randomFillSync(new Uint8Array(length)));
    const host = new HciHost(await openTransport(hci), formatHciAddress(hci), clock);
    const radio = new HciRadio(host, { clock, crypto, reportError });
    try {
      await radio.start();
      const deviceUuid = settings.deviceUuid;
      await runNode({ radio, crypto, settings, clock, deviceUuid, reportError }, host, options);
    } finally {
      await radio.close();
      host.close();
      clock.stop();
    }
  } finally {
    settings.close();
  }
}

async function runNode(
  platform: Board["platform"] & { radio: HciRadio },
  host: HciHost,
  options: RunOptions,
): Promise<void> {
  // "ready" is the first event, also if the app sets its light as it starts.
  const early: RunEvent[] = [];
  let report = (event: RunEvent): void => void early.push(event);
  const button = new VirtualButton(options.reportError);
  const node = options.app({ platform, button, led: createVirtualLed((event) => report(event)) });
  if (typeof node?.flush !== "function") {
    throw new MeshError("invalid-argument", "The app must return the node that createNode gives");
  }
  watchNode(node, (event) => report(event));
  meshShell(node).onOutput.listen((text) => report({ event: "output", text }));
  addComputerCommands(node, (pressed) => button.set(pressed));
  const uuid = Buffer.from(platform.deviceUuid).toString("hex");
  early.unshift({ event: "ready", uuid, address: node.isProvisioned ? node.address : undefined });

  let loss = await Promise.race([host.lost, platform.radio.settled()]);
  if (loss === undefined) {
    for (const event of early) options.report(event);
    let quit!: (loss?: undefined) => void;
    const hasQuit = new Promise<undefined>((resolve) => (quit = resolve));
    const reader = readCommands(node, options, quit);
    report = (event) => reader.above(() => options.report(event));
    loss = await Promise.race([host.lost, hasQuit, options.stop.then(() => undefined)]);
    reader.close();
  }
  const status = node.flush();
  if (loss !== undefined) throw loss;
  if (status !== Status.Success) throw new MeshError("storage", "The node's state was not stored");
}

function readCommands(node: MeshNode, options: RunOptions, quit: () => void): LineReader {
  const { input, terminal, reportError } = options;
  const shell = meshShell(node);
  const reader = new LineReader({
    input,
    terminal,
    quit,
    shell: () => shell,
    prompt: () => "> ",
    run: (line) => shell.run(line),
  });
  shell.onError.listen((error) => reader.above(() => reportError(error)));
  const text = "\nInput has ended. The node runs on until Ctrl-C.\n";
  reader.read().then(() => reader.wasClosed || terminal?.write(text), reportError);
  return reader;
}
