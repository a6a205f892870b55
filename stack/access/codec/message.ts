/** Access messages: an opcode and its parameters (Mesh Protocol 3.7.2). */

import { checkRange, MeshError } from "../../core/support/errors.ts";
import { BitReader, BitWriter } from "./bit-stream.ts";
import {
  type Entries,
  entriesOf,
  type Fields,
  readEntries,
  type Shape,
  writeEntries,
} from "./fields.ts";

/** An opcode is its octets as one number, first octet highest. -1 if the payload has none. */
export function readOpcode(payload: Uint8Array): number {
  const first = payload[0];
  if (first < 0x7f) return first;
  const second = payload[1];
  if (first === 0x7f || second === undefined) return -1;
  if (first < 0xc0) return (first << 8) | second;
  return payload.length < 3 ? -1 : (first << 16) | (second << 8) | payload[2];
}

/** The opcode of one of a company's 64 messages. */
/* @__NO_SIDE_EFFECTS__ */
export function vendorOpcode(companyId: number, number: number): number {
  checkRange("companyId", companyId, 0, 0xffff);
  checkRange("The number of a vendor opcode", number, 0, 0x3f);
  return ((0xc0 | number) << 16) | ((companyId & 0xff) << 8) | (companyId >> 8);
}

function checkOpcode(opcode: number): void {
  if (opcode >= 0 && opcode < 0x7f) return;
  if (opcode >= 0x8000 && opcode < 0xc000) return;
  if (opcode >= 0xc00000 && opcode <= 0xffffff) return;
  throw new MeshError("invalid-argument", `0x${opcode.toString(16)} is not an opcode`);
}

export class Message<Values> {
  /** @internal */
  constructor(
    readonly opcode: number,
    private readonly entries: Entries,
  ) {
    checkOpcode(opcode);
  }

  /** The access payload. Throws an error that names the field if a value is out of range. */
  encode(values: Values): Uint8Array {
    const writer = new BitWriter();
    const opcode = this.opcode;
    if (opcode > 0xffff) writer.unsigned(opcode >> 16, 8);
    if (opcode > 0xff) writer.unsigned((opcode >> 8) & 0xff, 8);
    writer.unsigned(opcode & 0xff, 8);
    writeEntries(this.entries, writer, values, "A message's fields");
    return writer.finish();
  }

  /** Takes a payload with this opcode. Undefined if its length or a value is prohibited. */
  decode(payload: Uint8Array): Values | undefined {
    return this.decodeWith(new BitReader(payload, 0), payload);
  }

  /**
   * The same with a reader that is reused, which spares the packet path its garbage.
   * @internal
   */
  decodeWith(reader: BitReader, payload: Uint8Array): Values | undefined {
    reader.restart(payload, this.opcode > 0xffff ? 3 : this.opcode > 0xff ? 2 : 1);
    const values = readEntries(this.entries, reader) as Values;
    return reader.failed || reader.remainingBits >= 8 ? undefined : values;
  }
}

/** The fields of a declared message. */
export type FieldsOf<M> = M extends Message<infer Values> ? Values : never;

/** Declares a message. Its type, encoder and decoder follow from the shape. */
/* @__NO_SIDE_EFFECTS__ */
export function message<S extends Shape>(opcode: number, shape: S): Message<Fields<S>> {
  const declared = new Message<Fields<S>>(opcode, entriesOf(shape));
  Object.freeze(declared);
  return declared;
}
