import { InvalidArgumentError } from "commander";

/** For a flag's value: decimal, or hex after 0x. */
export function parseUint32(text: string): number {
  const value = /^(\d+|0x[0-9a-f]+)$/i.test(text) ? Number(text) : Infinity;
  if (value <= 0xffffffff) return value;
  throw new InvalidArgumentError("Give a number from 0 to 4294967295: decimal, or hex after 0x.");
}

/**
 * Groups of whole octets, each with or without 0x, between spaces, colons, commas or dashes.
 * Undefined for anything else.
 */
export function parseHex(text: string): Uint8Array | undefined {
  const groups = text
    .split(/[\s:,-]+/)
    .filter((group) => group !== "")
    .map((group) => group.replace(/^0x/i, ""));
  const isHex = groups.length > 0 && groups.every((group) => /^([0-9a-f]{2})+$/i.test(group));
  return isHex ? new Uint8Array(Buffer.from(groups.join(""), "hex")) : undefined;
}
