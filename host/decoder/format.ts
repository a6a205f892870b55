import { hex, hexNumber, type Decoded } from "./decoded.ts";

/** Fields whose numbers people know in hex. */
const HEX_FIELD = /(address(es)?|source|destination|\bid|companyId|productId|modelId)$/i;

export function formatJson(decoded: Decoded): string {
  const { frame, time, kind, ...rest } = decoded;
  return JSON.stringify({ frame, time, kind, ...rest }, (_name, value: unknown) =>
    value instanceof Uint8Array ? hex(value) : value,
  );
}

/** One line. */
export function formatText(decoded: Decoded): string {
  const { frame, time, segments, name, fields, problem } = decoded;
  return [
    time !== undefined && `${String(frame).padStart(5)} ${time.toFixed(3).padStart(8)} s`,
    formatRoute(decoded),
    segments === undefined ? name : `${name} (${segments} segment${segments > 1 ? "s" : ""})`,
    name.startsWith("Unknown") && decoded.opcode !== undefined && hexNumber(decoded.opcode, 2),
    formatFields(fields),
    problem !== undefined && `! ${problem}`,
  ]
    .filter(Boolean)
    .join("  ");
}

function formatRoute({ src, dst, seq, ttl, linkId }: Decoded): string {
  if (linkId !== undefined) return `link ${hex(linkId)}`;
  if (src === undefined || dst === undefined) return "";
  return `${hexNumber(src, 4)} -> ${hexNumber(dst, 4)}  seq ${seq}  ttl ${ttl}`;
}

function formatFields(fields: object): string {
  return Object.entries(fields)
    .map(([name, value]) => `${name}=${formatValue(name, value)}`)
    .join(" ");
}

function formatValue(name: string, value: unknown): string {
  if (value instanceof Uint8Array) return hex(value);
  if (Array.isArray(value)) return `[${value.map((item) => formatValue(name, item)).join(" ")}]`;
  if (typeof value === "object" && value !== null) return `{${formatFields(value)}}`;
  return typeof value === "number" && HEX_FIELD.test(name) ? hexNumber(value, 4) : String(value);
}
