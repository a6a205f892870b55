/** From a capture file to the advertisements in it. */

import { advertisingCrc } from "../simulator/pcap.ts";
import { type CaptureRecord, readRecords } from "./capture-files.ts";

const ADVERTISING_ACCESS_ADDRESS = 0x8e89bed6;
const ADV_NONCONN_IND = 0x2;
const PDU_OFFSET = 4;
/** The access address, the PDU's header and the sender's address. */
const DATA_OFFSET = 12;

/** What a sniffer puts before the link-layer packet. */
interface PseudoHeader {
  readonly size: number;
  /** Undefined if the sniffer does not say. */
  isCrcGood(octets: Uint8Array): boolean | undefined;
}

/** Each version of Nordic's header has this size, and its flags in this place. */
const NORDIC: PseudoHeader = { size: 17, isCrcGood: (octets) => (octets[8] & 1) === 1 };

/** By link type. */
const PSEUDO_HEADERS = new Map<number, PseudoHeader>([
  [251, { size: 0, isCrcGood: () => undefined }],
  // Bit 10 of its flags is "CRC checked", and bit 11 "CRC valid".
  [256, { size: 10, isCrcGood: (octets) => (octets[9] & 4 ? (octets[9] & 8) > 0 : undefined) }],
  [272, NORDIC],
  // A type for private use, which Nordic's sniffer wrote before it had one of its own.
  [157, NORDIC],
]);

export interface CapturedAdvertisement {
  /** As Wireshark has them: the number from 1, and the seconds since the first packet. */
  readonly frame: number;
  readonly time?: number;
  readonly data: Uint8Array;
  /** Its CRC is wrong. */
  readonly isDamaged?: boolean;
}

export interface Capture {
  /** The ADV_NONCONN_IND packets, since no other kind may carry mesh traffic. */
  readonly advertisements: readonly CapturedAdvertisement[];
  /** The number of the packet in which the file ends too early. */
  readonly cutShortAt?: number;
}

/** Reads a pcap or pcapng file of link-layer packets. Throws if it is another kind of file. */
export function readPcap(file: Uint8Array): Capture {
  const found: (CapturedAdvertisement & Checks)[] = [];
  const linkTypes = new Set<number>();
  const records = readRecords(file);
  let first: CaptureRecord["stamp"];
  let frame = 1;
  let next = records.next();
  for (; !next.done; next = records.next(), frame++) {
    const { linkType, stamp } = next.value;
    linkTypes.add(linkType);
    first ??= stamp;
    const advertisement = readAdvertisement(next.value);
    if (advertisement === undefined) continue;
    const seconds = stamp && stamp.seconds - first!.seconds + stamp.fraction - first!.fraction;
    found.push({ frame, time: seconds && Math.round(seconds * 1e9) / 1e9, ...advertisement });
  }
  if (linkTypes.size > 0 && ![...linkTypes].some((type) => PSEUDO_HEADERS.has(type))) {
    const wanted = "251 or 256 (Bluetooth LE link layer) or 272 (nRF Sniffer)";
    throw new Error(`Its link type is ${[...linkTypes][0]}, not ${wanted}`);
  }
  // Some tools fill the CRC in with anything. It counts only in a file where some are right.
  const hasCrcs = found.some(({ matchesCrc }) => matchesCrc);
  const advertisements = found.map(({ frame, time, data, isCrcGood, matchesCrc }) => {
    const isDamaged = isCrcGood === undefined ? hasCrcs && matchesCrc === false : !isCrcGood;
    return { frame, time, data, isDamaged };
  });
  return next.value ? { advertisements } : { advertisements, cutShortAt: frame };
}

interface Checks {
  readonly isCrcGood?: boolean;
  /** Undefined if the CRC was not captured. */
  readonly matchesCrc?: boolean;
}

function readAdvertisement({ linkType, octets }: CaptureRecord) {
  const header = PSEUDO_HEADERS.get(linkType);
  if (header === undefined || octets.length < header.size + DATA_OFFSET) return undefined;
  const packet = Buffer.from(octets.subarray(header.size));
  if (packet.readUInt32LE(0) !== ADVERTISING_ACCESS_ADDRESS) return undefined;
  if ((packet[PDU_OFFSET] & 0x0f) !== ADV_NONCONN_IND) return undefined;
  const end = PDU_OFFSET + 2 + packet[PDU_OFFSET + 1];
  const crc = end + 3 <= packet.length ? packet.readUIntLE(end, 3) : undefined;
  return {
    data: new Uint8Array(packet.subarray(DATA_OFFSET, end)),
    isCrcGood: header.isCrcGood(octets),
    matchesCrc:
      crc === undefined ? undefined : crc === advertisingCrc(packet.subarray(PDU_OFFSET, end)),
  };
}
