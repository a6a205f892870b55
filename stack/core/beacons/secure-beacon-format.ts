/** The Secure Network beacon (Mesh Protocol 3.10.3). */

import type { Crypto } from "../../platform.ts";
import type { NetworkKey } from "../keys/subnets.ts";
import { bigEndian, concatBytes, equalBytes, readBigEndian } from "../support/bytes.ts";

export const SECURE_BEACON_TYPE = 0x01;
export const SECURE_BEACON_LENGTH = 22;

type BeaconKeys = Pick<NetworkKey, "networkId" | "beaconKey">;

/** What beacons, Friend Updates and provisioning data say of a subnet. */
export interface SecurityState {
  readonly keyRefresh: boolean;
  readonly ivUpdate: boolean;
  readonly ivIndex: number;
}

export function isSameState(first: SecurityState, second: SecurityState): boolean {
  return (
    first.ivIndex === second.ivIndex && encodeSecurityFlags(first) === encodeSecurityFlags(second)
  );
}

/** Table 3.80 */
export function encodeSecurityFlags(state: SecurityState): number {
  return (state.keyRefresh ? 1 : 0) | (state.ivUpdate ? 2 : 0);
}

export function decodeSecurityState(flags: number, ivIndex: number): SecurityState {
  return { keyRefresh: (flags & 1) !== 0, ivUpdate: (flags & 2) !== 0, ivIndex };
}

export function sealSecureBeacon(
  crypto: Crypto,
  keys: BeaconKeys,
  state: SecurityState,
): Uint8Array {
  const body = concatBytes(
    [encodeSecurityFlags(state)],
    keys.networkId,
    bigEndian(state.ivIndex, 4),
  );
  return concatBytes([SECURE_BEACON_TYPE], body, crypto.cmac(keys.beaconKey, body).subarray(0, 8));
}

/** Undefined if the beacon is not secured with these keys. */
export function openSecureBeacon(
  crypto: Crypto,
  keys: BeaconKeys,
  beacon: Uint8Array,
): SecurityState | undefined {
  if (!equalBytes(beacon.subarray(2, 10), keys.networkId)) return undefined;
  const authentication = crypto.cmac(keys.beaconKey, beacon.subarray(1, 14)).subarray(0, 8);
  if (!equalBytes(authentication, beacon.subarray(14))) return undefined;
  return decodeSecurityState(beacon[1], readBigEndian(beacon, 10, 4));
}
