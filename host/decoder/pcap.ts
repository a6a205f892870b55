const LINKTYPE_BLUETOOTH_LE_LL = 251;
const ADVERTISING_ACCESS_ADDRESS = 0x8e89bed6;
const ADV_NONCONN_IND = 0x2;
const FILE_HEADER_SIZE = 24;
const RECORD_HEADER_SIZE = 16;
/** The access address, the PDU's header and the sender's address. */
const DATA_OFFSET = 12;

const PCAPNG_MAGIC = 0x0a0d0d0a;
/** The magic number says how many units a time stamp's second has. */
const UNITS_PER_SECOND = new Map([
  [0xa1b2c3d4, 1e6],
  [0xa1b23c4d, 1e9],
]);

export interface CapturedAdvertisement {
  /** As Wireshark has them: the number from 1, and the seconds since the first packet. */
  readonly frame: number;
  readonly time: number;
  readonly data: Uint8Array;
}

export interface Capture {
  /** The ADV_NONCONN_IND packets, since no other kind may carry mesh traffic. */
  readonly advertisements: readonly CapturedAdvertisement[];
  /** The number of the packet in which the file ends too early. */
  readonly cutShortAt?: number;
}

/** Reads a pcap file of link-layer packets. Throws if it is another kind of file. */
export function readPcap(file: Uint8Array): Capture {
  const view = new DataView(file.buffer, file.byteOffset, file.length);
  const magic = (littleEndian: boolean): number =>
    file.length < FILE_HEADER_SIZE ? 0 : view.getUint32(0, littleEndian);
  if (magic(true) === PCAPNG_MAGIC) {
    throw new Error("It is a pcapng file: convert it with `editcap -F pcap IN OUT`");
  }
  const littleEndian = UNITS_PER_SECOND.has(magic(true));
  const units = UNITS_PER_SECOND.get(magic(littleEndian));
  if (units === undefined) throw new Error("It is not a pcap file");
  const word = (offset: number): number => view.getUint32(offset, littleEndian);
  const linkType = word(20) & 0xffff;
  if (linkType !== LINKTYPE_BLUETOOTH_LE_LL) {
    throw new Error(`Its link type is ${linkType}, not 251 (Bluetooth LE link layer)`);
  }

  const advertisements: CapturedAdvertisement[] = [];
  for (let offset = FILE_HEADER_SIZE, frame = 1; offset < file.length; frame++) {
    const start = offset + RECORD_HEADER_SIZE;
    const end = start > file.length ? Infinity : start + word(offset + 8);
    if (end > file.length) return { advertisements, cutShortAt: frame };
    if (
      end - start >= DATA_OFFSET &&
      view.getUint32(start, true) === ADVERTISING_ACCESS_ADDRESS &&
      (file[start + 4] & 0x0f) === ADV_NONCONN_IND
    ) {
      const seconds = word(offset) - word(FILE_HEADER_SIZE);
      const time = (seconds * units + word(offset + 4) - word(FILE_HEADER_SIZE + 4)) / units;
      const dataEnd = Math.min(end, start + 6 + file[start + 5]);
      const data = new Uint8Array(file.subarray(start + DATA_OFFSET, dataEnd));
      advertisements.push({ frame, time, data });
    }
    offset = end;
  }
  return { advertisements };
}
