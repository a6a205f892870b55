import { formatAddress } from "../core/address.ts";
import { hexDigits } from "../core/support/bytes.ts";

export function formatHex(bytes: Uint8Array): string {
  return Array.from(bytes, (octet) => hexDigits(octet, 2)).join("");
}

/** Addresses and other 16-bit identifiers. */
export function formatIdentifiers(values: readonly number[]): string {
  return values.map((value) => formatAddress(value)).join(" ") || "none";
}

/** The name of a code in a table such as `Status`. */
export function nameOf(codes: Readonly<Record<string, number>>, code: number): string {
  return Object.keys(codes).find((name) => codes[name] === code) ?? String(code);
}

/** A record goes on one line, by the names that the API gives its fields. */
export function formatValue(value: unknown, name = ""): string {
  if (value === null) return "unknown";
  if (typeof value === "boolean") return value ? "on" : "off";
  if (typeof value === "number") {
    const isIdentifier =
      /address\d?$|^source$|^destination$|^group$|(company|product|property)Id$/i;
    return isIdentifier.test(name) ? formatAddress(value) : String(value);
  }
  if (value instanceof Uint8Array) return formatHex(value) || "none";
  if (Array.isArray(value)) return value.map((item) => formatValue(item, name)).join(" ") || "none";
  if (typeof value !== "object") return String(value);
  const fields = Object.entries(value)
    .filter(([, field]) => field !== undefined)
    .map(([name, field]) => `${name === "on" ? "onOff" : name}: ${formatValue(field, name)}`);
  return name === "" ? fields.join(", ") : `(${fields.join(", ")})`;
}

/** Names come from files and from the air, and must not steer the terminal. */
export function printable(text: string): string {
  return text.replace(/[^ -~\u00a0-\u2027\u202f-\u2065\u206a-\uffff]/g, "?");
}
