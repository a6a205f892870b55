// Makes calls of the Crypto port that are written as JSON, so that one list serves Node and XS.

import { Random } from "../../../host/simulator/random.ts";
import * as derivation from "../../../stack/core/crypto/derivation.ts";
import { fromHex, toHex } from "./hex.ts";

/** A string is octets in hex. A `{ key }` or `{ privateKey }` is a handle of that value. */
export type Argument =
  | number
  | string
  | { text: string }
  | { zeros: number }
  | { key: string; destroyed?: boolean }
  | { privateKey: string; destroyed?: boolean };

/** The name is a method of the port or a function of derivation.ts. */
export type Call = readonly [name: string, ...Argument[]];

export const THROWS = "throws";

/** The argument that each of these writes to. It is part of the result. */
const OUTPUTS = { sealNetworkPdu: 6, openNetworkPdu: 6 };

export function makeCalls(createCrypto, calls: readonly Call[]): unknown[] {
  const random = new Random(1, 0);
  const crypto = createCrypto((length) => random.bytes(length));
  return calls.map(([name, ...written]) => {
    const values = written.map((argument) => decode(crypto, argument));
    const call = name in crypto ? crypto[name].bind(crypto) : derivation[name].bind(null, crypto);
    let result;
    try {
      result = call(...values);
    } catch {
      return THROWS;
    }
    return encode(name in OUTPUTS ? { length: result, output: values[OUTPUTS[name]] } : result);
  });
}

function decode(crypto, argument) {
  if (typeof argument === "number") return argument;
  if (typeof argument === "string") {
    // A view into a longer buffer, which shows a back end that ignores its offset or its length.
    return fromHex(`a5a5a5${argument}5a5a5a`).subarray(3, -3);
  }
  if ("text" in argument) return argument.text;
  if ("zeros" in argument) return new Uint8Array(argument.zeros);
  const handle =
    "key" in argument
      ? crypto.importKey(decode(crypto, argument.key))
      : crypto.createKeyPair(decode(crypto, argument.privateKey)).privateKey;
  if (argument.destroyed) crypto.destroyKey(handle);
  return handle;
}

/** A handle comes out as `{}`, unless it shows what it holds. */
function encode(result) {
  if (result instanceof Uint8Array) return toHex(result);
  if (typeof result !== "object") return result ?? null;
  return Object.fromEntries(Object.entries(result).map(([name, value]) => [name, encode(value)]));
}
