import {
  readBigEndian,
  SEGMENT_HEADER_SIZE,
  SEGMENTED_FLAG,
  segmentSize,
  SEQ_ZERO_MASK,
  seqAuthOf,
  type UpperPdu,
} from "#wire";
import type { Decoded } from "./decoded.ts";
import type { ClearPdu, NetworkHeader } from "./network.ts";

export interface Reassembled {
  /** With the message's SeqAuth as `seq`. */
  readonly header: NetworkHeader;
  readonly upper: UpperPdu;
  readonly segments: number;
}

interface Collection {
  readonly header: NetworkHeader;
  readonly parts: (Uint8Array | undefined)[];
}

/**
 * Puts segmented messages together (Mesh Protocol 3.5.3). Unlike a node, an onlooker has no timers
 * and no limits, and wants each message whatever its order.
 */
export class SegmentCollector {
  private readonly collections = new Map<string, Collection>();

  /** Gives a message once, at its last missing segment; or the rule that the segment breaks. */
  add({ header, control, transportPdu }: ClearPdu): Reassembled | string | undefined {
    const part = transportPdu.subarray(SEGMENT_HEADER_SIZE);
    if (part.length === 0) return "The segment is empty";
    const position = readBigEndian(transportPdu, 1, 3);
    const longMic = !control && position >= 0x800000;
    const seq = seqAuthOf(header.seq, (position >> 10) & SEQ_ZERO_MASK);
    const segO = (position >> 5) & 0x1f;
    const segN = position & 0x1f;
    if (seq < 0) return "SeqZero is ahead of the sequence number";
    if (segO > segN) return `SegO ${segO} is above SegN ${segN}`;
    if (segO < segN && part.length !== segmentSize(control)) {
      return "A segment that is not the last is short";
    }

    const { src, dst, ivIndex } = header;
    const id = [src, dst, ivIndex, seq, control, transportPdu[0], longMic, segN].join();
    const collection = this.collections.get(id) ?? {
      header: { ...header, seq },
      parts: new Array<undefined>(segN + 1).fill(undefined),
    };
    this.collections.set(id, collection);
    const parts = collection.parts;
    if (parts[segO] !== undefined) return undefined;
    parts[segO] = part;
    if (!parts.every((each) => each !== undefined)) return undefined;
    const bytes = new Uint8Array(Buffer.concat(parts));
    const upper = { header: transportPdu[0] & ~SEGMENTED_FLAG, longMic, bytes };
    return { header: collection.header, upper, segments: parts.length };
  }

  unfinished(): Decoded[] {
    return [...this.collections.values()]
      .filter(({ parts }) => parts.includes(undefined))
      .map(({ header, parts }) => ({
        kind: "segments",
        ...header,
        segments: parts.length,
        name: "Incomplete segmented message",
        fields: { missing: parts.flatMap((part, segO) => (part === undefined ? [segO] : [])) },
      }));
  }
}
