import type { Crypto } from "../../platform.ts";
import type { Credentials } from "../keys/credentials.ts";

/** Mesh Protocol 3.4.4 */
export const MAXIMUM_NETWORK_PDU = 29;
/** The transport PDU follows IVI and NID, CTL and TTL, SEQ, SRC and DST. */
export const TRANSPORT_OFFSET = 9;

/** What the transport layer says of a PDU that this node originates. */
export interface Route {
  readonly netKeyIndex: number;
  readonly source: number;
  readonly destination: number;
  readonly ttl: number;
  readonly control: boolean;
  /** Takes effect on a Low Power node that has a friend. */
  readonly friendshipCredentials?: boolean;
}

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
  /** The connection that it came over; undefined for the advertising bearer and for our own. */
  origin: PacketOrigin | undefined = undefined;

  /** Makes this a PDU to send. The credentials decide the subnet. */
  fill(
    route: Omit<Route, "netKeyIndex">,
    seq: number,
    ivIndex: number,
    credentials: Credentials,
    transportPdu: Uint8Array,
  ): this {
    this.credentials = credentials;
    this.ivIndex = ivIndex;
    this.control = route.control;
    this.ttl = route.ttl;
    this.seq = seq;
    this.source = route.source;
    this.destination = route.destination;
    this.length = TRANSPORT_OFFSET + transportPdu.length;
    this.view.setInt32(1, seq);
    this.view.setInt32(5, (route.source << 16) | route.destination);
    this.bytes.set(transportPdu, TRANSPORT_OFFSET);
    return this;
  }

  /**
   * Secures the PDU into `output`, and gives its length. A node that passes a PDU on changes its
   * TTL and perhaps its credentials, so those are given here.
   */
  seal(
    crypto: Crypto,
    credentials: Credentials,
    ttl: number,
    output: Uint8Array,
    offset: number,
  ): number {
    const bytes = this.bytes;
    bytes[0] = (this.ivIndex << 7) | credentials.nid;
    bytes[1] = this.control ? ttl | 0x80 : ttl;
    return crypto.sealNetworkPdu(
      credentials.encryptionKey,
      credentials.privacyKey,
      0,
      this.ivIndex,
      bytes,
      this.length,
      output,
      offset,
    );
  }
}

/** A connection that PDUs come over. */
export interface PacketOrigin {
  /** Sees each valid PDU of its own, before the message cache does. */
  heard(packet: Packet): void;
}

export interface PacketHandler {
  handle(packet: Packet): void;
}
