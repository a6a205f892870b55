import type { Message } from "xs-mesh";
import { accessMessages, readOpcode } from "#wire";
import type { Decoded, Fields } from "./decoded.ts";
import type { Keys } from "./keyring.ts";
import { specificationName } from "./names.ts";
import { withProperties } from "./properties.ts";

const DECLARATIONS = new Map(
  Object.entries(accessMessages()).map(([exportName, message]) => [
    message.opcode,
    { name: specificationName(exportName), message },
  ]),
);

/** Whatever the letter case, and with spaces, dashes, underscores or nothing between the words. */
export function messageNamed(name: string): Message<object> | undefined {
  const letters = (text: string): string => text.replace(/[\s_-]/g, "").toLowerCase();
  return [...DECLARATIONS.values()].find((each) => letters(each.name) === letters(name))?.message;
}

const AGGREGATED = "Opcodes Aggregator Sequence";
const CARRIES_A_KEY = /^Config (AppKey|NetKey) (Add|Update)$/;
/** In all four messages, the opcode and the key indexes take four octets. */
const KEY_OFFSET = 4;

export function decodeAccessPayload(accessPayload: Uint8Array): Decoded {
  const opcode = accessPayload.length === 0 ? -1 : readOpcode(accessPayload);
  if (opcode < 0) {
    const problem = "The opcode is cut short or reserved";
    return { kind: "access", accessPayload, name: "Malformed message", fields: {}, problem };
  }
  const common = { kind: "access", opcode, accessPayload } as const;
  const parameters = accessPayload.slice(opcode > 0xffff ? 3 : opcode > 0xff ? 2 : 1);
  if (opcode > 0xffff) {
    const companyId = accessPayload[1] | (accessPayload[2] << 8);
    const fields = { companyId, vendorOpcode: accessPayload[0] & 0x3f, parameters };
    return { ...common, name: "Vendor message", fields };
  }
  const declaration = DECLARATIONS.get(opcode);
  if (declaration === undefined) {
    return { ...common, name: "Unknown message", fields: { parameters } };
  }
  const { name, message } = declaration;
  const fields = message.decode(accessPayload) as Fields | undefined;
  if (fields !== undefined) return { ...common, name, fields: withProperties(fields) };
  const problem = "The parameters have the wrong length or a prohibited value";
  return { ...common, name, fields: { parameters }, problem };
}

/** The keys and labels in a message that came under a device key. */
export function keysIn(payload: Uint8Array): Keys {
  const fieldsOf = (message: Uint8Array): Fields[] => {
    const { name, fields } = decodeAccessPayload(message);
    const items = name === AGGREGATED ? (fields.items as Uint8Array[] | undefined) : undefined;
    return items?.flatMap(fieldsOf) ?? [fields];
  };
  const all = fieldsOf(payload);
  const values = (...names: string[]): Uint8Array[] =>
    all
      .flatMap((fields) => names.map((name) => fields[name]))
      .filter((value) => value instanceof Uint8Array);
  return {
    netKeys: values("netKey"),
    appKeys: values("appKey"),
    labels: values("label", "destination"),
  };
}

function maskCarriedKeys(payload: Uint8Array): void {
  const name = DECLARATIONS.get(readOpcode(payload))?.name ?? "";
  if (CARRIES_A_KEY.test(name)) payload.subarray(KEY_OFFSET).fill(0);
  if (name !== AGGREGATED) return;
  // Mesh Protocol 4.3.9.1: bit 0 of an item says whether its length takes a second octet.
  for (let at = 4; at < payload.length;) {
    const start = at + 1 + (payload[at] & 1);
    at = start + ((payload[at] >> 1) | (payload[at] & 1 ? payload[at + 1] << 7 : 0));
    maskCarriedKeys(payload.subarray(start, at));
  }
}

/** Overwrites with zeros the key that a message carries, and any of the known keys in it. */
export function decodeWithoutKeys(payload: Uint8Array, knownKeys: readonly Uint8Array[]): Decoded {
  const masked = Buffer.from(payload);
  for (const key of knownKeys) {
    for (let at = masked.indexOf(key); at >= 0; at = masked.indexOf(key, at + 1)) {
      masked.fill(0, at, at + key.length);
    }
  }
  maskCarriedKeys(masked);
  const decoded = decodeAccessPayload(new Uint8Array(masked));
  if (masked.equals(payload)) return decoded;
  const fields = { ...decoded.fields };
  for (const field of ["netKey", "appKey"]) if (field in fields) fields[field] = "hidden";
  return { ...decoded, keysHidden: true, fields };
}
