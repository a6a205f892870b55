import type { Packet } from "./medium.ts";

const LINKTYPE_BLUETOOTH_LE_LL = 251;
const ADVERTISING_ACCESS_ADDRESS = 0x8e89bed6;
/** The PDU types, with TxAdd set for a random address. */
const ADV_IND = 0x40;
const ADV_NONCONN_IND = 0x42;

/** A pcap file with one link-layer packet for each advertising event. Time 0 is 1970. */
export function encodePcap(packets: readonly Packet[]): Uint8Array {
  const file: number[] = [];
  const put = (size: number, ...values: number[]): void => {
    for (const value of values) {
      for (let index = 0; index < size; index++) file.push((value >>> (8 * index)) & 0xff);
    }
  };
  put(4, 0xa1b2c3d4);
  put(2, 2, 4);
  put(4, 0, 0, 0xffff, LINKTYPE_BLUETOOTH_LE_LL);
  for (const { timeUs, address, data, connectable } of packets) {
    const pdu = [connectable ? ADV_IND : ADV_NONCONN_IND, 6 + data.length, ...address, ...data];
    const length = 4 + pdu.length + 3;
    put(4, Math.floor(timeUs / 1e6), timeUs % 1e6, length, length, ADVERTISING_ACCESS_ADDRESS);
    put(1, ...pdu);
    put(3, advertisingCrc(pdu));
  }
  return Uint8Array.from(file);
}

/** Core, Vol 6, B, 3.1.1. The preset 0x555555 and the polynomial are mirrored: bits go LSB first. */
export function advertisingCrc(pdu: Iterable<number>): number {
  let crc = 0xaaaaaa;
  for (const octet of pdu) {
    crc ^= octet;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0xda6000 : crc >>> 1;
  }
  return crc;
}
