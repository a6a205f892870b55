/** The parts that the schema is declared with. Each reads a JSON value, and writes it again. */

import { type Finding, JsonError, type JsonValue, printable } from "../input/index.ts";

/** Of errors and of warnings each. */
export const MOST_FINDINGS = 20;
const INDENT = "  ";

/** The findings in one file. Their messages quote no text, as that may be a key. */
export class Reading {
  readonly errors: Finding[] = [];
  readonly warnings: Finding[] = [];
  /** Also those that were not kept. */
  warningCount = 0;

  constructor(readonly isBlueZ: boolean) {}

  /** The value that it gives is never used: the reading ends in `finish`. */
  error(place: JsonValue, message: string): never {
    if (this.errors.push(place.finding(message)) === MOST_FINDINGS) this.finish();
    return undefined as never;
  }

  warn(place: () => JsonValue, message: string): void {
    if (this.warningCount++ < MOST_FINDINGS) this.warnings.push(place().finding(message));
  }

  finish(): void {
    if (this.errors.length > 0) throw new JsonError(this.errors);
  }
}

export interface Codec<Value> {
  read(json: JsonValue, reading: Reading): Value;
  /** Gives JSON text whose further lines begin with `indent`. */
  write(value: Value, indent: string): string;
}

export interface Property<Value> {
  /** The standard's name, and then those of earlier writers. */
  readonly names: readonly string[];
  readonly codec: Codec<Value>;
  /** Stands in where a file has none. Without it the property is required. */
  readonly absent?: () => Value | undefined;
}

export function required<Value>(names: string, codec: Codec<Value>): Property<Value> {
  return { names: names.split(" "), codec };
}

export function optional<Value>(
  names: string,
  codec: Codec<Value>,
  absent: () => NoInfer<Value> | undefined = () => undefined,
): Property<Value> {
  return { ...required(names, codec), absent };
}

/** `parse` gives undefined for what is not `expected`. */
export function scalar<Value>(
  expected: string,
  parse: (value: unknown) => Value | undefined,
  format: (value: Value) => unknown = (value) => value,
): Codec<Value> {
  return {
    read(json, reading) {
      const { kind } = json;
      const value = kind === "object" || kind === "list" ? undefined : parse(json.value);
      return value ?? reading.error(json, `must be ${expected}`);
    },
    write: (value) => printable(JSON.stringify(format(value))),
  };
}

export const text = scalar("text", (value) => (typeof value === "string" ? value : undefined));
export const flag = scalar("true or false", (value) =>
  typeof value === "boolean" ? value : undefined,
);

export function integer(low: number, high: number, other?: number): Codec<number> {
  const expected = `a whole number from ${low} to ${high}${other === undefined ? "" : `, or ${other}`}`;
  return scalar(expected, (written) => {
    // With a leading zero it might be meant as hex.
    const isDecimal = typeof written === "string" && /^\s*(0|[1-9]\d*)\s*$/.test(written);
    const value = isDecimal ? Number(written) : written;
    if (typeof value !== "number" || !Number.isInteger(value)) return undefined;
    return (value >= low && value <= high) || value === other ? Math.abs(value) : undefined;
  });
}

/** The digits of hex text, without 0x, braces, spaces, colons or dashes. Empty for anything else. */
export function digitsOf(value: unknown): string {
  if (typeof value !== "string" || value.length > 100) return "";
  const digits = value.replace(/^\s*(0x|urn:uuid:)|[\s:{}-]/gi, "");
  return /^[0-9a-f]+$/i.test(digits) ? digits : "";
}

export function hex4(value: number): string {
  return value.toString(16).toUpperCase().padStart(4, "0");
}

export function toHex(octets: Uint8Array): string {
  return Buffer.from(octets).toString("hex").toUpperCase();
}

