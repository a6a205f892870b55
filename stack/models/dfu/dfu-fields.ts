import type { BitReader, BitWriter } from "../../access/codec/bit-stream.ts";
import { bytes, type Field, mapped, u8 } from "../../access/codec/fields.ts";
import type { Destination } from "../../core/link.ts";
import { checkRange } from "../../core/support/errors.ts";
import { USE_DEFAULT_TTL } from "../blob/blob-codes.ts";

class CountedField implements Field<Uint8Array> {
  read(reader: BitReader): Uint8Array {
    return reader.bytes(reader.unsigned(8));
  }

  write(writer: BitWriter, value: Uint8Array, name: string): void {
    checkRange(`The length of ${name}`, value?.length, 0, 255);
    writer.unsigned(value.length, 8);
    writer.bytes(value);
  }
}

/** Octets after their number. */
export const counted: Field<Uint8Array> = /* @__PURE__ */ Object.freeze(
  /* @__PURE__ */ new CountedField(),
);

/** A URI, which is ASCII. */
export const uri = mapped(
  counted,
  (octets) => octets.reduce((text, octet) => text + String.fromCharCode(octet), ""),
  (text) => Uint8Array.from(text, (character) => character.charCodeAt(0)),
);

export const transferTtl = mapped(
  u8,
  (ttl) => (ttl <= 127 || ttl === USE_DEFAULT_TTL ? ttl : undefined),
  (ttl, name) => {
    if (ttl !== USE_DEFAULT_TTL) checkRange(name, ttl, 0, 127);
    return ttl;
  },
);

/** The rest of the message: a group address, 0 for none, or a Label UUID. */
export const multicast = mapped<Uint8Array, Destination>(
  bytes(),
  (octets) => {
    if (octets.length === 16) return octets;
    const address = octets[0] | (octets[1] << 8);
    return octets.length === 2 && (address === 0 || address >= 0xc000) ? address : undefined;
  },
  (destination, name) => {
    if (typeof destination !== "number") return destination;
    if (destination !== 0) checkRange(name, destination, 0xc000, 0xffff);
    return Uint8Array.of(destination, destination >> 8);
  },
);
