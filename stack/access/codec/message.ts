/** Access messages: an opcode and its parameters (Mesh Protocol 3.7.2). */

import { checkRange, MeshError } from "../../core/support/errors.ts";
import { BitReader, BitWriter } from "./bit-stream.ts";
import { type Field, type Fields, type Shape, struct } from "./fields.ts";

/** An opcode is its octets as one number, first octet highest. -1 if the payload has none. */
export function readOpcode(payload: Uint8Array): number {
  const first = payload[0];
  if (first < 0x7f) return first;
  if (first === 0x7f || payload.length < 2) return -1;
  if (first < 0xc0) return (first << 8) | payload[1];
  return payload.length < 3 ? -1 : (first << 16) | (payload[1] << 8) | payload[2];
}

/** The opcode of one of a company's 64 messages. */
/* @__NO_SIDE_EFFECTS__ */
export function vendorOpcode(companyId: number, number: number): number {
  checkRange("companyId", companyId, 0, 0xffff);
  checkRange("The number of a vendor opcode", number, 0, 0x3f);
  return ((0xc0 | number) << 16) | ((companyId & 0xff) << 8) | (companyId >> 8);
}

function opcodeSize(opcode: number): number {
  if (opcode >= 0 && opcode < 0x7f) return 1;
  if (opcode >= 0x8000 && opcode < 0xc000) return 2;
  if (opcode >= 0xc00000 && opcode <= 0xffffff) return 3;
  throw new MeshError("invalid-argument", `0x${opcode.toString(16)} is not an opcode`);
}

export class Message<Values> {
  private readonly opcodeSize: number;

  /** @internal */
  constructor(
    readonly opcode: number,
    private readonly parameters: Field<Values>,
  ) {
    this.opcodeSize = opcodeSize(opcode);
  }

  /** The access payload. Throws an error that names the field if a value is out of range. */
  encode(values: Values): Uint8Array {
    const writer = new BitWriter();
    for (let index = this.opcodeSize - 1; index >= 0; index--) {
      writer.unsigned((this.opcode >> (8 * index)) & 0xff, 8);
    }
    this.parameters.write(writer, values, "A message's fields", NO_SIBLINGS);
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
    reader.restart(payload, this.opcodeSize);
    const values = this.parameters.read(reader, NO_SIBLINGS);
    return reader.failed || reader.remainingBits >= 8 ? undefined : values;
  }
}

const NO_SIBLINGS = Object.freeze({});

/** The fields of a declared message. */
export type FieldsOf<M> = M extends Message<infer Values> ? Values : never;

/** Declares a message. Its type, encoder and decoder follow from the shape. */
/* @__NO_SIDE_EFFECTS__ */
export function message<S extends Shape>(opcode: number, shape: S): Message<Fields<S>> {
  const declared = new Message(opcode, struct(shape));
  Object.freeze(declared);
  return declared;
}
