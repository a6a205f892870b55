import { MeshError } from "xs-mesh";

export type SocketAddress =
  | { readonly kind: "unix"; readonly path: string }
  | { readonly kind: "tcp"; readonly host: string; readonly port: number };

export interface SerialAddress {
  readonly kind: "serial";
  readonly path: string;
  readonly baudRate: number;
  readonly flowControl: boolean;
}

export type HciAddress = SocketAddress | SerialAddress;

/** With RTS/CTS, the setting of Zephyr's hci_uart firmware. */
const DEFAULT_BAUD_RATE = 1_000_000;

const UNIX = /^unix:(.+)$/;
const TCP = /^tcp:(?:\[([^\]]+)\]|([^:[\]]+)):(\d+|0x[\da-fA-F]+)$/;
// Commas, because the names under /dev/serial/by-path hold colons.
const SERIAL = /^serial:([^,]+)(?:,([1-9]\d{0,7}))?(,noflow)?$/;

export function parseHciAddress(text: string): HciAddress {
  const unix = UNIX.exec(text);
  if (unix) return { kind: "unix", path: unix[1] };
  const tcp = TCP.exec(text);
  if (tcp && Number(tcp[3]) >= 1 && Number(tcp[3]) <= 0xffff) {
    return { kind: "tcp", host: tcp[1] ?? tcp[2], port: Number(tcp[3]) };
  }
  const serial = SERIAL.exec(text);
  if (serial) {
    const baudRate = Number(serial[2] ?? DEFAULT_BAUD_RATE);
    return { kind: "serial", path: serial[1], baudRate, flowControl: serial[3] === undefined };
  }
  throw new MeshError(
    "invalid-argument",
    "An HCI address is unix:PATH, tcp:HOST:PORT or serial:DEVICE[,BAUD][,noflow]",
  );
}

/** Names the place, without a serial port's settings. */
export function formatHciAddress(address: HciAddress): string {
  if (address.kind !== "tcp") return `${address.kind}:${address.path}`;
  return `tcp:${address.host.includes(":") ? `[${address.host}]` : address.host}:${address.port}`;
}
