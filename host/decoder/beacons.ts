/** Mesh beacons (Mesh Protocol 3.10). */

import {
  decodeSecurityState,
  decodeUnprovisionedBeacon,
  openPrivateBeacon,
  openSecureBeacon,
  PRIVATE_BEACON_LENGTH,
  PRIVATE_BEACON_TYPE,
  readBigEndian,
  SECURE_BEACON_LENGTH,
  SECURE_BEACON_TYPE,
  UNPROVISIONED_BEACON_TYPE,
} from "#wire";
import type { Decoded } from "./decoded.ts";
import type { Keyring } from "./keyring.ts";
import { applyLayout, customLayout, unknownLayout, type Layout } from "./layout.ts";

/** The IV index of a Secure Network or Mesh Private beacon that one of the keys authenticates. */
export function authenticIvIndex(keyring: Keyring, beacon: Uint8Array): number | undefined {
  if (beacon[0] === PRIVATE_BEACON_TYPE) return openPrivate(keyring, beacon)?.ivIndex;
  if (beacon[0] !== SECURE_BEACON_TYPE || beacon.length !== SECURE_BEACON_LENGTH) return undefined;
  return keyring.netKeys
    .map((keys) => openSecureBeacon(keyring.crypto, keys, beacon))
    .find((state) => state !== undefined)?.ivIndex;
}

/** What a Mesh Private beacon hides, with the Network ID of the key that opens it. */
function openPrivate({ netKeys, crypto }: Keyring, beacon: Uint8Array) {
  if (beacon.length !== PRIVATE_BEACON_LENGTH) return undefined;
  for (const { networkId, privateBeaconKey } of netKeys) {
    const state = openPrivateBeacon(crypto, privateBeaconKey, beacon);
    if (state !== undefined) return { networkId, ...state };
  }
  return undefined;
}

export function decodeBeacon(keyring: Keyring, beacon: Uint8Array): Decoded {
  return { kind: "beacon", ...applyLayout(layoutOf(keyring, beacon), beacon.subarray(1)) };
}

function layoutOf(keyring: Keyring, beacon: Uint8Array): Layout {
  switch (beacon[0]) {
    case UNPROVISIONED_BEACON_TYPE: {
      const fields = decodeUnprovisionedBeacon(beacon);
      return { name: "Unprovisioned Device beacon", read: () => fields && { ...fields } };
    }
    case SECURE_BEACON_TYPE:
      return customLayout(
        "Secure Network beacon",
        () => beacon.length === SECURE_BEACON_LENGTH,
        () => ({
          networkId: beacon.slice(2, 10),
          ...decodeSecurityState(beacon[1], readBigEndian(beacon, 10, 4)),
          authenticated: authenticIvIndex(keyring, beacon) !== undefined,
        }),
      );
    case PRIVATE_BEACON_TYPE:
      return customLayout(
        "Mesh Private beacon",
        () => beacon.length === PRIVATE_BEACON_LENGTH,
        () => {
          const opened = openPrivate(keyring, beacon);
          const closed = {
            obfuscatedData: beacon.slice(14, 19),
            authenticationTag: beacon.slice(19),
          };
          return {
            random: beacon.slice(1, 14),
            ...(opened ?? closed),
            authenticated: opened !== undefined,
          };
        },
      );
    default:
      return unknownLayout("Unknown beacon");
  }
}
