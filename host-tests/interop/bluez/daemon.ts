/** Debian's bluetooth-meshd on a D-Bus of its own. It needs no root and no radio. */

import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";

const MESH_DAEMON = "/usr/libexec/bluetooth/bluetooth-meshd";
export const BUILD_FOLDER = fileURLToPath(new URL("../../../build/bluez", import.meta.url));

export interface DaemonOptions {
  /** Mends a fault of BlueZ before 5.84: see relay-repair.c. */
  readonly repairRelay?: boolean;
}

const built = new Set<string>();

function buildLibrary(name: string): string {
  const output = join(BUILD_FOLDER, `${name}.so`);
  if (built.has(name)) return output;
  const source = fileURLToPath(new URL(`${name}.c`, import.meta.url));
  const flags = ["-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "-pthread"];
  execFileSync("cc", [...flags, "-o", output, source, "-lcrypto"]);
  built.add(name);
  return output;
}

export class Daemon {
  readonly busAddress: string;
  private readonly children: ChildProcess[] = [];

  /** `folder` takes its state and the bus. Both programs write to the file `log`. */
  constructor(
    private readonly folder: string,
    private readonly log: string,
    private readonly onExit: (reason: string) => void,
  ) {
    this.busAddress = `unix:path=${join(folder, "bus")}`;
    mkdirSync(folder);
    writeFileSync(log, "");
  }

  async startBus(): Promise<void> {
    const configuration = join(this.folder, "bus.xml");
    writeFileSync(
      configuration,
      `<busconfig>
        <listen>${this.busAddress}</listen>
        <policy context="mandatory">
          <allow own="org.bluez.mesh"/>
          <allow send_type="*"/>
          <allow receive_type="*"/>
        </policy>
      </busconfig>`,
    );
    const bus = this.launch("dbus-daemon", [`--config-file=${configuration}`, "--print-address=3"]);
    await Promise.race([once(bus.stdio[3]!, "data"), once(bus, "exit")]);
    if (bus.exitCode !== null) throw new Error(`dbus-daemon did not start: see ${this.log}`);
  }

  /** `controller` is the path of a unix socket that speaks H4. */
  startMesh(controller: string, { repairRelay }: DaemonOptions): void {
    const libraries = repairRelay ? ["relay-repair", "preload"] : ["preload"];
    const configuration = join(this.folder, "mesh.conf");
    writeFileSync(configuration, "[General]\n");
    this.launch("env", [
      `LD_PRELOAD=${libraries.map((name) => basename(buildLibrary(name))).join(":")}`,
      // By name, because LD_PRELOAD cannot hold a path with a space.
      `LD_LIBRARY_PATH=${BUILD_FOLDER}`,
      `XS_MESH_CONTROLLER=${controller}`,
      `DBUS_SYSTEM_BUS_ADDRESS=${this.busAddress}`,
      MESH_DAEMON,
      "--nodetach",
      "--debug",
      "--io=generic:0",
      `--config=${configuration}`,
      `--storage=${join(this.folder, "nodes")}`,
    ]);
  }

  async stop(): Promise<void> {
    for (const child of this.children.splice(0).reverse()) {
      if (child.kill("SIGKILL")) await once(child, "exit");
    }
  }

  /** Through setpriv, so that the program dies with the tests even if those are killed. */
  private launch(program: string, parameters: string[]): ChildProcess {
    const log = openSync(this.log, "a");
    const child = spawn("setpriv", ["--pdeathsig", "KILL", program, ...parameters], {
      stdio: ["ignore", log, log, "pipe"],
    });
    closeSync(log);
    child.on("exit", (status, signal) =>
      this.onExit(`ended (${signal ?? status}): see ${this.log}`),
    );
    this.children.push(child);
    return child;
  }
}
