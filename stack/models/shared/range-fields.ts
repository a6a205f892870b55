import type { BitReader, BitWriter } from "../../access/codec/bit-stream.ts";
import { type Field, invalidField, type Siblings, uint } from "../../access/codec/fields.ts";

/** A Last state, a Range state or a scene number: zero is prohibited. */
export const nonZero16 = uint(16, 1);

class RangeMaxField implements Field<number> {
  constructor(
    private readonly minimumName: string,
    private readonly field: Field<number>,
  ) {}

  read(reader: BitReader, siblings: Siblings): number {
    const value = this.field.read(reader, siblings);
    if (value < (siblings[this.minimumName] as number)) reader.failed = true;
    return value;
  }

  write(writer: BitWriter, value: number, name: string, siblings: Siblings): void {
    this.field.write(writer, value, name, siblings);
    if (value < (siblings[this.minimumName] as number)) {
      throw invalidField(name, `at least ${this.minimumName}`);
    }
  }
}

/** The end of a range, which must not be below the earlier field `minimumName`. */
/* @__NO_SIDE_EFFECTS__ */
export function rangeMax(minimumName: string, field: Field<number>): Field<number> {
  return Object.freeze(new RangeMaxField(minimumName, field));
}
