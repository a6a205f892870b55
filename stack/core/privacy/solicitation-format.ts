/**
 * The Solicitation PDU (Mesh Protocol 6.9.1): a Network PDU with no transport PDU and an IV Index of
 * 0. That is shorter than the Crypto port takes as a Network PDU, so it is secured here.
 */

import type { Crypto } from "../../platform.ts";
import { UNASSIGNED_ADDRESS } from "../address.ts";
import { SOLICITATION_SERVICE } from "../bearer/advertising-data.ts";
import type { Credentials } from "../keys/credentials.ts";
import { encodeServiceAdvertising } from "../proxy/service-data.ts";
import { bigEndian, concatBytes, readBigEndian } from "../support/bytes.ts";

/** Table 6.18 */
const WITH_REPLAY_PROTECTION = 0x00;
const NONCE_TYPE = 0x04;
/** CTL 1, TTL 0 */
const CONTROL = 0x80;
const DST_OFFSET = 7;
const MIC_SIZE = 8;

export interface Solicitation {
  readonly ssrc: number;
  readonly sseq: number;
}

/** Gives the whole advertising data. */
export function sealSolicitation(
  crypto: Crypto,
  credentials: Credentials,
  { ssrc, sseq }: Solicitation,
): Uint8Array {
  const header = concatBytes([CONTROL], bigEndian(sseq, 3), bigEndian(ssrc, 2));
  const destination = bigEndian(UNASSIGNED_ADDRESS, 2);
  const sealed = crypto.ccmSeal(credentials.encryptionKey, nonceOf(header), destination, MIC_SIZE);
  const obfuscated = toggleObfuscation(crypto, credentials, header, sealed);
  const data = concatBytes([WITH_REPLAY_PROTECTION, credentials.nid], obfuscated, sealed);
  return encodeServiceAdvertising(SOLICITATION_SERVICE, data);
}

/** Undefined unless the Network PDU has these credentials, and the IVI, CTL and TTL of its kind. */
export function openSolicitation(
  crypto: Crypto,
  credentials: Pick<Credentials, "nid" | "encryptionKey" | "privacyKey">,
  pdu: Uint8Array,
): Solicitation | undefined {
  if (pdu[0] !== credentials.nid) return undefined;
  const sealed = pdu.subarray(DST_OFFSET);
  const header = toggleObfuscation(crypto, credentials, pdu.subarray(1, DST_OFFSET), sealed);
  if (header[0] !== CONTROL) return undefined;
  const key = credentials.encryptionKey;
  if (!crypto.ccmOpen(key, nonceOf(header), sealed, 0, sealed.length, MIC_SIZE)) return undefined;
  return { sseq: readBigEndian(header, 1, 3), ssrc: readBigEndian(header, 4, 2) };
}

/** Mesh Protocol 3.9.5.5 */
function nonceOf(header: Uint8Array): Uint8Array {
  return concatBytes([NONCE_TYPE, 0], header.subarray(1), new Uint8Array(6));
}

/** Mesh Protocol 3.9.7.3 */
function toggleObfuscation(
  crypto: Crypto,
  { privacyKey }: Pick<Credentials, "privacyKey">,
  header: Uint8Array,
  sealed: Uint8Array,
): Uint8Array {
  const pecb = crypto.encryptBlock(privacyKey, concatBytes(new Uint8Array(9), sealed.slice(0, 7)));
  return header.map((octet, index) => octet ^ pecb[index]);
}
