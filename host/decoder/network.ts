import { MAXIMUM_NETWORK_PDU, readBigEndian, TRANSPORT_OFFSET } from "#wire";
import { hexNumber } from "./decoded.ts";
import type { Keyring } from "./keyring.ts";

export const SHORTEST_NETWORK_PDU = 14;

export interface NetworkHeader {
  readonly src: number;
  readonly dst: number;
  readonly seq: number;
  readonly ttl: number;
  readonly ivIndex: number;
  readonly credentials?: "friendship";
}

/** A Network PDU in the clear (Mesh Protocol 3.4.4). */
export interface ClearPdu {
  readonly header: NetworkHeader;
  readonly control: boolean;
  readonly transportPdu: Uint8Array;
}

/** Gives the PDU in the clear, or the reason why it did not decrypt. */
export function openNetworkPdu(keyring: Keyring, pdu: Uint8Array): ClearPdu | string {
  if (pdu.length < SHORTEST_NETWORK_PDU || pdu.length > MAXIMUM_NETWORK_PDU) {
    return `A network PDU has ${SHORTEST_NETWORK_PDU} to ${MAXIMUM_NETWORK_PDU} octets, not ${pdu.length}`;
  }
  if (keyring.netKeys.length === 0) return "No network key was given";
  const nid = pdu[0] & 0x7f;
  const candidates = keyring.credentialsFor(nid);
  if (candidates.length === 0) {
    return `No network key has NID ${hexNumber(nid, 2)}: it is another subnet's, a new key's after a Key Refresh, or a friendship's whose Friend Request and Offer are missing`;
  }
  const ivIndexes = keyring.ivIndexesFor(pdu[0] >> 7);
  const clear = new Uint8Array(MAXIMUM_NETWORK_PDU);
  for (const { encryptionKey, privacyKey, isFriendship } of candidates) {
    for (const ivIndex of ivIndexes) {
      const length = keyring.crypto.openNetworkPdu(
        encryptionKey,
        privacyKey,
        0,
        ivIndex,
        pdu,
        pdu.length,
        clear,
      );
      if (length === 0) continue;
      keyring.provenIvIndexes.add(ivIndex);
      const header: NetworkHeader = {
        src: readBigEndian(clear, 5, 2),
        dst: readBigEndian(clear, 7, 2),
        seq: readBigEndian(clear, 2, 3),
        ttl: clear[1] & 0x7f,
        ivIndex,
        ...(isFriendship && { credentials: "friendship" }),
      };
      const transportPdu = clear.subarray(TRANSPORT_OFFSET, length);
      return { header, control: clear[1] >= 0x80, transportPdu };
    }
  }
  const tried = ivIndexes.map((ivIndex) => hexNumber(ivIndex, 8)).join(" or ");
  return `The NID matches a network key, but the NetMIC is wrong with IV index ${tried}: the IV index or the key is another, or the PDU is damaged`;
}
