/** The two file formats of libpcap, as far as they frame packets. */

export interface CaptureRecord {
  readonly linkType: number;
  /** Apart, since one number would lose the microseconds. Absent in a Simple Packet Block. */
  readonly stamp?: { readonly seconds: number; readonly fraction: number };
  readonly octets: Uint8Array;
}

/** Its result is whether the file was whole. */
type Records = Generator<CaptureRecord, boolean>;

/** The magic number says how many units a time stamp's second has. */
const PCAP_UNITS = new Map([
  [0xa1b2c3d4, 1e6],
  [0xa1b23c4d, 1e9],
]);
const PCAP_HEADER_SIZE = 24;
const RECORD_HEADER_SIZE = 16;

const SECTION_HEADER = 0x0a0d0d0a;
const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
const INTERFACE_DESCRIPTION = 1;
const OBSOLETE_PACKET = 2;
const SIMPLE_PACKET = 3;
const ENHANCED_PACKET = 6;
const OPTION_RESOLUTION = 9;
const OPTION_OFFSET = 14;
/** The type, and the length before and after the body. */
const BLOCK_FRAME_SIZE = 12;

/** Throws if it is another kind of file. */
export function readRecords(file: Uint8Array): Records {
  const view = new DataView(file.buffer, file.byteOffset, file.length);
  if (file.length >= PCAP_HEADER_SIZE) {
    if (view.getUint32(0) === SECTION_HEADER) return pcapngRecords(file, view);
    for (const littleEndian of [true, false]) {
      const units = PCAP_UNITS.get(view.getUint32(0, littleEndian));
      if (units !== undefined) return pcapRecords(file, view, littleEndian, units);
    }
  }
  throw new Error("It is not a pcap or pcapng file");
}

function* pcapRecords(
  file: Uint8Array,
  view: DataView,
  littleEndian: boolean,
  units: number,
): Records {
  const word = (offset: number): number => view.getUint32(offset, littleEndian);
  const linkType = word(20) & 0xffff;
  for (let offset = PCAP_HEADER_SIZE; offset < file.length;) {
    const start = offset + RECORD_HEADER_SIZE;
    const end = start > file.length ? Infinity : start + word(offset + 8);
    if (end > file.length) return false;
    const stamp = { seconds: word(offset), fraction: word(offset + 4) / units };
    yield { linkType, stamp, octets: file.subarray(start, end) };
    offset = end;
  }
  return true;
}

interface Interface {
  linkType: number;
  unitsPerSecond: bigint;
  offsetSeconds: number;
}

function* pcapngRecords(file: Uint8Array, view: DataView): Records {
  let littleEndian = true;
  let interfaces: Interface[] = [];
  let offset = 0;
  const word = (at: number): number => view.getUint32(offset + at, littleEndian);
  const half = (at: number): number => view.getUint16(offset + at, littleEndian);
  const check = (holds: boolean): void => {
    if (!holds) throw new Error(`The pcapng block at octet ${offset} is damaged`);
  };

  const describe = (length: number): Interface => {
    check(length >= 20);
    const found = { linkType: half(8), unitsPerSecond: 1_000_000n, offsetSeconds: 0 };
    for (let at = 16; at + 4 <= length - 4; at += 4 + ((half(at + 2) + 3) & ~3)) {
      const size = half(at + 2);
      check(at + 4 + size <= length - 4);
      if (half(at) === OPTION_RESOLUTION && size === 1) {
        const resolution = file[offset + at + 4];
        found.unitsPerSecond = (resolution & 0x80 ? 2n : 10n) ** BigInt(resolution & 0x7f);
      } else if (half(at) === OPTION_OFFSET && size === 8) {
        found.offsetSeconds = Number(view.getBigInt64(offset + at + 4, littleEndian));
      }
    }
    return found;
  };

  for (; offset < file.length; offset += word(4)) {
    if (offset + BLOCK_FRAME_SIZE > file.length) return false;
    const type = word(0);
    // Files that were joined have several sections, each with its own byte order and interfaces.
    if (type === SECTION_HEADER) {
      littleEndian = view.getUint32(offset + 8, true) === BYTE_ORDER_MAGIC;
      check(word(8) === BYTE_ORDER_MAGIC);
      interfaces = [];
    }
    const length = word(4);
    check(length >= BLOCK_FRAME_SIZE && length % 4 === 0);
    if (offset + length > file.length) return false;
    check(word(length - 4) === length);

    if (type === INTERFACE_DESCRIPTION) {
      interfaces.push(describe(length));
    } else if (type === SIMPLE_PACKET) {
      check(length >= 16 && interfaces.length > 0);
      const end = offset + Math.min(12 + word(8), length - 4);
      yield { linkType: interfaces[0].linkType, octets: file.subarray(offset + 12, end) };
    } else if (type === ENHANCED_PACKET || type === OBSOLETE_PACKET) {
      check(length >= 32 && word(20) <= length - 32);
      const source = interfaces[type === ENHANCED_PACKET ? word(8) : half(8)];
      check(source !== undefined);
      const { linkType, unitsPerSecond, offsetSeconds } = source;
      const units = (BigInt(word(12)) << 32n) | BigInt(word(16));
      const stamp = {
        seconds: Number(units / unitsPerSecond) + offsetSeconds,
        fraction: Number(units % unitsPerSecond) / Number(unitsPerSecond),
      };
      yield { linkType, stamp, octets: file.subarray(offset + 28, offset + 28 + word(20)) };
    }
  }
  return true;
}
