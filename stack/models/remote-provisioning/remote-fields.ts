import type { BitReader, BitWriter } from "../../access/codec/bit-stream.ts";
import { type Field, invalidField, type Siblings, u8 } from "../../access/codec/fields.ts";
import { checkLength } from "../../core/support/errors.ts";

/** The incomplete lists of service UUIDs, and the Shortened Local Name (Mesh Protocol 4.3.4.8). */
const PROHIBITED_AD_TYPES = Object.freeze([0x02, 0x04, 0x06, 0x08]);

function isFilter(adTypes: readonly number[]): boolean {
  const isAllowed = (type: number, index: number): boolean =>
    !PROHIBITED_AD_TYPES.includes(type) && adTypes.indexOf(type) === index;
  return adTypes.length >= 1 && adTypes.length <= 16 && adTypes.every(isAllowed);
}

class AdTypeFilterField implements Field<readonly number[]> {
  read(reader: BitReader): readonly number[] {
    const adTypes = Array.from(reader.bytes(reader.unsigned(8)));
    if (!isFilter(adTypes)) reader.failed = true;
    return adTypes;
  }

  write(writer: BitWriter, adTypes: readonly number[], name: string, siblings: Siblings): void {
    if (!Array.isArray(adTypes) || !isFilter(adTypes)) {
      throw invalidField(name, "1 to 16 different AD types, without 2, 4, 6 and 8");
    }
    writer.unsigned(adTypes.length, 8);
    for (const type of adTypes) u8.write(writer, type, name, siblings);
  }
}

/** A count, and that many AD types. */
/* @__NO_SIDE_EFFECTS__ */
export function adTypeFilter(): Field<readonly number[]> {
  return Object.freeze(new AdTypeFilterField());
}

class LeadingUuidField implements Field<Uint8Array | undefined> {
  read(reader: BitReader): Uint8Array | undefined {
    return reader.remainingBits < 128 ? undefined : reader.bytes(16);
  }

  write(writer: BitWriter, uuid: Uint8Array | undefined, name: string): void {
    if (uuid === undefined) return;
    checkLength(name, uuid, 16);
    writer.bytes(uuid);
  }
}

/** A UUID that is there if the message is long enough for one. */
/* @__NO_SIDE_EFFECTS__ */
export function leadingUuid(): Field<Uint8Array | undefined> {
  return Object.freeze(new LeadingUuidField());
}

class AlternativeField implements Field<number | undefined> {
  constructor(
    private readonly other: string,
    private readonly field: Field<number>,
  ) {}

  read(reader: BitReader, siblings: Siblings): number | undefined {
    return siblings[this.other] === undefined ? this.field.read(reader, siblings) : undefined;
  }

  write(writer: BitWriter, value: number | undefined, name: string, siblings: Siblings): void {
    if (siblings[this.other] === undefined) this.field.write(writer, value!, name, siblings);
    else if (value !== undefined) throw invalidField(name, `given without ${this.other}`);
  }
}

/** A field that is present exactly when the earlier field `other` is not. */
/* @__NO_SIDE_EFFECTS__ */
export function insteadOf(other: string, field: Field<number>): Field<number | undefined> {
  return Object.freeze(new AlternativeField(other, field));
}
