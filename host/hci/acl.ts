/** L2CAP frames in ACL data packets (Bluetooth Core, Vol 4, Part E, 5.4.2; Vol 3, Part A, 7.2). */

import { encodePacket, H4_ACL } from "./h4.ts";

export const HANDLE_MASK = 0x0fff;
/** The Packet Boundary flag of a frame's first packet depends on who sends it. */
export const FIRST_FROM_HOST = 0x0000;
export const FIRST_FROM_CONTROLLER = 0x2000;
const CONTINUING = 0x1000;
const BOUNDARY_MASK = 0x3000;

/** A frame's length and its channel. */
export const L2CAP_HEADER_SIZE = 4;

/** Gives H4 packets with at most `size` octets of the frame each. */
export function fragment(handle: number, first: number, frame: Uint8Array, size: number): Buffer[] {
  const packets: Buffer[] = [];
  for (let offset = 0; offset < frame.length; offset += size) {
    const code = handle | (offset === 0 ? first : CONTINUING);
    packets.push(encodePacket(H4_ACL, code, frame.subarray(offset, offset + size)));
  }
  return packets;
}

/** Joins the packets of one connection. It holds one frame, and so 64 KB at most. */
export class Recombiner {
  private partial: Buffer | undefined;

  /** `onBroken` is called when a packet or an unfinished frame has to be dropped. */
  constructor(private readonly onBroken?: () => void) {}

  /** Gives the frame, with its header, that this packet completes. */
  add(code: number, payload: Buffer): Buffer | undefined {
    const isFirst = (code & BOUNDARY_MASK) !== CONTINUING;
    const earlier = this.partial;
    this.partial = undefined;
    if (isFirst === (earlier !== undefined)) this.onBroken?.();
    if (!isFirst && earlier === undefined) return undefined;
    const frame = isFirst ? payload : Buffer.concat([earlier!, payload]);
    const size = frame.length < 2 ? Infinity : L2CAP_HEADER_SIZE + frame.readUInt16LE(0);
    if (frame.length === size) return frame;
    if (frame.length < size) this.partial = frame;
    else this.onBroken?.();
    return undefined;
  }
}
