import { randomFillSync } from "node:crypto";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { type Board, MeshError, type MeshNode, Status } from "xs-mesh";
import { createPortableCrypto } from "xs-mesh/porting";
import { formatHciAddress, type HciAddress } from "../hci/address.ts";
import { HciHost } from "../hci/hci-host.ts";
import { HciRadio } from "../hci/hci-radio.ts";
import { openTransport } from "../hci/transport.ts";
import { runCommand, type Target } from "./commands.ts";
import type { RunEvent } from "./events.ts";
import { RealTimeClock } from "./real-time-clock.ts";
import { StateFolder } from "./state-folder.ts";
import { createVirtualLed, VirtualButton } from "./virtual-pins.ts";

export interface RunOptions {
  readonly app: (board: Board) => MeshNode;
  readonly hci: HciAddress;
  readonly stateFolder: string;
  /** Commands, one a line. Its end does not end the run. */
  readonly input: Readable;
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
  node.onProvisioned.listen((address) => report({ event: "provisioned", address }));
  node.onReset.listen(() => report({ event: "reset" }));
  node.attention.onChange.listen((on) => report({ event: "attention", on }));
  for (const side of [node.friend, node.lowPower]) {
    const event = "friendship";
    side?.onEstablished.listen(({ address }) => report({ event, established: true, address }));
    side?.onTerminated.listen(({ address }) => report({ event, established: false, address }));
  }
  const uuid = Buffer.from(platform.deviceUuid).toString("hex");
  early.unshift({ event: "ready", uuid, address: node.isProvisioned ? node.address : undefined });

  let loss = await Promise.race([host.lost, platform.radio.settled()]);
  if (loss === undefined) {
    report = options.report;
    for (const event of early) report(event);
    const stopReading = readCommands({ node, button }, options);
    loss = await Promise.race([host.lost, options.stop.then(() => undefined)]);
    stopReading();
  }
  const status = node.flush();
  if (loss !== undefined) throw loss;
  if (status !== Status.Success) throw new MeshError("storage", "The node's state was not stored");
}

function readCommands(target: Target, { input, report, reportError }: RunOptions): () => void {
  const lines = createInterface({ input, terminal: false });
  lines.on("error", reportError);
  lines.on("line", (line) => {
    runCommand(target, line).then((answer) => {
      for (const text of answer) report({ event: "output", text });
    }, reportError);
  });
  return () => lines.close();
}
