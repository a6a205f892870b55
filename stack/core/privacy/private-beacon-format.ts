/** The Mesh Private beacon (Mesh Protocol 3.10.4). Its security function is AES-CCM written out. */

import type { Crypto, Key } from "../../platform.ts";
import {
  decodeSecurityState,
  encodeSecurityFlags,
  type SecurityState,
} from "../beacons/secure-beacon-format.ts";
import { bigEndian, concatBytes, readBigEndian } from "../support/bytes.ts";

export const PRIVATE_BEACON_TYPE = 0x02;
export const PRIVATE_BEACON_LENGTH = 27;

const RANDOM_SIZE = 13;
const DATA_OFFSET = 1 + RANDOM_SIZE;
const TAG_SIZE = 8;

/** Each call draws a new Random. */
export function sealPrivateBeacon(crypto: Crypto, key: Key, state: SecurityState): Uint8Array {
  const random = crypto.random(RANDOM_SIZE);
  const data = concatBytes([encodeSecurityFlags(state)], bigEndian(state.ivIndex, 4));
  return concatBytes([PRIVATE_BEACON_TYPE], random, crypto.ccmSeal(key, random, data, TAG_SIZE));
}

/** Undefined if the beacon is not secured with this PrivateBeaconKey. */
export function openPrivateBeacon(
  crypto: Crypto,
  key: Key,
  beacon: Uint8Array,
): SecurityState | undefined {
  const random = beacon.subarray(1, DATA_OFFSET);
  const data = crypto.ccmOpen(key, random, beacon, DATA_OFFSET, PRIVATE_BEACON_LENGTH, TAG_SIZE);
  return data && decodeSecurityState(data[0], readBigEndian(data, 1, 4));
}
