import type { Controller, Link } from "../simulator/index.ts";
import { FIRST_FROM_CONTROLLER, fragment, HANDLE_MASK, Recombiner } from "./acl.ts";
import * as hci from "./codes.ts";
import { words } from "./codes.ts";

/** The least that a controller may have, so that a host has to fragment and to count. */
export const ACL_SIZE = 27;
export const ACL_BUFFERS = 4;

const INTERVAL_UNIT_US = 1250;
const TIMEOUT_UNIT_US = 10_000;
const LAST_HANDLE = 0x0eff;
/** Those that the Disconnect command takes (Bluetooth Core, Vol 4, Part E, 7.1.6). */
const REASONS = Object.freeze([0x05, 0x13, 0x14, 0x15, 0x1a, 0x29, 0x3b]);
const ACL_LINK = 0x01;

export interface HostSide {
  /** Sends the event unless the host has masked it. */
  event(code: number, parameters: readonly number[]): void;
  write(bytes: Uint8Array): void;
}

interface Connection {
  readonly link: Link;
  readonly recombiner: Recombiner;
  /** The buffers of each frame on the link, oldest first. */
  readonly sending: number[];
  /** The buffers of the frame that the host has yet to finish. */
  held: number;
}

/**
 * The air has no address types. So the two top bits of a virtual controller's public address are
 * 10, which no random address has (Vol 6, Part B, 1.3.2).
 */
export function toPublicAddress(address: Uint8Array): Uint8Array {
  return address.map((octet, index) => (index === 5 ? (octet & 0x3f) | 0x80 : octet));
}

export function addressTypeOf(address: Uint8Array): number {
  return address[5] >> 6 === 0b10 ? hci.ADDRESS_PUBLIC : hci.ADDRESS_RANDOM;
}

/**
 * A virtual controller's connections and ACL buffers. Each packet on a simulated link is a whole
 * L2CAP frame, which is what simulated nodes exchange.
 */
export class VirtualConnections {
  isInitiating = false;
  private readonly connections = new Map<number, Connection>();
  private lastHandle = 0;

  constructor(
    private readonly linkLayer: Controller,
    private readonly host: HostSide,
  ) {}

  reset(): void {
    this.isInitiating = false;
    this.connections.clear();
  }

  has(handle: number): boolean {
    return this.connections.has(handle);
  }

  /** LE Create Connection (7.8.12). Gives the status. */
  create(parameters: Buffer, ownAddress: Uint8Array | undefined): number {
    if (this.isInitiating) return hci.COMMAND_DISALLOWED;
    const usesAcceptList = parameters[4] !== 0;
    if (usesAcceptList) return hci.UNSUPPORTED_VALUE;
    const [shortest, longest, latency, timeout] = [13, 15, 17, 19].map((offset) =>
      parameters.readUInt16LE(offset),
    );
    const supervisionTimeoutUs = timeout * TIMEOUT_UNIT_US;
    const isValid =
      shortest >= 6 &&
      shortest <= longest &&
      longest <= 0xc80 &&
      supervisionTimeoutUs > 2 * (1 + latency) * longest * INTERVAL_UNIT_US;
    if (!isValid || ownAddress === undefined) return hci.INVALID_PARAMETERS;
    const address = new Uint8Array(parameters.subarray(6, 12));
    this.isInitiating = true;
    // With the wrong type it waits for an advertiser that does not exist.
    if ((parameters[5] & 1) !== addressTypeOf(address)) return hci.SUCCESS;
    this.linkLayer.address.set(ownAddress);
    this.linkLayer.connect({
      address,
      intervalUs: shortest * INTERVAL_UNIT_US,
      supervisionTimeoutUs,
      connected: (link) => {
        this.isInitiating = false;
        this.adopt(link);
      },
    });
    return hci.SUCCESS;
  }

  cancel(): void {
    this.isInitiating = false;
    this.linkLayer.cancelConnect();
    const nothing = new Array<number>(17).fill(0);
    const parameters = [hci.LE_CONNECTION_COMPLETE, hci.UNKNOWN_CONNECTION, ...nothing];
    this.host.event(hci.EVENT_LE_META, parameters);
  }

  /** Gives the status. */
  disconnect(handle: number, reason: number): number {
    const connection = this.connections.get(handle);
    if (connection === undefined) return hci.UNKNOWN_CONNECTION;
    if (!REASONS.includes(reason)) return hci.INVALID_PARAMETERS;
    connection.link.disconnect(reason);
    return hci.SUCCESS;
  }

  adopt(link: Link): void {
    do this.lastHandle = (this.lastHandle % LAST_HANDLE) + 1;
    while (this.has(this.lastHandle));
    const handle = this.lastHandle;
    const connection: Connection = { link, recombiner: new Recombiner(), sending: [], held: 0 };
    this.connections.set(handle, connection);
    link.onData = (frame) => {
      for (const packet of fragment(handle, FIRST_FROM_CONTROLLER, frame, ACL_SIZE)) {
        this.host.write(packet);
      }
    };
    link.onSent = (frames) => this.complete(handle, sum(connection.sending.splice(0, frames)));
    link.onClosed = (reason) => {
      this.connections.delete(handle);
      this.host.event(hci.EVENT_DISCONNECTED, [hci.SUCCESS, ...words(handle), reason]);
    };
    const { intervalUs, supervisionTimeoutUs } = link.timing;
    const timing = [intervalUs / INTERVAL_UNIT_US, 0, supervisionTimeoutUs / TIMEOUT_UNIT_US];
    const clockAccuracy = 0;
    this.host.event(hci.EVENT_LE_META, [
      hci.LE_CONNECTION_COMPLETE,
      hci.SUCCESS,
      ...words(handle),
      link.role === "central" ? hci.ROLE_CENTRAL : hci.ROLE_PERIPHERAL,
      addressTypeOf(link.peerAddress),
      ...link.peerAddress,
      ...words(...timing.map(Math.round)),
      clockAccuracy,
    ]);
  }

  /** Takes an ACL data packet. One for which there is no buffer is lost. */
  receive(code: number, payload: Buffer): void {
    const handle = code & HANDLE_MASK;
    const connection = this.connections.get(handle);
    if (connection === undefined) return;
    const used = sum(
      [...this.connections.values()].map(({ held, sending }) => held + sum(sending)),
    );
    if (used >= ACL_BUFFERS || payload.length > ACL_SIZE) {
      return this.host.event(hci.EVENT_BUFFER_OVERFLOW, [ACL_LINK]);
    }
    const frame = connection.recombiner.add(code, payload);
    const held = ++connection.held;
    if (frame !== undefined) {
      connection.held = 0;
      connection.sending.push(held);
      connection.link.send(frame);
    } else if (used + 1 === ACL_BUFFERS) {
      // The rest of the frame could never come otherwise.
      connection.held = 0;
      this.complete(handle, held);
    }
  }

  private complete(handle: number, packets: number): void {
    this.host.event(hci.EVENT_COMPLETED_PACKETS, [1, ...words(handle, packets)]);
  }
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
