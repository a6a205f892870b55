/** Private Network Identity and Private Node Identity (Mesh Protocol 7.2.2.2.4, 7.2.2.2.5). */

import type { Crypto } from "../../platform.ts";
import type { Feature } from "../core.ts";
import type { NetworkKey } from "../keys/subnets.ts";
import { IDENTITY_RANDOM_SIZE, identityHash } from "../proxy/service-data.ts";
import { bigEndian, concatBytes, equalBytes } from "../support/bytes.ts";
import { needs } from "./needs.ts";

/** Table 7.8 */
const PRIVATE_NETWORK_IDENTITY = 0x02;
const PRIVATE_NODE_IDENTITY = 0x03;
const RANDOM_OFFSET = 9;

/** The identity of the node with this address or, without one, of the network. */
export function encodePrivateIdentity(
  crypto: Crypto,
  key: NetworkKey,
  address: number | undefined,
  random: Uint8Array,
): Uint8Array {
  const type = typeFor(address);
  // The formula in 7.2.2.2.5 leaves the address out. Sample 8.6.4 has it.
  const block =
    address === undefined
      ? concatBytes(key.networkId, random)
      : concatBytes(new Uint8Array(5), [type], random, bigEndian(address, 2));
  return concatBytes([type], identityHash(crypto, key, block), random);
}

function typeFor(address: number | undefined): number {
  return address === undefined ? PRIVATE_NETWORK_IDENTITY : PRIVATE_NODE_IDENTITY;
}

/** Lets `node.proxyClient.connect` find proxies that advertise privately. */
export function privateProxyClient(): Feature {
  return {
    attach: (core) => {
      const beacons = needs("privateProxyClient()", "privateBeacons()", core.privateBeacons);
      core.proxyClientPrivacy = {
        beacons,
        identifies(data, key, address) {
          const random = data.subarray(RANDOM_OFFSET);
          if (data[0] !== typeFor(address) || random.length !== IDENTITY_RANDOM_SIZE) return false;
          const expected = encodePrivateIdentity(core.environment.crypto, key, address, random);
          return equalBytes(data, expected);
        },
      };
      return {};
    },
  };
}
