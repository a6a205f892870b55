/** The connectable advertising of the two services (Mesh Protocol 7.1.2.2.1, 7.2.2.2). */

import type { Crypto } from "../../platform.ts";
import {
  AD_SERVICE_DATA,
  buildAdvertisingData,
  MAXIMUM_ADVERTISING_DATA,
} from "../bearer/advertising-data.ts";
import { adoptKey, deriveFromNetKey, withKeyValue } from "../crypto/derivation.ts";
import type { NetworkKey } from "../keys/subnets.ts";
import type { UnprovisionedBeacon } from "../provisioning/unprovisioned-beacon.ts";
import { asciiBytes, bigEndian, concatBytes, equalBytes } from "../support/bytes.ts";
import { MeshError } from "../support/errors.ts";
import { consistsOf } from "../support/text.ts";

export const PROVISIONING_SERVICE = 0x1827;
export const PROXY_SERVICE = 0x1828;

const AD_FLAGS = 0x01;
const AD_SERVICE_UUIDS = 0x03;
const AD_LOCAL_NAME = 0x09;
/** LE General Discoverable Mode, and no BR/EDR. */
const FLAGS = 0x06;

/** Table 7.8 */
const NETWORK_ID = 0x00;
const NODE_IDENTITY = 0x01;
export const IDENTITY_RANDOM_SIZE = 8;

/** Tables 6.16, 7.2 and 7.6 */
export function encodeServiceAdvertising(service: number, data: Uint8Array): Uint8Array {
  const uuid = Uint8Array.of(service, service >> 8);
  return buildAdvertisingData(
    { type: AD_FLAGS, payload: Uint8Array.of(FLAGS) },
    { type: AD_SERVICE_UUIDS, payload: uuid },
    { type: AD_SERVICE_DATA, payload: concatBytes(uuid, data) },
  );
}

export function encodeScanResponse(name: string | undefined): Uint8Array {
  if (name === undefined) return new Uint8Array(0);
  const longest = MAXIMUM_ADVERTISING_DATA - 2;
  if (typeof name !== "string" || !consistsOf(name, " ~") || name.length > longest) {
    throw new MeshError("invalid-argument", `name must be 1 to ${longest} ASCII characters`);
  }
  return buildAdvertisingData({ type: AD_LOCAL_NAME, payload: asciiBytes(name) });
}

/** Table 7.3. Unlike in the beacon, the OOB Information is little-endian. */
export function encodeUnprovisioned({ uuid, oobInformation }: UnprovisionedBeacon): Uint8Array {
  return concatBytes(uuid, [oobInformation & 0xff, oobInformation >> 8]);
}

/** Undefined if the length is wrong. */
export function decodeUnprovisioned(data: Uint8Array): UnprovisionedBeacon | undefined {
  if (data.length !== 18) return undefined;
  return { uuid: data.slice(0, 16), oobInformation: data[16] | (data[17] << 8) };
}

/** Table 7.11 */
export function encodeNetworkId(key: NetworkKey): Uint8Array {
  return concatBytes([NETWORK_ID], key.networkId);
}

/** Table 7.12 */
export function encodeNodeIdentity(
  crypto: Crypto,
  key: NetworkKey,
  address: number,
  random: Uint8Array,
): Uint8Array {
  const block = concatBytes(new Uint8Array(6), random, bigEndian(address, 2));
  return concatBytes([NODE_IDENTITY], identityHash(crypto, key, block), random);
}

/** Whether it is the Node Identity of this address or, without one, the Network ID. */
export function identifies(
  crypto: Crypto,
  data: Uint8Array,
  key: NetworkKey,
  address: number | undefined,
): boolean {
  if (address === undefined) return equalBytes(data, encodeNetworkId(key));
  if (data[0] !== NODE_IDENTITY || data.length !== 17) return false;
  return equalBytes(data, encodeNodeIdentity(crypto, key, address, data.subarray(9)));
}

/** The identity key is needed so rarely that it is derived each time, and takes no memory. */
export function identityHash(crypto: Crypto, key: NetworkKey, block: Uint8Array): Uint8Array {
  const value = withKeyValue(crypto, key.key, (netKey) => deriveFromNetKey(crypto, netKey, "nkik"));
  const identityKey = adoptKey(crypto, value);
  const hash = crypto.encryptBlock(identityKey, block).subarray(8);
  crypto.destroyKey(identityKey);
  return hash;
}
