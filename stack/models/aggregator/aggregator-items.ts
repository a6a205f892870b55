import { bytes, type Field, list } from "../../access/codec/fields.ts";

/** Mesh Protocol table 4.309 */
export const AggregatorStatus = /* @__PURE__ */ Object.freeze({
  Success: 0,
  InvalidAddress: 1,
  WrongAccessKey: 2,
  WrongOpCode: 3,
  MessageNotUnderstood: 4,
  ResponseOverflow: 5,
} as const);

const LONGEST_SHORT_ITEM = 127;

/** Of an access message with its length. */
export function itemSize(payload: Uint8Array): number {
  return payload.length + (payload.length > LONGEST_SHORT_ITEM ? 2 : 1);
}

/** Mesh Protocol 4.3.9.1 */
export const items = list(
  /* @__PURE__ */ Object.freeze<Field<Uint8Array>>({
    read: (reader) => reader.bytes(reader.unsigned(reader.unsigned(1) === 1 ? 15 : 7)),
    write(writer, payload, name, siblings) {
      const isLong = payload.length > LONGEST_SHORT_ITEM;
      writer.unsigned(isLong ? 1 : 0, 1);
      writer.unsigned(payload.length, isLong ? 15 : 7);
      bytes().write(writer, payload, name, siblings);
    },
  }),
);
