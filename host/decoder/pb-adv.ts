/** PB-ADV and the Provisioning PDUs in it (Mesh Protocol 5.3.1, 5.4.1). */

import {
  decodeCapabilities,
  decodeStart,
  LINK_ACK,
  LINK_CLOSE,
  LINK_ID_SIZE,
  LINK_OPEN,
  TRANSACTION_ACKNOWLEDGMENT,
  TransactionReassembly,
} from "#wire";
import { hex, type Decoded } from "./decoded.ts";
import { applyLayout, customLayout, layout, unknownLayout, type Layout } from "./layout.ts";

const UNSEGMENTED = new Map([
  [TRANSACTION_ACKNOWLEDGMENT, layout("Transaction Acknowledgment")],
  [LINK_OPEN, layout("Link Open", { uuid: 16 })],
  [LINK_ACK, layout("Link ACK")],
  [LINK_CLOSE, layout("Link Close", { reason: 1 })],
]);

/** The algorithm decides the size of a confirmation and of a random number. */
const isValueSize = (length: number): boolean => length === 16 || length === 32;

/** By type. */
const PROVISIONING_PDUS: readonly Layout[] = [
  layout("Provisioning Invite", { attentionDuration: 1 }),
  customLayout("Provisioning Capabilities", (length) => length === 11, decodeCapabilities),
  customLayout("Provisioning Start", (length) => length === 5, decodeStart),
  layout("Provisioning Public Key", { x: 32, y: 32 }),
  layout("Provisioning Input Complete"),
  customLayout("Provisioning Confirmation", isValueSize, (confirmation) => ({ confirmation })),
  customLayout("Provisioning Random", isValueSize, (random) => ({ random })),
  layout("Provisioning Data", { encryptedData: 25, mic: 8 }),
  layout("Provisioning Complete"),
  layout("Provisioning Failed", { errorCode: 1 }),
];

/** Follows any number of provisioning links. It expects each distinct packet once. */
export class PbAdvDecoder {
  private readonly transactions = new Map<string, TransactionReassembly>();

  /** Undefined while a transaction lacks segments. */
  decode(packet: Uint8Array): Decoded | undefined {
    const generic = packet.subarray(LINK_ID_SIZE + 1);
    if (generic.length === 0) return malformed("The packet is too short");
    const link = { linkId: packet.slice(0, LINK_ID_SIZE), transaction: packet[LINK_ID_SIZE] };
    const kind = "provisioning";
    // The lowest bit is clear in a Transaction Start and in a Transaction Continuation.
    if (generic[0] & 1) {
      const known = UNSEGMENTED.get(generic[0]) ?? unknownLayout("Unknown PB-ADV packet");
      return { kind, ...link, ...applyLayout(known, generic.subarray(1)) };
    }
    const id = hex(packet.subarray(0, LINK_ID_SIZE + 1));
    const reassembly = this.transactions.get(id) ?? new TransactionReassembly();
    this.transactions.set(id, reassembly);
    const pdu = reassembly.add(generic);
    if (pdu === "incomplete") return undefined;
    if (pdu === "malformed") {
      return { ...malformed("The transaction's segments, length and FCS disagree"), ...link };
    }
    const known = PROVISIONING_PDUS[pdu[0]] ?? unknownLayout("Unknown Provisioning PDU");
    return { kind, ...link, opcode: pdu[0], ...applyLayout(known, pdu.subarray(1)) };
  }
}

function malformed(problem: string): Decoded {
  return { kind: "provisioning", name: "Malformed PB-ADV packet", fields: {}, problem };
}
