/** The values that authenticate provisioning out of band (Mesh Protocol 5.4.2.4). */

import type { Crypto } from "../../platform.ts";
import { asciiBytes, bigEndian } from "../support/bytes.ts";
import { checkRange, MeshError } from "../support/errors.ts";
import { consistsOf } from "../support/text.ts";
import { METHOD_OUTPUT, type OobCapability, type Start } from "./pdus.ts";

/** In the order of their codes (tables 5.32 and 5.34). */
export const OUTPUT_ACTIONS = Object.freeze([
  "blink",
  "beep",
  "vibrate",
  "numeric",
  "alphanumeric",
] as const);
export const INPUT_ACTIONS = Object.freeze(["push", "twist", "numeric", "alphanumeric"] as const);
export const LARGEST_OOB_SIZE = 8;

export type OutputAction = (typeof OUTPUT_ACTIONS)[number];
export type InputAction = (typeof INPUT_ACTIONS)[number];

/** The data types Binary, Numeric and Alphanumeric. A string is ASCII text, never hex. */
export type StaticOob = Uint8Array | number | string;

export interface OobRequest<Action = OutputAction | InputAction> {
  readonly action: Action;
  /** The number of digits or characters. */
  readonly size: number;
}

export interface OobDisplay<Action = OutputAction | InputAction> extends OobRequest<Action> {
  /** A string for "alphanumeric", otherwise a number. */
  readonly value: number | string;
}

export function checkStaticOob(value: StaticOob): void {
  const isValid =
    typeof value === "number"
      ? value === value >>> 0
      : typeof value === "string"
        ? consistsOf(value, " ~") && value.length <= 32
        : value instanceof Uint8Array && value.length > 0 && value.length <= 32;
  if (!isValid) {
    throw new MeshError(
      "invalid-argument",
      "staticOob must be 1 to 32 octets or ASCII characters, or an unsigned 32-bit integer",
    );
  }
}

/** Sets the bit of each chosen name's place in `known`. */
export function bitsOf(
  option: string,
  chosen: readonly string[],
  known: readonly string[],
): number {
  if (
    !Array.isArray(chosen) ||
    chosen.length === 0 ||
    chosen.some((name) => !known.includes(name))
  ) {
    throw new MeshError("invalid-argument", `${option} must list some of ${known.join(", ")}`);
  }
  return chosen.reduce((bits: number, name: string) => bits | (1 << known.indexOf(name)), 0);
}

export function checkCallback(option: string, callback: unknown): void {
  if (typeof callback !== "function") {
    throw new MeshError("invalid-argument", `${option} must be a function`);
  }
}

export function oobCapability(
  option: string,
  known: readonly string[],
  chosen?: { readonly actions: readonly string[]; readonly size: number },
): OobCapability {
  if (chosen === undefined) return { size: 0, actionBits: 0 };
  checkRange(`${option}.size`, chosen.size, 1, LARGEST_OOB_SIZE);
  return { size: chosen.size, actionBits: bitsOf(`${option}.actions`, chosen.actions, known) };
}

/** For a Start PDU whose method is output or input. */
export function oobRequest<Action extends OutputAction | InputAction>(
  start: Start,
): OobRequest<Action> {
  const actions = start.method === METHOD_OUTPUT ? OUTPUT_ACTIONS : INPUT_ACTIONS;
  return { action: actions[start.action] as Action, size: start.size };
}

/** Every value that the request allows is equally likely. */
export function randomOobValue(crypto: Crypto, { action, size }: OobRequest): number | string {
  const radix = action === "alphanumeric" ? 36 : 10;
  for (;;) {
    let text = "";
    while (text.length < size) {
      const octet = crypto.random(1)[0];
      // The octets of the last, incomplete round would favour the low digits.
      if (octet < 256 - (256 % radix)) text += (octet % radix).toString(radix);
    }
    if (radix === 36) return capitals(text);
    // Nobody can see zero blinks or make zero pushes.
    if (action === "numeric" || Number(text) > 0) return Number(text);
  }
}

/** Takes what a person entered: digits as a number or as text, and letters in either case. */
export function parseOobValue(entered: unknown, { action, size }: OobRequest): number | string {
  const text = capitals(String(entered));
  const isText = action === "alphanumeric";
  if (text.length > size || !consistsOf(text, isText ? "09AZ" : "09")) {
    const characters = isText ? "letters and digits" : "digits";
    throw new MeshError("invalid-argument", `The OOB value must be 1 to ${size} ${characters}`);
  }
  return isText ? text : Number(text);
}

/** `toUpperCase` would bring 12 KB of Unicode tables into the firmware. */
function capitals(text: string): string {
  let result = "";
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    result += String.fromCharCode(code >= 0x61 && code <= 0x7a ? code - 0x20 : code);
  }
  return result;
}

/** 5.4.2.4.1 */
export function encodeAuthValue(value: StaticOob, size: number): Uint8Array {
  const authValue = new Uint8Array(size);
  if (typeof value === "number") authValue.set(bigEndian(value, 4), size - 4);
  else authValue.set((typeof value === "string" ? asciiBytes(value) : value).subarray(0, size));
  return authValue;
}
