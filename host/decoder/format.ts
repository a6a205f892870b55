import { printable } from "../input/index.ts";
import { hex, hexNumber, type Decoded, type Fields } from "./decoded.ts";

/** Fields whose numbers people know in hex. */
const HEX_FIELD =
  /(address(es)?|source|destination|\bid|companyId|productId|modelId|propertyIds?|settingIds?)$/i;

export function formatJson(decoded: Decoded): string {
  const { frame, time, kind, ...rest } = decoded;
  const withHex = (_name: string, value: unknown): unknown =>
    value instanceof Uint8Array ? hex(value) : value;
  return printable(JSON.stringify({ frame, time, kind, ...rest }, withHex));
}

/** One line. */
export function formatText(decoded: Decoded): string {
  const { frame, time, segments, name, fields, problem } = decoded;
  return [
    frame !== undefined && String(frame).padStart(5) + formatTime(time),
    formatRoute(decoded),
    segments === undefined ? name : `${name} (${segments} segment${segments > 1 ? "s" : ""})`,
    name.startsWith("Unknown") && decoded.opcode !== undefined && hexNumber(decoded.opcode, 2),
    formatFields(fields),
    problem !== undefined && `! ${problem}`,
  ]
    .filter(Boolean)
    .join("  ");
}

function formatTime(time: number | undefined): string {
  return time === undefined ? "" : ` ${time.toFixed(3).padStart(8)} s`;
}

function formatRoute({ src, dst, seq, ttl, linkId, credentials }: Decoded): string {
  if (linkId !== undefined) return `link ${hex(linkId)}`;
  if (src === undefined || dst === undefined) return "";
  const route = `${hexNumber(src, 4)} -> ${hexNumber(dst, 4)}  seq ${seq}  ttl ${ttl}`;
  return credentials === undefined ? route : `${route}  ${credentials}`;
}

function formatFields({ unit, ...fields }: Fields): string {
  return Object.entries(fields)
    .map(([name, value]) => {
      const hasUnit = name === "value" && unit !== undefined && value !== null;
      return `${name}=${formatValue(name, value)}${hasUnit ? ` ${String(unit)}` : ""}`;
    })
    .join(" ");
}

function formatValue(name: string, value: unknown): string {
  if (value instanceof Uint8Array) return hex(value);
  if (Array.isArray(value)) return `[${value.map((item) => formatValue(name, item)).join(" ")}]`;
  if (typeof value === "object" && value !== null) return `{${formatFields(value as Fields)}}`;
  if (typeof value === "string" && !/^[\w-]+$/.test(value)) return printable(JSON.stringify(value));
  return typeof value === "number" && HEX_FIELD.test(name) ? hexNumber(value, 4) : String(value);
}
