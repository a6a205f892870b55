/** Salts and key derivation (Mesh Protocol 3.9.2), over the Crypto port. */

import type { Crypto, Key } from "../../platform.ts";
import { asciiBytes, concatBytes } from "../support/bytes.ts";

/** Turns derived octets into a handle, and wipes them. */
export function adoptKey(crypto: Crypto, value: Uint8Array): Key {
  const key = crypto.importKey(value);
  value.fill(0);
  return key;
}

/** Lends a key's octets to `use`, and wipes them afterwards. */
export function withKeyValue<Result>(
  crypto: Crypto,
  key: Key,
  use: (value: Uint8Array) => Result,
): Result {
  const value = crypto.exportKey(key);
  const result = use(value);
  value.fill(0);
  return result;
}

export function cmac(crypto: Crypto, keyValue: Uint8Array, message: Uint8Array): Uint8Array {
  const key = crypto.importKey(keyValue);
  const result = crypto.cmac(key, message);
  crypto.destroyKey(key);
  return result;
}

export function s1(crypto: Crypto, message: Uint8Array | string): Uint8Array {
  const octets = typeof message === "string" ? asciiBytes(message) : message;
  return cmac(crypto, new Uint8Array(16), octets);
}

export function s2(crypto: Crypto, message: Uint8Array): Uint8Array {
  return crypto.hmacSha256(new Uint8Array(32), message);
}

export function k1(crypto: Crypto, n: Uint8Array, salt: Uint8Array, p: Uint8Array): Uint8Array {
  return cmac(crypto, cmac(crypto, salt, n), p);
}

export function k2(
  crypto: Crypto,
  n: Uint8Array,
  p: ArrayLike<number>,
): { nid: number; encryptionKey: Uint8Array; privacyKey: Uint8Array } {
  const t = cmac(crypto, s1(crypto, "smk2"), n);
  const t1 = cmac(crypto, t, concatBytes(p, [1]));
  const t2 = cmac(crypto, t, concatBytes(t1, p, [2]));
  const t3 = cmac(crypto, t, concatBytes(t2, p, [3]));
  return { nid: t1[15] & 0x7f, encryptionKey: t2, privacyKey: t3 };
}

/** The Network ID. */
export function k3(crypto: Crypto, n: Uint8Array): Uint8Array {
  return k1(crypto, n, s1(crypto, "smk3"), asciiBytes("id64\x01")).slice(8);
}

/** The AID. */
export function k4(crypto: Crypto, n: Uint8Array): number {
  return k1(crypto, n, s1(crypto, "smk4"), asciiBytes("id6\x01"))[15] & 0x3f;
}

export function k5(crypto: Crypto, n: Uint8Array, salt: Uint8Array, p: Uint8Array): Uint8Array {
  return crypto.hmacSha256(crypto.hmacSha256(salt, n), p);
}

/** The beacon key ("nkbk"), identity key ("nkik") or private beacon key ("nkpk") of 3.9.6.3. */
export function deriveFromNetKey(
  crypto: Crypto,
  netKey: Uint8Array,
  salt: "nkbk" | "nkik" | "nkpk",
): Uint8Array {
  return k1(crypto, netKey, s1(crypto, salt), asciiBytes("id128\x01"));
}

/** Mesh Protocol 3.4.2.3 */
export function virtualAddress(crypto: Crypto, label: Uint8Array): number {
  const hash = cmac(crypto, s1(crypto, "vtad"), label);
  return 0x8000 | ((hash[14] & 0x3f) << 8) | hash[15];
}
