/** How entries are stored. docs/network-files.md has the layout. */

import { MeshError } from "../core/support/errors.ts";
import type { RecordReader } from "../core/support/stored-record.ts";

const NUMBER = 0;
const BOOLEAN = 1;
const OCTETS = 2;
const TEXT = 3;
const LIST = 4;
const OBJECT = 5;
const KINDS = 8;

/** A property is stored as its place here, so names may only be added at the end. */
const PROPERTIES: readonly string[] = /* @__PURE__ */ Object.freeze(
  /* @__PURE__ */ (
    "unknown name uuid index key oldKey phase minSecurity timestamp boundNetKey updated count " +
    "intervalMs steps resolutionMs address ttl period credentials retransmit modelId id " +
    "companyId bind subscribe publish location models relay proxy friend lowPower " +
    "periodSeconds features source destination security configComplete excluded productId " +
    "version replayEntries secureNetworkBeacon defaultTtl networkTransmit relayRetransmit " +
    "netKeys appKeys elements heartbeatPublication heartbeatSubscription parentAddress number " +
    "addresses ivIndex schema schemaId schemaVersion partial provisioners exclusions " +
    "unicastRanges groupRanges sceneRanges low high"
  ).split(" "),
);

export function encodeEntry(entry: object): Uint8Array {
  const octets: number[] = [];
  writeValue(octets, entry);
  return Uint8Array.from(octets);
}

export function decodeEntry(reader: RecordReader): unknown {
  const head = readNumber(reader);
  const size = Math.floor(head / KINDS);
  const kind = head % KINDS;
  if (kind === NUMBER) return size;
  if (kind === BOOLEAN) return size === 1;
  if (kind === OCTETS) return reader.bytes(size);
  let text = "";
  const list: unknown[] = [];
  const object: Record<string, unknown> = {};
  for (let index = 0; index < size; index++) {
    if (kind === TEXT) text += String.fromCodePoint(readNumber(reader));
    else if (kind === LIST) list.push(decodeEntry(reader));
    else object[PROPERTIES[readNumber(reader)]] = decodeEntry(reader);
  }
  return kind === TEXT ? text : kind === LIST ? list : object;
}

function writeValue(octets: number[], value: unknown): void {
  const head = (kind: number, size: number): void => writeNumber(octets, size * KINDS + kind);
  if (typeof value === "boolean") {
    head(BOOLEAN, value ? 1 : 0);
  } else if (typeof value === "number" && value === value >>> 0) {
    head(NUMBER, value);
  } else if (typeof value === "string") {
    // Code points, since not every build of XS counts a string in UTF-16 units.
    const characters = [...value];
    head(TEXT, characters.length);
    for (const character of characters) writeNumber(octets, character.codePointAt(0)!);
  } else if (value instanceof Uint8Array) {
    head(OCTETS, value.length);
    for (const octet of value) octets.push(octet);
  } else if (Array.isArray(value)) {
    head(LIST, value.length);
    for (const item of value) writeValue(octets, item);
  } else if (typeof value === "object" && value !== null) {
    const object = value as Record<string, unknown>;
    const places = Object.keys(object)
      .filter((name) => object[name] !== undefined)
      .map((name) => PROPERTIES.indexOf(name))
      .filter((place) => place >= 0)
      .sort((first, second) => first - second);
    head(OBJECT, places.length);
    for (const place of places) {
      writeNumber(octets, place);
      writeValue(octets, object[PROPERTIES[place]]);
    }
  } else {
    throw new MeshError("invalid-argument", `The database cannot store ${String(value)}`);
  }
}

/** Seven bits an octet, the lowest first. The eighth says that more follow. */
function writeNumber(octets: number[], value: number): void {
  for (; value >= 0x80; value = Math.floor(value / 0x80)) octets.push(0x80 | (value % 0x80));
  octets.push(value);
}

function readNumber(reader: RecordReader): number {
  let value = 0;
  for (let weight = 1; ; weight *= 0x80) {
    const octet = reader.number(1);
    value += (octet & 0x7f) * weight;
    if (octet < 0x80) return value;
  }
}
