/** AES-CCM (RFC 3610) with a 13-octet nonce, which leaves two octets for the length. */

import { checkLength, checkRange, MeshError } from "../core/support/errors.ts";
import { type AesKey, BLOCK_SIZE } from "./aes.ts";

export const NONCE_SIZE = 13;

/** Longer additional data needs a longer length field, and the mesh has 16 octets at most. */
const LONGEST_ADDITIONAL_DATA = 0xfeff;

export function ccmSeal(
  key: AesKey,
  nonce: Uint8Array,
  plaintext: Uint8Array,
  micSize: number,
  additionalData?: Uint8Array,
): Uint8Array {
  checkParameters(nonce, plaintext.length, micSize, additionalData);
  const mic = authenticate(key, nonce, plaintext, micSize, additionalData);
  const sealed = new Uint8Array(plaintext.length + micSize);
  applyKeyStream(key, nonce, plaintext, 0, plaintext.length, sealed);
  for (let index = 0; index < micSize; index++) sealed[plaintext.length + index] = mic[index];
  return sealed;
}

export function ccmOpen(
  key: AesKey,
  nonce: Uint8Array,
  data: Uint8Array,
  start: number,
  end: number,
  micSize: number,
  additionalData?: Uint8Array,
): Uint8Array | undefined {
  checkRange("end", end, 0, data.length);
  checkRange("start", start, 0, end);
  const length = end - start - micSize;
  checkParameters(nonce, Math.max(length, 0), micSize, additionalData);
  if (length < 0) return undefined;

  const plaintext = new Uint8Array(length);
  applyKeyStream(key, nonce, data, start, length, plaintext);
  const mic = authenticate(key, nonce, plaintext, micSize, additionalData);
  let difference = 0;
  for (let index = 0; index < micSize; index++) {
    difference |= mic[index] ^ data[start + length + index];
  }
  return difference === 0 ? plaintext : undefined;
}

function checkParameters(
  nonce: Uint8Array,
  length: number,
  micSize: number,
  additionalData: Uint8Array | undefined,
): void {
  checkLength("A nonce", nonce, NONCE_SIZE);
  if (micSize !== 4 && micSize !== 8) {
    throw new MeshError("invalid-argument", `micSize must be 4 or 8, not ${micSize}`);
  }
  checkRange("The length of a message", length, 0, 0xffff);
  const additionalLength = additionalData?.length ?? 0;
  checkRange("The length of additional data", additionalLength, 0, LONGEST_ADDITIONAL_DATA);
}

/** The first block of the MAC and the counter blocks share this layout. */
function encryptNonceBlock(
  key: AesKey,
  flags: number,
  nonce: Uint8Array,
  count: number,
): Uint8Array {
  const block = new Uint8Array(BLOCK_SIZE);
  block[0] = flags;
  for (let index = 0; index < NONCE_SIZE; index++) block[1 + index] = nonce[index];
  block[14] = count >> 8;
  block[15] = count;
  key.encrypt(block);
  return block;
}

function applyKeyStream(
  key: AesKey,
  nonce: Uint8Array,
  input: Uint8Array,
  start: number,
  length: number,
  output: Uint8Array,
): void {
  for (let index = 0, counter = 1; index < length; counter++) {
    const stream = encryptNonceBlock(key, 1, nonce, counter);
    for (let column = 0; column < BLOCK_SIZE && index < length; column++, index++) {
      output[index] = input[start + index] ^ stream[column];
    }
  }
}

/** Gives a block that begins with the encrypted MIC. */
function authenticate(
  key: AesKey,
  nonce: Uint8Array,
  plaintext: Uint8Array,
  micSize: number,
  additionalData: Uint8Array | undefined,
): Uint8Array {
  const flags = (additionalData?.length ? 0x40 : 0) | ((micSize - 2) << 2) | 1;
  const mac = encryptNonceBlock(key, flags, nonce, plaintext.length);
  if (additionalData?.length) {
    mac[0] ^= additionalData.length >> 8;
    mac[1] ^= additionalData.length;
    absorb(key, mac, 2, additionalData);
  }
  absorb(key, mac, 0, plaintext);
  const stream = encryptNonceBlock(key, 1, nonce, 0);
  for (let index = 0; index < micSize; index++) mac[index] ^= stream[index];
  return mac;
}

/** Chains `data`, padded with zeros, into a MAC whose current block has `filled` octets. */
function absorb(key: AesKey, mac: Uint8Array, filled: number, data: Uint8Array): void {
  for (let index = 0; index < data.length; index++) {
    mac[filled++] ^= data[index];
    if (filled === BLOCK_SIZE || index === data.length - 1) {
      key.encrypt(mac);
      filled = 0;
    }
  }
}
