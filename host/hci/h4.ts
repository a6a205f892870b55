/** H4: HCI packets on a byte stream, each behind a type octet (Bluetooth Core, Vol 4, Part A). */

export const H4_COMMAND = 0x01;
export const H4_ACL = 0x02;
export const H4_EVENT = 0x04;

export interface H4Packet {
  readonly type: number;
  /** A command's opcode, an event's code, or the connection handle and flags of ACL data. */
  readonly code: number;
  readonly payload: Buffer;
}

/** The sizes of the two fields of each header. */
const HEADERS: Readonly<Record<number, { code: number; length: number }>> = Object.freeze({
  [H4_COMMAND]: { code: 2, length: 1 },
  [H4_ACL]: { code: 2, length: 2 },
  [H4_EVENT]: { code: 1, length: 1 },
});

export function encodePacket(type: number, code: number, payload: ArrayLike<number>): Buffer {
  const sizes = HEADERS[type];
  const packet = Buffer.alloc(1 + sizes.code + sizes.length + payload.length, type);
  const lengthOffset = packet.writeUIntLE(code, 1, sizes.code);
  packet.set(payload, packet.writeUIntLE(payload.length, lengthOffset, sizes.length));
  return packet;
}

/** Cuts a stream into packets, however its chunks fall. */
export class H4Reader {
  private pending = Buffer.alloc(0);

  constructor(private readonly onPacket: (packet: H4Packet) => void) {}

  /** False at an unknown packet type, after which the stream cannot be followed. */
  read(chunk: Uint8Array): boolean {
    this.pending = Buffer.concat([this.pending, chunk]);
    while (this.pending.length > 0) {
      const bytes = this.pending;
      const sizes = HEADERS[bytes[0]];
      if (sizes === undefined) {
        this.pending = bytes.subarray(0, 1);
        return false;
      }
      const start = 1 + sizes.code + sizes.length;
      if (bytes.length < start) break;
      const end = start + bytes.readUIntLE(1 + sizes.code, sizes.length);
      if (bytes.length < end) break;
      this.pending = bytes.subarray(end);
      const code = bytes.readUIntLE(1, sizes.code);
      this.onPacket({ type: bytes[0], code, payload: bytes.subarray(start, end) });
    }
    return true;
  }
}
