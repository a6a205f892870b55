/** PB-ADV packets and the Generic Provisioning PDUs in them (Mesh Protocol 5.2.1, 5.3.1). */

import { bigEndian, concatBytes, readBigEndian } from "../support/bytes.ts";

export const LINK_ID_SIZE = 4;
/** The Link ID and the Transaction Number. */
export const HEADER_SIZE = 5;

/** Whole first octets of Generic Provisioning PDUs. */
export const TRANSACTION_ACKNOWLEDGMENT = 0x01;
export const LINK_OPEN = 0x03;
export const LINK_ACK = 0x07;
export const LINK_CLOSE = 0x0b;

const FORMAT_CONTINUATION = 2;
const START_HEADER_SIZE = 4;
const MTU = 24;
const FIRST_SEGMENT_SIZE = MTU - START_HEADER_SIZE;
const LATER_SEGMENT_SIZE = MTU - 1;
/** Three segments hold the longest PDU, the Public Key. */
const LAST_SEGMENT_INDEX = 2;

/** The FCS of 3GPP TS 27.010: x^8 + x^2 + x + 1, least significant bit first. */
function frameCheckSequence(pdu: Uint8Array): number {
  let remainder = 0xff;
  for (let index = 0; index < pdu.length; index++) {
    remainder ^= pdu[index];
    for (let bit = 0; bit < 8; bit++) remainder = (remainder >> 1) ^ (remainder & 1 ? 0xe0 : 0);
  }
  return 0xff - remainder;
}

function lastIndexFor(length: number): number {
  return Math.floor((length - FIRST_SEGMENT_SIZE + LATER_SEGMENT_SIZE - 1) / LATER_SEGMENT_SIZE);
}

/** Gives the Transaction Start, and then the Transaction Continuations. */
export function segmentPdu(pdu: Uint8Array): Uint8Array[] {
  const segments = [
    concatBytes(
      [lastIndexFor(pdu.length) << 2],
      bigEndian(pdu.length, 2),
      [frameCheckSequence(pdu)],
      pdu.subarray(0, FIRST_SEGMENT_SIZE),
    ),
  ];
  for (let offset = FIRST_SEGMENT_SIZE; offset < pdu.length; offset += LATER_SEGMENT_SIZE) {
    const control = (segments.length << 2) | FORMAT_CONTINUATION;
    segments.push(concatBytes([control], pdu.subarray(offset, offset + LATER_SEGMENT_SIZE)));
  }
  return segments;
}

/** Collects one transaction. Segments may come in any order, as BlueZ's do. */
export class TransactionReassembly {
  private segments: (Uint8Array | undefined)[] = [];

  /** Takes a Transaction Start or Continuation. Gives the PDU once it is whole and checked. */
  add(segment: Uint8Array): Uint8Array | "incomplete" | "malformed" {
    const isStart = (segment[0] & FORMAT_CONTINUATION) === 0;
    const field = segment[0] >> 2;
    const isPlausible = isStart
      ? segment.length > START_HEADER_SIZE && field === lastIndexFor(readBigEndian(segment, 1, 2))
      : segment.length > 1 && field > 0;
    if (!isPlausible || field > LAST_SEGMENT_INDEX || segment.length > MTU) return "malformed";
    this.segments[isStart ? 0 : field] = segment;

    const start = this.segments[0];
    if (start === undefined) return "incomplete";
    const parts = [start.subarray(START_HEADER_SIZE)];
    let isFull = true;
    for (let index = 1; index <= start[0] >> 2; index++) {
      const continuation = this.segments[index];
      if (continuation === undefined) return "incomplete";
      isFull &&= this.segments[index - 1]!.length === MTU;
      parts.push(continuation.subarray(1));
    }
    // There is no telling which segment is the bad one, and the sender repeats them all.
    this.segments = [];
    const pdu = concatBytes(...parts);
    const fits = isFull && pdu.length === readBigEndian(start, 1, 2);
    return fits && frameCheckSequence(pdu) === start[3] ? pdu : "malformed";
  }
}
