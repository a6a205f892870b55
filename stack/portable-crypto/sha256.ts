/** SHA-256 (FIPS 180-4) and its HMAC (RFC 2104). */

import { bigEndian, concatBytes, readBigEndian } from "../core/support/bytes.ts";
import type { Sha256 } from "../platform.ts";

const BLOCK_SIZE = 64;

const INITIAL_HASH = /* @__PURE__ */ Object.freeze([
  0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
]);

const ROUND_CONSTANTS = /* @__PURE__ */ Object.freeze([
  0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
  0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
  0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
  0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
  0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
  0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
  0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
  0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
]);

export function hmacSha256(key: Uint8Array, message: Uint8Array): Uint8Array {
  const block = new Uint8Array(BLOCK_SIZE);
  block.set(key.length > BLOCK_SIZE ? sha256(key) : key);
  const innerKey = block.map((octet) => octet ^ 0x36);
  const outerKey = block.map((octet) => octet ^ 0x5c);
  return sha256(concatBytes(outerKey, sha256(concatBytes(innerKey, message))));
}

function sha256(message: Uint8Array): Uint8Array {
  const hash = new StreamingSha256();
  hash.update(message);
  return hash.digest();
}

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
    // The padding is 0x80, zeros, and the length in bits as 8 octets.
    this.update(concatBytes([0x80], zeros, bigEndian(length >>> 29, 4), bigEndian(length << 3, 4)));
    return concatBytes(...this.hash.map((word) => bigEndian(word, 4)));
  }
}

function compress(hash: number[], message: Uint8Array, offset: number): void {
  const schedule = new Int32Array(64);
  let [a, b, c, d, e, f, g, h] = hash;
  for (let round = 0; round < 64; round++) {
    if (round < 16) {
      schedule[round] = readBigEndian(message, offset + 4 * round, 4);
    } else {
      const early = schedule[round - 15];
      const late = schedule[round - 2];
      schedule[round] =
        schedule[round - 16] +
        (rotate(early, 7) ^ rotate(early, 18) ^ (early >>> 3)) +
        schedule[round - 7] +
        (rotate(late, 17) ^ rotate(late, 19) ^ (late >>> 10));
    }
    const first =
      h +
      (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) +
      ((e & f) ^ (~e & g)) +
      ROUND_CONSTANTS[round] +
      schedule[round];
    const second = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
    h = g;
    g = f;
    f = e;
    e = (d + first) | 0;
    d = c;
    c = b;
    b = a;
    a = (first + second) | 0;
  }
  [a, b, c, d, e, f, g, h].forEach((word, index) => (hash[index] = (hash[index] + word) | 0));
}

function rotate(word: number, bits: number): number {
  return (word >>> bits) | (word << (32 - bits));
}
