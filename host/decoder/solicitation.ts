/** The Solicitation PDU (Mesh Protocol 6.9.1). */

import { openSolicitation } from "#wire";
import { type Decoded, hexNumber } from "./decoded.ts";
import type { Keyring } from "./keyring.ts";

const PDU_SIZE = 17;

/** `pdu` is the Network PDU in the Service Data. The IV Index of a solicitation is always 0. */
export function decodeSolicitation(keyring: Keyring, pdu: Uint8Array): Decoded {
  const nid = pdu[0] & 0x7f;
  const candidates = keyring.credentialsFor(nid).filter(({ isFriendship }) => !isFriendship);
  for (const credentials of pdu.length === PDU_SIZE ? candidates : []) {
    const opened = openSolicitation(keyring.crypto, { ...credentials, nid }, pdu);
    if (opened === undefined) continue;
    const header = { src: opened.ssrc, dst: 0, seq: opened.sseq, ttl: 0, ivIndex: 0 };
    return { kind: "solicitation", ...header, name: "Solicitation PDU", fields: {} };
  }
  let problem = "The NID matches a network key, but the NetMIC is wrong";
  if (candidates.length === 0) problem = `No network key has NID ${hexNumber(nid, 2)}`;
  if (keyring.netKeys.length === 0) problem = "No network key was given";
  return { kind: "solicitation", name: "Undecrypted Solicitation PDU", fields: {}, problem };
}
