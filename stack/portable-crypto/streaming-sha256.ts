import { bigEndian, concatBytes } from "../core/support/bytes.ts";
import type { Sha256 } from "../platform.ts";
import { BLOCK_SIZE, compress, INITIAL_HASH } from "./sha256.ts";

/** SHA-256 of a message that comes in pieces. */
export class StreamingSha256 implements Sha256 {
  private readonly hash = INITIAL_HASH.slice();
  /** Less than a block. */
  private rest: Uint8Array = new Uint8Array(0);
  private length = 0;

  update(data: Uint8Array): void {
    const pending = concatBytes(this.rest, data);
    const whole = pending.length - (pending.length % BLOCK_SIZE);
    for (let offset = 0; offset < whole; offset += BLOCK_SIZE) compress(this.hash, pending, offset);
    this.rest = pending.slice(whole);
    this.length += data.length;
  }

  digest(): Uint8Array {
    const { length } = this;
    const zeros = new Uint8Array((2 * BLOCK_SIZE - 9 - this.rest.length) % BLOCK_SIZE);
    this.update(concatBytes([0x80], zeros, bigEndian(length >>> 29, 4), bigEndian(length << 3, 4)));
    return concatBytes(...this.hash.map((word) => bigEndian(word, 4)));
  }
}
