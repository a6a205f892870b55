/** The arguments that many commands share. */

import { formatAddress } from "../core/address.ts";
import { KEY_SIZE } from "../core/keys/key-values.ts";
import {
  converted,
  integer,
  optional,
  paddedHex,
  type Parameter,
  parseInteger,
  parseText,
  secret,
  word,
} from "./parameter.ts";

/** A 16-bit address or identifier, whose range reads best in hex. */
export function identifier(name: string, low = 0, high = 0xffff): Parameter<number> {
  const expects = `a number from ${formatAddress(low)} to ${formatAddress(high)}`;
  return word(name, expects, (text) => parseInteger(text, low, high));
}

/** A word that begins like a number is never taken for a name. */
export function addressOrName(name: string, low: number, high: number): Parameter<number | string> {
  const expects = `a name, or an address from ${formatAddress(low)} to ${formatAddress(high)}`;
  return word<number | string>(name, expects, (text) =>
    /^-?\d/.test(text) ? parseInteger(text, low, high) : parseText(text),
  );
}

export const unicast = (name = "Addr"): Parameter<number> => identifier(name, 1, 0x7fff);
export const netKeyIndex = (name = "NetKeyIdx"): Parameter<number> => integer(name, 0, 0xfff);
export const appKeyIndex = (): Parameter<number> => integer("AppKeyIdx", 0, 0xfff);
export const octet = (name: string, note?: string): Parameter<number> =>
  integer(name, 0, 0xff, note);
export const uuid = (name = "UUID"): Parameter<Uint8Array> => paddedHex(name, 16);
export const key = (name: string): Parameter<Uint8Array | undefined> =>
  optional(secret(paddedHex(name, KEY_SIZE)));

export function addressOrAny(): Parameter<number | undefined> {
  const expects = "a number from 0x0001 to 0x7fff, or 0 for the lowest free one";
  const address = word("Addr", expects, (text) => parseInteger(text, 0, 0x7fff));
  return converted(address, (value) => value || undefined);
}
