import type { Credentials } from "../keys/credentials.ts";

/** Mesh Protocol 3.4.4 */
export const MAXIMUM_NETWORK_PDU = 29;
/** The transport PDU follows IVI and NID, CTL and TTL, SEQ, SRC and DST. */
export const TRANSPORT_OFFSET = 9;

/**
 * A Network PDU in the clear. The network layer has one for receiving and one for sending and
 * reuses them, so whoever wants to keep any of it must copy that before returning.
 */
export class Packet {
  readonly bytes = new Uint8Array(MAXIMUM_NETWORK_PDU);
  readonly view = new DataView(this.bytes.buffer);
  /** Of `bytes`, without the NetMIC. */
  length = 0;
  control = false;
  ttl = 0;
  seq = 0;
  source = 0;
  destination = 0;
  ivIndex = 0;
  rssi = 0;
  credentials!: Credentials;
}

export interface PacketHandler {
  handle(packet: Packet): void;
}
