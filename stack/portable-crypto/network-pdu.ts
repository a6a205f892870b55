/** Encryption and obfuscation of a whole Network PDU (Mesh Protocol 3.9.7.2, 3.9.7.3). */

import type { Key, NetworkNonceType } from "../platform.ts";
import { checkRange } from "../core/support/errors.ts";
import { AesKey, BLOCK_SIZE } from "./aes.ts";
import { ccmOpen, ccmSeal, NONCE_SIZE } from "./ccm.ts";

const LONGEST_PDU = 29;
/** DST is the first encrypted field. The six octets before it are obfuscated. */
const DST_OFFSET = 7;
/** The header and one octet of transport PDU. */
const SHORTEST_CLEAR_PDU = 10;

export function sealNetworkPdu(
  encryptionKey: Key,
  privacyKey: Key,
  nonceType: NetworkNonceType,
  ivIndex: number,
  clear: Uint8Array,
  length: number,
  output: Uint8Array,
  offset: number,
): number {
  const encryption = AesKey.of(encryptionKey);
  const privacy = AesKey.of(privacyKey);
  const micSize = netMicSize(clear);
  checkRange("length", length, SHORTEST_CLEAR_PDU, Math.min(clear.length, LONGEST_PDU - micSize));
  checkRange("offset", offset, 0, output.length - length - micSize);

  const nonce = networkNonce(nonceType, clear, ivIndex);
  const sealed = ccmSeal(encryption, nonce, clear.slice(DST_OFFSET, length), micSize);
  output.set(toggleObfuscation(privacy, ivIndex, clear, sealed, 0), offset);
  output.set(sealed, offset + DST_OFFSET);
  return length + micSize;
}

export function openNetworkPdu(
  encryptionKey: Key,
  privacyKey: Key,
  nonceType: NetworkNonceType,
  ivIndex: number,
  pdu: Uint8Array,
  length: number,
  clear: Uint8Array,
): number {
  const encryption = AesKey.of(encryptionKey);
  const privacy = AesKey.of(privacyKey);
  checkRange("length", length, 0, pdu.length);
  checkRange("The length of clear", clear.length, LONGEST_PDU, 0x7fffffff);
  if (length < SHORTEST_CLEAR_PDU + 4 || length > LONGEST_PDU) return 0;

  const header = toggleObfuscation(privacy, ivIndex, pdu, pdu, DST_OFFSET);
  const micSize = netMicSize(header);
  if (length < SHORTEST_CLEAR_PDU + micSize) return 0;
  const nonce = networkNonce(nonceType, header, ivIndex);
  const plaintext = ccmOpen(encryption, nonce, pdu, DST_OFFSET, length, micSize);
  if (plaintext === undefined) return 0;
  clear.set(header);
  clear.set(plaintext, DST_OFFSET);
  return length - micSize;
}

function netMicSize(header: Uint8Array): number {
  return header[1] & 0x80 ? 8 : 4;
}

/** Mesh Protocol 3.9.5.1, 3.9.5.4 */
function networkNonce(type: NetworkNonceType, header: Uint8Array, ivIndex: number): Uint8Array {
  const nonce = new Uint8Array(NONCE_SIZE);
  nonce[0] = type;
  for (let index = type === 0 ? 1 : 2; index < DST_OFFSET; index++) nonce[index] = header[index];
  writeIvIndex(nonce, 9, ivIndex);
  return nonce;
}

/** Gives the first seven octets of `pdu`, with the PECB applied to all but IVI and NID. */
function toggleObfuscation(
  privacyKey: AesKey,
  ivIndex: number,
  pdu: Uint8Array,
  privacyRandom: Uint8Array,
  randomOffset: number,
): Uint8Array {
  const pecb = new Uint8Array(BLOCK_SIZE);
  writeIvIndex(pecb, 5, ivIndex);
  for (let index = 0; index < 7; index++) pecb[9 + index] = privacyRandom[randomOffset + index];
  privacyKey.encrypt(pecb);
  const header = new Uint8Array(DST_OFFSET);
  header[0] = pdu[0];
  for (let index = 1; index < DST_OFFSET; index++) header[index] = pdu[index] ^ pecb[index - 1];
  return header;
}

function writeIvIndex(bytes: Uint8Array, offset: number, ivIndex: number): void {
  for (let index = 0; index < 4; index++) bytes[offset + index] = ivIndex >> (24 - 8 * index);
}
