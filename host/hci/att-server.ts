/** Answers a client's requests from a list of attributes (Bluetooth Core, Vol 3, Part F, 3.4). */

import * as att from "./att.ts";
import { words } from "./codes.ts";

export interface Attribute {
  readonly handle: number;
  /** A 16-bit UUID. */
  readonly type: number;
  /** Without it the attribute cannot be read. */
  value?: readonly number[];
  /** Takes a Write Request. Gives an error code, or undefined for success. */
  write?(value: Buffer): number | undefined;
  /** Takes a Write Command. */
  command?(value: Buffer): void;
}

/** Of the requests that have a fixed size, or one for each form of UUID. */
const SIZES: Readonly<Record<number, readonly number[]>> = Object.freeze({
  [att.EXCHANGE_MTU]: [3],
  [att.FIND_INFORMATION]: [5],
  [att.READ_BY_TYPE]: [7, 21],
  [att.READ]: [3],
  [att.READ_BLOB]: [5],
  [att.READ_BY_GROUP_TYPE]: [7, 21],
});
const LEAST_SIZES: Readonly<Record<number, number>> = Object.freeze({
  [att.FIND_BY_TYPE_VALUE]: 7,
  [att.WRITE]: 3,
});
const SHORT_UUID_FORMAT = 1;

/** `attributes` are in the order of their handles. Gives the response, if the PDU takes one. */
export function answer(
  attributes: readonly Attribute[],
  pdu: Buffer,
  mtu: number,
): number[] | undefined {
  const opcode = pdu[0];
  const handle = pdu.length < 3 ? 0 : pdu.readUInt16LE(1);
  const attribute = attributes.find((each) => each.handle === handle);
  if (opcode === att.WRITE_COMMAND) attribute?.command?.(pdu.subarray(3));
  if (opcode & att.COMMAND_FLAG) return undefined;

  const isWellFormed =
    opcode in LEAST_SIZES ? pdu.length >= LEAST_SIZES[opcode] : SIZES[opcode]?.includes(pdu.length);
  if (!isWellFormed) {
    const code = isWellFormed === undefined ? att.REQUEST_NOT_SUPPORTED : att.INVALID_PDU;
    return [att.ERROR_RESPONSE, opcode, ...words(0), code];
  }
  if (opcode === att.EXCHANGE_MTU) return [opcode + 1, ...words(att.OWN_MTU)];
  const isAccess = opcode === att.READ || opcode === att.READ_BLOB || opcode === att.WRITE;
  return isAccess ? access(attribute, pdu, mtu) : search(attributes, pdu, mtu);
}

function error(pdu: Buffer, code: number, handle = pdu.readUInt16LE(1)): number[] {
  return [att.ERROR_RESPONSE, pdu[0], ...words(handle), code];
}

function access(attribute: Attribute | undefined, pdu: Buffer, mtu: number): number[] {
  const opcode = pdu[0];
  if (attribute === undefined) return error(pdu, att.INVALID_HANDLE);
  if (opcode === att.WRITE) {
    const code = attribute.write ? attribute.write(pdu.subarray(3)) : att.WRITE_NOT_PERMITTED;
    return code === undefined ? [opcode + 1] : error(pdu, code);
  }
  if (attribute.value === undefined) return error(pdu, att.READ_NOT_PERMITTED);
  const offset = opcode === att.READ_BLOB ? pdu.readUInt16LE(3) : 0;
  if (offset > attribute.value.length) return error(pdu, att.INVALID_OFFSET);
  return [opcode + 1, ...attribute.value.slice(offset, offset + mtu - 1)];
}

/** The requests over a range of handles. In our database, a response's entries have one length. */
function search(attributes: readonly Attribute[], pdu: Buffer, mtu: number): number[] {
  const [opcode, start, end] = [pdu[0], pdu.readUInt16LE(1), pdu.readUInt16LE(3)];
  if (start === 0 || start > end) return error(pdu, att.INVALID_HANDLE);
  const inRange = attributes.filter(({ handle }) => handle >= start && handle <= end);
  const type = att.shortUuid(pdu.subarray(5, opcode === att.FIND_BY_TYPE_VALUE ? 7 : undefined));
  const ofType = inRange.filter((attribute) => attribute.type === type);
  const group = (first: Attribute): number[] => words(first.handle, endOfGroup(attributes, first));
  const list = (entries: number[][], header = [entries[0]?.length]): number[] => {
    if (entries.length === 0) return error(pdu, att.ATTRIBUTE_NOT_FOUND);
    const count = Math.floor((mtu - 1 - header.length) / entries[0].length);
    return [opcode + 1, ...header, ...entries.slice(0, count).flat()];
  };

  if (opcode === att.FIND_INFORMATION) {
    return list(
      inRange.map((each) => words(each.handle, each.type)),
      [SHORT_UUID_FORMAT],
    );
  }
  if (opcode === att.FIND_BY_TYPE_VALUE) {
    const given = pdu.subarray(7);
    const service = type === att.PRIMARY_SERVICE ? att.shortUuid(given) : undefined;
    const wanted = service === undefined ? given : Buffer.from(words(service));
    const found = ofType.filter(({ value }) => value && wanted.equals(Buffer.from(value)));
    return list(found.map(group), []);
  }
  if (opcode === att.READ_BY_GROUP_TYPE) {
    const isGroup = type === att.PRIMARY_SERVICE || type === att.SECONDARY_SERVICE;
    if (!isGroup) return error(pdu, att.UNSUPPORTED_GROUP_TYPE);
    return list(ofType.map((service) => [...group(service), ...service.value!]));
  }
  const hidden = ofType.find(({ value }) => value === undefined);
  if (hidden !== undefined) return error(pdu, att.READ_NOT_PERMITTED, hidden.handle);
  return list(ofType.map(({ handle, value }) => [...words(handle), ...value!.slice(0, mtu - 4)]));
}

function endOfGroup(attributes: readonly Attribute[], first: Attribute): number {
  if (first.type !== att.PRIMARY_SERVICE) return first.handle;
  const next = attributes.findIndex(
    ({ handle, type }) => handle > first.handle && type === first.type,
  );
  return attributes[(next < 0 ? attributes.length : next) - 1].handle;
}