export function toUuid(octets: Uint8Array): string {
  return toHex(octets).replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

export function toOctets(value: unknown): Uint8Array | undefined {
  const digits = digitsOf(value);
  return digits.length === 32 ? new Uint8Array(Buffer.from(digits, "hex")) : undefined;
}

export function toNumber(value: unknown, low: number, high: number): number | undefined {
  const digits = digitsOf(value);
  const number = parseInt(digits, 16);
  return digits.length === 4 && number >= low && number <= high ? number : undefined;
}

export function hex(low = 0, high = 0xffff): Codec<number> {
  const expected = `4 hex digits in quotes, from "${hex4(low)}" to "${hex4(high)}"`;
  return scalar(expected, (value) => toNumber(value, low, high), hex4);
}

export function list<Item>(item: Codec<Item>): Codec<Item[]> {
  return {
    read: (json, reading) =>
      json.kind === "list"
        ? json.items().map((value) => item.read(value, reading))
        : reading.error(json, "must be a list"),
    write(items, indent) {
      const texts = items.map((value) => item.write(value, indent + INDENT));
      return texts[0]?.startsWith("{") ? block("[", texts, "]", indent) : `[${texts.join(", ")}]`;
    },
  };
}

export type Shape<Entry> = {
  readonly [Key in Exclude<keyof Entry, "unknown">]-?: Property<Exclude<Entry[Key], undefined>>;
};

/** Properties that the shape does not have are kept in `unknown`. A null is an absent property. */
export function object<Entry extends { unknown?: string[] }>(shape: Shape<Entry>): Codec<Entry> {
  const properties = Object.entries(shape) as [string, Property<unknown>][];
  return {
    read(json, reading) {
      if (json.kind !== "object") return reading.error(json, "must be an object");
      const members = json.members();
      const entry: Record<string, unknown> = {};
      for (const [key, { names, codec, absent }] of properties) {
        const value = take(members, names, reading);
        const read =
          value !== undefined && value.kind !== "null"
            ? codec.read(value, reading)
            : (absent ?? (() => reading.error(json, `"${names[0]}" is missing`)))();
        if (read !== undefined) entry[key] = read;
      }
      if (members.size > 0)
        entry.unknown = [...members].map(([name, value]) => value.asMember(name));
      return entry as Entry;
    },
    write(entry, indent) {
      const members = [];
      for (const [key, { names, codec }] of properties) {
        const value = entry[key as keyof Entry];
        if (value !== undefined)
          members.push(`"${names[0]}": ${codec.write(value, indent + INDENT)}`);
      }
      return block("{", members.concat(entry.unknown?.map(printable) ?? []), "}", indent);
    },
  };
}

/** Lets `adjust` mend what was read, unless that had errors. */
export function adjusted<Value>(
  codec: Codec<Value>,
  adjust: (value: Value, json: JsonValue, reading: Reading) => void,
): Codec<Value> {
  return {
    read(json, reading) {
      const errors = reading.errors.length;
      const value = codec.read(json, reading);
      if (reading.errors.length === errors) adjust(value, json, reading);
      return value;
    },
    write: codec.write,
  };
}

/** Takes the property out of `members`, under any of its names and in either letter case. */
function take(
  members: Map<string, JsonValue>,
  names: readonly string[],
  reading: Reading,
): JsonValue | undefined {
  let found: JsonValue | undefined;
  for (const wanted of names) {
    const name = members.has(wanted) ? wanted : inOtherCase(members, wanted);
    const value = members.get(name);
    members.delete(name);
    if (found !== undefined && value !== undefined && found.compact() !== value.compact()) {
      reading.error(value, `contradicts "${names[0]}"`);
    }
    found ??= value;
  }
  return found;
}

function inOtherCase(members: Map<string, JsonValue>, wanted: string): string {
  for (const name of members.keys()) {
    if (name.length === wanted.length && name.toLowerCase() === wanted.toLowerCase()) return name;
  }
  return wanted;
}

function block(open: string, lines: string[], close: string, indent: string): string {
  if (lines.length === 0) return open + close;
  const start = `\n${indent}${INDENT}`;
  return `${open}${start}${lines.join(`,${start}`)}\n${indent}${close}`;
}
