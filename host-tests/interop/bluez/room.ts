import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { AirServer } from "../../../host/hci/air-server.ts";
import { Air, encodePcap, type Packet, type Position } from "../../../host/simulator/index.ts";
import { BluezNode } from "./bluez-node.ts";
import { BUILD_FOLDER, type DaemonOptions } from "./daemon.ts";
import { RunProcess } from "../../support/run-process.ts";

export const RANGE = 30;

/**
 * An air in real time, shared by BlueZ, `xs-mesh run` and simulated nodes. It leaves a capture and
 * BlueZ's log in build/bluez. Its radios are ideal, since real time cannot repeat a collision.
 */
export class Room {
  readonly air = new Air({ range: RANGE, collisions: false });
  private readonly server = new AirServer(this.air);
  /** Not in build/, because the path of a unix socket must be short. */
  private readonly folder = mkdtempSync(join(tmpdir(), "xs-mesh-"));
  private readonly packets: Packet[] = [];
  private readonly stoppers: (() => Promise<unknown>)[] = [];

  constructor(private readonly name: string) {
    mkdirSync(BUILD_FOLDER, { recursive: true });
    this.air.listen((packet) => this.packets.push(packet));
  }

  async startBluez(position?: Position, options: DaemonOptions = {}): Promise<BluezNode> {
    const path = join(this.folder, "bluez.socket");
    await this.server.serve({ name: "BlueZ", position, path });
    const bluez = new BluezNode(join(this.folder, "bluez"), join(BUILD_FOLDER, `${this.name}.log`));
    this.stoppers.push(() => bluez.stop());
    await bluez.start(path, options);
    return bluez;
  }

  /** Runs a built-in app or a file. A second call for the same app finds the state of the first. */
  async startApp(app: string, position?: Position): Promise<RunProcess> {
    const hci = await this.server.serve({ name: app, position });
    const run = new RunProcess([
      app,
      "--hci",
      hci,
      "--state",
      join(this.folder, basename(app)),
      "--json",
    ]);
    this.stoppers.push(() => run.kill("SIGKILL"));
    return run;
  }

  async close(): Promise<void> {
    await Promise.all(this.stoppers.map((stop) => stop()));
    await this.server.close();
    writeFileSync(join(BUILD_FOLDER, `${this.name}.pcap`), encodePcap(this.packets));
    rmSync(this.folder, { recursive: true });
  }
}
