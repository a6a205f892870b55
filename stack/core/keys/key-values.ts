import type { Crypto, Key } from "../../platform.ts";
import { withKeyValue } from "../crypto/derivation.ts";
import { equalBytes } from "../support/bytes.ts";
import { checkRange } from "../support/errors.ts";

export const KEY_SIZE = 16;

export function checkKeyIndex(name: string, index: number): void {
  checkRange(name, index, 0, 0xfff);
}

export function keyHasValue(crypto: Crypto, key: Key, value: Uint8Array): boolean {
  return withKeyValue(crypto, key, (held) => equalBytes(held, value));
}
