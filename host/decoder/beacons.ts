/** Mesh beacons (Mesh Protocol 3.10). */

import {
  decodeSecurityState,
  decodeUnprovisionedBeacon,
  openSecureBeacon,
  readBigEndian,
  SECURE_BEACON_LENGTH,
  SECURE_BEACON_TYPE,
  UNPROVISIONED_BEACON_TYPE,
} from "xs-mesh/wire";
import type { Decoded } from "./decoded.ts";
import type { Keyring } from "./keyring.ts";
import { applyLayout, customLayout, layout, unknownLayout, type Layout } from "./layout.ts";

const PRIVATE_BEACON_TYPE = 0x02;

/** The IV index of a Secure Network beacon that one of the keys authenticates. */
export function authenticIvIndex(keyring: Keyring, beacon: Uint8Array): number | undefined {
  if (beacon[0] !== SECURE_BEACON_TYPE || beacon.length !== SECURE_BEACON_LENGTH) return undefined;
  return keyring.netKeys
    .map((keys) => openSecureBeacon(keyring.crypto, keys, beacon))
    .find((state) => state !== undefined)?.ivIndex;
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
      return layout("Mesh Private beacon", { random: 13, obfuscatedData: 5, authenticationTag: 8 });
    default:
      return unknownLayout("Unknown beacon");
  }
}
