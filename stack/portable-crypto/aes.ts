/** AES-128 encryption (FIPS 197). Columns are 32-bit words with row 0 in the low octet. */

import type { Key } from "../platform.ts";
import { checkLength, MeshError } from "../core/support/errors.ts";

export const BLOCK_SIZE = 16;

const ROUND_KEY_WORDS = 44;

/**
 * For each octet, its S-box value s times the first column of MixColumns: 2s, s, s, 3s. It is
 * computed for each Crypto, since a preloaded module cannot hold a typed array.
 */
export function createRoundTable(): Int32Array {
  // 3 generates the field, so the inverse of its nth power is its (255 - n)th.
  const powers = new Uint8Array(256);
  for (let exponent = 0, power = 1; exponent < 256; exponent++, power ^= double(power)) {
    powers[exponent] = power;
  }
  const table = new Int32Array(256);
  const enter = (octet: number, inverse: number) => {
    const spread = inverse ^ (inverse << 1) ^ (inverse << 2) ^ (inverse << 3) ^ (inverse << 4);
    const s = (spread ^ (spread >> 8) ^ 0x63) & 0xff;
    table[octet] = double(s) | (s << 8) | (s << 16) | ((double(s) ^ s) << 24);
  };
  enter(0, 0);
  for (let exponent = 0; exponent < 255; exponent++) {
    enter(powers[exponent], powers[255 - exponent]);
  }
  return table;
}

/** The members are private to the language, so that no logger can print them. */
export class AesKey implements Key {
  declare readonly handleOf?: "AES-128 key";
  readonly #table: Int32Array;
  readonly #roundKeys = new Int32Array(ROUND_KEY_WORDS);
  #destroyed = false;

  constructor(table: Int32Array, value: Uint8Array) {
    checkLength("A key", value, BLOCK_SIZE);
    this.#table = table;
    const words = this.#roundKeys;
    for (let index = 0; index < 4; index++) words[index] = readColumn(value, 4 * index);
    for (let index = 4, constant = 1; index < ROUND_KEY_WORDS; index++) {
      let word = words[index - 1];
      if (index % 4 === 0) {
        word = (word >>> 8) | (word << 24);
        word = substitute(table, word, word, word, word) ^ constant;
        constant = double(constant);
      }
      words[index] = words[index - 4] ^ word;
    }
  }

  static of(handle: unknown): AesKey {
    if (handle instanceof AesKey && !handle.#destroyed) return handle;
    throw new MeshError("invalid-argument", "The key was destroyed, or is not an AES key");
  }

  export(): Uint8Array {
    const value = new Uint8Array(BLOCK_SIZE);
    for (let index = 0; index < 4; index++) writeColumn(value, 4 * index, this.#roundKeys[index]);
    return value;
  }

  destroy(): void {
    this.#roundKeys.fill(0);
    this.#destroyed = true;
  }

  /** Encrypts one block in place. */
  encrypt(block: Uint8Array): void {
    const table = this.#table;
    const words = this.#roundKeys;
    let a = readColumn(block, 0) ^ words[0];
    let b = readColumn(block, 4) ^ words[1];
    let c = readColumn(block, 8) ^ words[2];
    let d = readColumn(block, 12) ^ words[3];
    for (let index = 4; index < 40; index += 4) {
      const nextA = mix(table, a, b, c, d) ^ words[index];
      const nextB = mix(table, b, c, d, a) ^ words[index + 1];
      const nextC = mix(table, c, d, a, b) ^ words[index + 2];
      d = mix(table, d, a, b, c) ^ words[index + 3];
      a = nextA;
      b = nextB;
      c = nextC;
    }
    writeColumn(block, 0, substitute(table, a, b, c, d) ^ words[40]);
    writeColumn(block, 4, substitute(table, b, c, d, a) ^ words[41]);
    writeColumn(block, 8, substitute(table, c, d, a, b) ^ words[42]);
    writeColumn(block, 12, substitute(table, d, a, b, c) ^ words[43]);
  }
}

/** Multiplies by x in GF(2^8). */
function double(octet: number): number {
  return (octet << 1) ^ ((octet >> 7) * 0x11b);
}

/** One column of a round. ShiftRows takes its row n from the nth of the four columns. */
function mix(table: Int32Array, a: number, b: number, c: number, d: number): number {
  const row1 = table[(b >> 8) & 0xff];
  const row2 = table[(c >> 16) & 0xff];
  const row3 = table[d >>> 24];
  return (
    table[a & 0xff] ^
    ((row1 << 8) | (row1 >>> 24)) ^
    ((row2 << 16) | (row2 >>> 16)) ^
    ((row3 << 24) | (row3 >>> 8))
  );
}

/** The same without MixColumns. */
function substitute(table: Int32Array, a: number, b: number, c: number, d: number): number {
  return (
    ((table[a & 0xff] >> 8) & 0xff) |
    (table[(b >> 8) & 0xff] & 0xff00) |
    (table[(c >> 16) & 0xff] & 0xff0000) |
    ((table[d >>> 24] & 0xff0000) << 8)
  );
}

function readColumn(bytes: Uint8Array, offset: number): number {
  return (
    bytes[offset] | (bytes[offset + 1] << 8) | (bytes[offset + 2] << 16) | (bytes[offset + 3] << 24)
  );
}

function writeColumn(bytes: Uint8Array, offset: number, column: number): void {
  bytes[offset] = column;
  bytes[offset + 1] = column >> 8;
  bytes[offset + 2] = column >> 16;
  bytes[offset + 3] = column >> 24;
}
