import type { Crypto } from "xs-mesh/porting";
import { ascii } from "./storage/store.ts";

/** Each purpose gives 16 octets of its own, which do not reveal the chip's identity. */
function derive(crypto: Crypto, chipId: Uint8Array, purpose: string): Uint8Array {
  const key = crypto.importKey(ascii(purpose));
  const result = crypto.cmac(key, chipId);
  crypto.destroyKey(key);
  return result;
}

/** With the version and variant of a random UUID (RFC 4122 4.4). */
export function deviceUuid(crypto: Crypto, chipId: Uint8Array): Uint8Array {
  const uuid = derive(crypto, chipId, "xs-mesh uuid   1");
  uuid[6] = 0x40 | (uuid[6] & 0x0f);
  uuid[8] = 0x80 | (uuid[8] & 0x3f);
  return uuid;
}

export function chipStorageKey(crypto: Crypto, chipId: Uint8Array): Uint8Array {
  return derive(crypto, chipId, "xs-mesh storage1");
}
