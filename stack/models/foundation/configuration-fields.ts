/** The fields of the configuration messages. What one of them refuses is Prohibited. */

import type { BitReader, BitWriter } from "../../access/codec/bit-stream.ts";
import {
  type Field,
  invalidField,
  list,
  mapped,
  type Siblings,
  struct,
  u16,
  u8,
  uint,
} from "../../access/codec/fields.ts";
import type { ModelIdentifier } from "../../access/composition.ts";
import { isUnicast, isVirtual, UNASSIGNED_ADDRESS } from "../../core/address.ts";
import { checkKeyIndex } from "../../core/keys/key-values.ts";

class RestrictedField implements Field<number> {
  constructor(
    private readonly field: Field<number>,
    private readonly requirement: string,
    private readonly isAllowed: (value: number) => boolean,
  ) {}

  read(reader: BitReader, siblings: Siblings): number {
    const value = this.field.read(reader, siblings);
    if (!this.isAllowed(value)) reader.failed = true;
    return value;
  }

  write(writer: BitWriter, value: number, name: string, siblings: Siblings): void {
    if (!this.isAllowed(value)) throw invalidField(name, `${this.requirement}, not ${value}`);
    this.field.write(writer, value, name, siblings);
  }
}

/* @__NO_SIDE_EFFECTS__ */
function restricted(
  field: Field<number>,
  requirement: string,
  isAllowed: (value: number) => boolean,
): Field<number> {
  return Object.freeze(new RestrictedField(field, requirement, isAllowed));
}

export const unicastAddress = uint(16, 1, 0x7fff);
export const nonVirtualAddress = restricted(
  u16,
  "an address that is not virtual",
  (address) => !isVirtual(address),
);
/** Any group but all-nodes. */
export const subscriptionAddress = uint(16, 0xc000, 0xfffe);
export const reportedSubscriptionAddress = restricted(
  uint(16, 0, 0xfffe),
  "a group or virtual address, or 0",
  (address) => !isUnicast(address),
);

/** Two of these share three octets (Mesh Protocol 4.3.1.1). */
export const packedKeyIndex = uint(12);
export const keyIndexes = list(packedKeyIndex);
/** An index by itself, followed by four reserved bits. */
export const keyIndex = mapped(
  u16,
  (value) => value & 0xfff,
  (index, name) => {
    checkKeyIndex(name, index);
    return index;
  },
);

/** Mesh Protocol 4.2.8 */
export const defaultTtl = restricted(uint(8, 0, 127), "0 or from 2 to 127", (ttl) => ttl !== 1);
const usedPublishTtl = restricted(u8, "up to 127, or 255", (ttl) => ttl < 128 || ttl === 0xff);
/** Mesh Protocol 4.2.3.5. It is ignored in a message that disables the publication (4.4.1.2.7). */
export const publishTtl = /* @__PURE__ */ Object.freeze<Field<number>>({
  read: (reader, siblings) =>
    (siblings.destination === UNASSIGNED_ADDRESS ? u8 : usedPublishTtl).read(reader, siblings),
  write: (writer, ttl, name, siblings) => usedPublishTtl.write(writer, ttl, name, siblings),
});
/** Mesh Protocol 4.2.20, 4.2.21 */
export const transmit = struct({ count: uint(3), intervalSteps: uint(5) });

export const periodLog = uint(8, 0, 0x11);
export const countLog = restricted(u8, "up to 17, or 255", (log) => log <= 0x11 || log === 0xff);

const FEATURE_STATES = Object.freeze(["disabled", "enabled", "unsupported"] as const);
export type FeatureState = (typeof FEATURE_STATES)[number];

/** The Relay, GATT Proxy, Friend and Node Identity states. */
export const featureState = mapped<number, FeatureState>(
  u8,
  (value) => FEATURE_STATES[value],
  (state) => FEATURE_STATES.indexOf(state),
);

export const sigModel: Field<ModelIdentifier> = struct({ id: u16 });
export const vendorModel = struct({ companyId: u16, id: u16 }) as Field<ModelIdentifier>;

/** Ends a message, so that the length tells a SIG model from a vendor's. */
export const anyModel = /* @__PURE__ */ Object.freeze<Field<ModelIdentifier>>({
  read: (reader, siblings) =>
    (reader.remainingBits > 16 ? vendorModel : sigModel).read(reader, siblings),
  write: (writer, model, name, siblings) =>
    (model.companyId === undefined ? sigModel : vendorModel).write(writer, model, name, siblings),
});
