import { once } from "node:events";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import type { Air, ControllerOptions } from "../simulator/index.ts";
import { formatHciAddress } from "./address.ts";
import { VirtualController } from "./virtual-controller.ts";

/** A fixed beat, because anyone may call into a simulated node and so start a timer on the air. */
const STEP_MS = 2;
/** A host that leaves this much unread has hung, and is dropped. */
const LONGEST_BACKLOG = 1 << 20;
const LOOPBACK = "127.0.0.1";

export interface ServeOptions extends ControllerOptions {
  /** A unix socket's path. Without it, a free TCP port on loopback. */
  readonly path?: string;
}

/**
 * Keeps a simulator's air in step with real time and serves virtual HCI controllers on it, so that
 * other programs share it with the simulated nodes. Do not call `air.run` or `air.until` meanwhile.
 */
export class AirServer {
  private readonly servers: Server[] = [];
  private readonly sockets = new Set<Socket>();
  private readonly offsetUs: number;
  private readonly beat = setInterval(() => this.catchUp(), STEP_MS);

  /** An exception that escapes from a simulated node is left uncaught. */
  constructor(readonly air: Air) {
    this.offsetUs = air.nowUs - performance.now() * 1000;
  }

  /** Gives an address for `--hci`. Each connection to it gets a controller of its own. */
  async serve({ path, ...options }: ServeOptions = {}): Promise<string> {
    const server = createServer({ noDelay: true }, (socket) => this.accept(socket, options));
    server.listen(path === undefined ? { host: LOOPBACK, port: 0 } : { path });
    await once(server, "listening");
    this.servers.push(server);
    if (path !== undefined) return formatHciAddress({ kind: "unix", path });
    const { port } = server.address() as AddressInfo;
    return formatHciAddress({ kind: "tcp", host: LOOPBACK, port });
  }

  /** Stops the air and cuts every host off. */
  async close(): Promise<void> {
    clearInterval(this.beat);
    for (const socket of this.sockets) socket.destroy();
    await Promise.all(this.servers.splice(0).map((server) => once(server.close(), "close")));
  }

  private catchUp(): void {
    this.air.advanceTo(performance.now() * 1000 + this.offsetUs);
  }

  private accept(socket: Socket, options: ControllerOptions): void {
    const linkLayer = this.air.addController(options);
    const controller = new VirtualController(linkLayer, (bytes) => {
      if (socket.writableLength > LONGEST_BACKLOG) socket.destroy();
      else if (socket.writable) socket.write(bytes);
    });
    this.sockets.add(socket);
    socket.on("data", (chunk: Buffer) => {
      this.catchUp();
      if (!controller.receive(chunk)) socket.destroy();
    });
    socket.on("error", () => socket.destroy());
    socket.on("close", () => {
      this.sockets.delete(socket);
      linkLayer.remove();
    });
  }
}
