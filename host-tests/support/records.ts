// The checksum at the end of a stored record, taken from the end of a zlib stream.

import { deflateSync } from "node:zlib";

export const withChecksum = (octets: Uint8Array): Uint8Array =>
  Uint8Array.from([...octets, ...deflateSync(octets).subarray(-4)]);

export const withoutChecksum = (record: Uint8Array): Uint8Array => record.slice(0, -4);
