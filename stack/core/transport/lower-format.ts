/** Lower Transport PDUs (Mesh Protocol 3.5.2). */

import { bigEndian, concatBytes } from "../support/bytes.ts";

/** In the first octet, whose other bits are AKF and AID, or a control opcode. */
export const SEGMENTED_FLAG = 0x80;
export const APPLICATION_KEY_FLAG = 0x40;

export const SEGMENT_HEADER_SIZE = 4;
export const SEQ_ZERO_MASK = 0x1fff;
export const MAXIMUM_UNSEGMENTED_ACCESS = 11;
export const SEGMENT_ACKNOWLEDGMENT = 0x00;
export const SEGMENT_ACKNOWLEDGMENT_SIZE = 7;

export function segmentSize(control: boolean): number {
  return control ? 8 : 12;
}

/** The AckedSegments value that stands for a whole message. */
export function allSegments(segN: number): number {
  return (-1 >>> (31 - segN)) | 0;
}

/** The sequence number of a message's first segment (3.5.3.1). Negative if there can be none. */
export function seqAuthOf(seq: number, seqZero: number): number {
  return seq - ((seq - seqZero) & SEQ_ZERO_MASK);
}

export interface UpperPdu {
  /** AKF and AID, or a control opcode. */
  readonly header: number;
  readonly longMic: boolean;
  readonly bytes: Uint8Array;
}

export function lastSegmentOf(pdu: UpperPdu, control: boolean): number {
  return Math.ceil(pdu.bytes.length / segmentSize(control)) - 1;
}

export function encodeSegment(
  pdu: UpperPdu,
  control: boolean,
  seqAuth: number,
  segO: number,
): Uint8Array {
  const size = segmentSize(control);
  const position =
    (pdu.longMic ? 0x800000 : 0) |
    ((seqAuth & SEQ_ZERO_MASK) << 10) |
    (segO << 5) |
    lastSegmentOf(pdu, control);
  const segment = pdu.bytes.subarray(segO * size, (segO + 1) * size);
  return concatBytes([SEGMENTED_FLAG | pdu.header], bigEndian(position, 3), segment);
}

export function encodeSegmentAcknowledgment(
  seqAuth: number,
  ackedSegments: number,
  isOnBehalf: boolean,
): Uint8Array {
  const header = (isOnBehalf ? 0x8000 : 0) | ((seqAuth & SEQ_ZERO_MASK) << 2);
  return concatBytes([SEGMENT_ACKNOWLEDGMENT], bigEndian(header, 2), bigEndian(ackedSegments, 4));
}
