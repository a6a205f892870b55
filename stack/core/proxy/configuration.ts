/** Proxy configuration messages (Mesh Protocol 6.6). */

import type { Core } from "../core.ts";
import type { Credentials } from "../keys/credentials.ts";
import { MAXIMUM_NETWORK_PDU, TRANSPORT_OFFSET } from "../network/packet.ts";
import { bigEndian, concatBytes, readBigEndian } from "../support/bytes.ts";
import type { MeshError } from "../support/errors.ts";

/** Table 6.5 */
export const SET_FILTER_TYPE = 0x00;
export const ADD_ADDRESSES = 0x01;
export const REMOVE_ADDRESSES = 0x02;
export const FILTER_STATUS = 0x03;

/** Table 6.7 */
export const ACCEPT_LIST = 0x00;
export const REJECT_LIST = 0x01;

const PROXY_NONCE = 3;
/** CTL 1 and TTL 0. */
const CONTROL_OCTET = 0x80;

type Parts = Pick<Core, "environment" | "identity" | "credentials" | "iv" | "sequence" | "replay">;

export interface ConfigurationMessage {
  readonly opcode: number;
  readonly parameters: Uint8Array;
  readonly source: number;
  readonly credentials: Credentials;
}

export function sealConfiguration(
  { environment, identity, iv, sequence }: Parts,
  { nid, encryptionKey, privacyKey }: Credentials,
  opcode: number,
  parameters: ArrayLike<number>,
): Uint8Array | MeshError {
  const seq = sequence.take();
  if (typeof seq !== "number") return seq;
  const ivIndex = iv.transmitIndex;
  const clear = concatBytes(
    [((ivIndex & 1) << 7) | nid, CONTROL_OCTET],
    bigEndian(seq, 3),
    bigEndian(identity.address, 2),
    [0, 0, opcode],
    parameters,
  );
  const pdu = new Uint8Array(clear.length + 8);
  const { crypto } = environment;
  crypto.sealNetworkPdu(
    encryptionKey,
    privacyKey,
    PROXY_NONCE,
    ivIndex,
    clear,
    clear.length,
    pdu,
    0,
  );
  return pdu;
}

/** Undefined, and counted, for a message that is forged, malformed or replayed. */
export function openConfiguration(parts: Parts, pdu: Uint8Array): ConfigurationMessage | undefined {
  const { crypto, counters } = parts.environment;
  const ivIndex = parts.iv.index - ((parts.iv.index ^ (pdu[0] >> 7)) & 1);
  const clear = new Uint8Array(MAXIMUM_NETWORK_PDU);
  for (const credentials of parts.credentials.entries) {
    const { nid, encryptionKey, privacyKey, flooding } = credentials;
    if (ivIndex < 0 || nid !== (pdu[0] & 0x7f) || flooding !== undefined) continue;
    const length = crypto.openNetworkPdu(
      encryptionKey,
      privacyKey,
      PROXY_NONCE,
      ivIndex,
      pdu,
      pdu.length,
      clear,
    );
    if (length === 0) continue;
    const seq = readBigEndian(clear, 2, 3);
    const source = readBigEndian(clear, 5, 2);
    const isFromPeer = source > 0 && source < 0x8000 && !parts.identity.owns(source);
    if (clear[1] !== CONTROL_OCTET || readBigEndian(clear, 7, 2) !== 0 || !isFromPeer) {
      return void counters.malformed++;
    }
    if (!parts.replay.isFresh(source, ivIndex, seq)) return undefined;
    parts.replay.accept(source, ivIndex, seq, -1);
    const parameters = clear.subarray(TRANSPORT_OFFSET + 1, length);
    return { opcode: clear[TRANSPORT_OFFSET], parameters, source, credentials };
  }
  return void counters.unauthenticated++;
}
