import { once } from "node:events";
import { connect } from "node:net";
import { Duplex } from "node:stream";
import { MeshError } from "xs-mesh";
import {
  formatHciAddress,
  type HciAddress,
  type SerialAddress,
  type SocketAddress,
} from "./address.ts";

const CONNECT_TIMEOUT_MS = 5000;
const SERIAL_READ_SIZE = 1024;

const REASONS: Readonly<Record<string, string>> = Object.freeze({
  ENOENT: "there is no such socket",
  ECONNREFUSED: "nothing listens there",
  EACCES: "permission is denied",
  ENOTFOUND: "the host name is unknown",
  ABORT_ERR: `there was no answer in ${CONNECT_TIMEOUT_MS / 1000} s`,
});

/** Opens the byte stream to a controller. */
export async function openTransport(address: HciAddress): Promise<Duplex> {
  try {
    return await (address.kind === "serial" ? openSerialPort(address) : openSocket(address));
  } catch (cause) {
    const { code = "", message } = cause as NodeJS.ErrnoException;
    const reason = REASONS[code] ?? (message.replace(/^Error:? /, "") || code);
    const place = formatHciAddress(address);
    throw new MeshError("radio", `Cannot open the controller at ${place}: ${reason}`, { cause });
  }
}

async function openSocket(address: SocketAddress): Promise<Duplex> {
  // Nagle's algorithm would hold each small command back.
  const socket = connect({ ...address, noDelay: true });
  try {
    await once(socket, "connect", { signal: AbortSignal.timeout(CONNECT_TIMEOUT_MS) });
    return socket;
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

async function openSerialPort({ path, baudRate, flowControl }: SerialAddress): Promise<Duplex> {
  // An optional dependency, so that a platform without a prebuilt binary still has sockets.
  const { autoDetect } = await import("@serialport/bindings-cpp").catch((cause: unknown) => {
    throw new Error("the package @serialport/bindings-cpp is missing or does not load", { cause });
  });
  const port = await autoDetect().open({ path, baudRate, rtscts: flowControl });
  return new Duplex({
    read() {
      port.read(Buffer.alloc(SERIAL_READ_SIZE), 0, SERIAL_READ_SIZE).then(
        ({ buffer, bytesRead }) => this.push(buffer.subarray(0, bytesRead)),
        (error: Error) => this.destroy(error),
      );
    },
    write(chunk: Buffer, _encoding, done) {
      port.write(chunk).then(() => done(), done);
    },
    destroy(error, done) {
      // Closing waits for unsent octets, which flow control may hold back for ever.
      void port
        .flush()
        .finally(() => port.close())
        .catch(() => undefined)
        .then(() => done(error));
    },
  });
}
