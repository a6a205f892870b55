import type { Field } from "../../access/codec/fields.ts";
import { checkRange } from "../../core/support/errors.ts";

export interface AddressRange {
  readonly start: number;
  /** 1 to 255. */
  readonly length: number;
}

/** The unicast address range format (Mesh Protocol 3.4.2.2.1). */
export const addressRange = /* @__PURE__ */ Object.freeze<Field<AddressRange>>({
  read(reader) {
    const hasLength = reader.unsigned(1) === 1;
    const start = reader.unsigned(15);
    const length = hasLength ? reader.unsigned(8) : 1;
    if (start === 0 || (hasLength && length < 2) || start + length > 0x8000) reader.failed = true;
    return { start, length };
  },
  write(writer, range, name) {
    checkRange(`${name}.start`, range?.start, 1, 0x7fff);
    const { start, length } = range;
    checkRange(`${name}.length`, length, 1, Math.min(0xff, 0x8000 - start));
    writer.unsigned(length > 1 ? 1 : 0, 1);
    writer.unsigned(start, 15);
    if (length > 1) writer.unsigned(length, 8);
  },
});
