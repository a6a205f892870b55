/** The Unprovisioned Device beacon (Mesh Protocol 3.10.2). */

import type { Crypto } from "../../platform.ts";
import { s1 } from "../crypto/derivation.ts";
import { asciiBytes, bigEndian, concatBytes, readBigEndian } from "../support/bytes.ts";
import { MeshError } from "../support/errors.ts";
import { consistsOf } from "../support/text.ts";

export const UNPROVISIONED_BEACON_TYPE = 0x00;

export interface UnprovisionedBeacon {
  readonly uuid: Uint8Array;
  /** Where a person finds the device's OOB data: the bits of table 3.78. */
  readonly oobInformation: number;
  /** The first four octets of the hash of the device's URI, if it has one. */
  readonly uriHash?: Uint8Array;
}

/** The URI data type, whose first code point stands for the scheme; 0x01 for none. */
export function encodeUri(uri: string): Uint8Array {
  const colon = typeof uri === "string" ? uri.indexOf(":") : -1;
  const hasScheme =
    colon > 0 && consistsOf(uri[0], "AZaz") && consistsOf(uri.slice(0, colon), "AZaz09++-.");
  if (!hasScheme || !consistsOf(uri.slice(colon + 1), "!~")) {
    throw new MeshError("invalid-argument", "uri must have a scheme, and be ASCII without spaces");
  }
  if (uri.startsWith("https:")) return asciiBytes("\x17" + uri.slice(6));
  return asciiBytes(uri.startsWith("http:") ? "\x16" + uri.slice(5) : "\x01" + uri);
}

export function hashUri(crypto: Crypto, uriData: Uint8Array): Uint8Array {
  return s1(crypto, uriData).subarray(0, 4);
}

export function encodeUnprovisionedBeacon(beacon: UnprovisionedBeacon): Uint8Array {
  return concatBytes(
    [UNPROVISIONED_BEACON_TYPE],
    beacon.uuid,
    bigEndian(beacon.oobInformation, 2),
    beacon.uriHash ?? [],
  );
}

/** Undefined if the length is wrong. */
export function decodeUnprovisionedBeacon(payload: Uint8Array): UnprovisionedBeacon | undefined {
  if (payload.length !== 19 && payload.length !== 23) return undefined;
  const beacon = { uuid: payload.slice(1, 17), oobInformation: readBigEndian(payload, 17, 2) };
  return payload.length === 19 ? beacon : { ...beacon, uriHash: payload.slice(19) };
}
