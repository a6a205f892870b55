import { concatBytes } from "../core/support/bytes.ts";
import type { Counters } from "../core/support/environment.ts";
import type { ByteStream } from "../platform.ts";

/** SLIP (RFC 1055). */
const END = 0xc0;
const ESCAPE = 0xdb;
const ESCAPED_END = 0xdc;
const ESCAPED_ESCAPE = 0xdd;

const CHECK_SIZE = 4;
/** With its check. Enough for 110 labels in a Hello. */
export const LONGEST_FRAME = 2048;

/** CRC-32 as in Ethernet, least significant octet first. */
function checkOf(bytes: Uint8Array): number[] {
  let crc = -1;
  for (let index = 0; index < bytes.length; index++) {
    crc ^= bytes[index];
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return [0, 8, 16, 24].map((shift) => (~crc >> shift) & 0xff);
}

/** Whole, checked frames over a stream that may lose octets or carry a board's log between them. */
export class Framing {
  private readonly buffer = new Uint8Array(LONGEST_FRAME);
  private length = 0;
  private isEscaped = false;

  constructor(
    private readonly stream: ByteStream,
    private readonly counters: Counters,
    private readonly onFrame: (frame: Uint8Array) => void,
  ) {
    stream.listen((bytes) => {
      for (let index = 0; index < bytes.length; index++) this.take(bytes[index]);
    });
  }

  send(frame: Uint8Array): void {
    const octets = [END];
    for (const octet of concatBytes(frame, checkOf(frame))) {
      if (octet === END) octets.push(ESCAPE, ESCAPED_END);
      else if (octet === ESCAPE) octets.push(ESCAPE, ESCAPED_ESCAPE);
      else octets.push(octet);
    }
    octets.push(END);
    this.stream.write(new Uint8Array(octets));
  }

  private take(octet: number): void {
    if (octet === END) return this.endFrame();
    const isEscaped = this.isEscaped;
    this.isEscaped = octet === ESCAPE;
    if (this.isEscaped) return;
    // A write past the buffer does nothing, and the length then gives the frame away.
    this.buffer[this.length++] = !isEscaped ? octet : octet === ESCAPED_END ? END : ESCAPE;
  }

  private endFrame(): void {
    const { buffer, length } = this;
    this.length = 0;
    this.isEscaped = false;
    if (length === 0) return;
    const frame = buffer.slice(0, Math.max(0, length - CHECK_SIZE));
    const isWhole =
      length > CHECK_SIZE &&
      length <= LONGEST_FRAME &&
      checkOf(frame).every((octet, index) => octet === buffer[frame.length + index]);
    if (isWhole) this.onFrame(frame);
    else this.counters.malformed++;
  }
}
