/** Mesh Model 3.1.7. Null stands for "not configured". */

import {
  type Field,
  type Fields,
  flag,
  int,
  invalidField,
  mapped,
  reserved,
  u8,
  uint,
} from "../../access/codec/fields.ts";
import { scalar } from "../properties/scalar.ts";
import { withDefaults } from "../properties/value-fields.ts";

const FULL_ANGLE = 0x7fffffff;
const NO_ANGLE = -0x80000000;

/** Two's complement, as other stacks and Wireshark read it, though 3.1.7.1 says "signed magnitude". */
/* @__NO_SIDE_EFFECTS__ */
function degrees(...parameters: [most: number]): Field<number | null> {
  const [most] = parameters;
  return mapped<number, number | null>(
    int(32),
    (steps) => (steps === NO_ANGLE ? null : (steps / FULL_ANGLE) * most),
    (angle, name) => {
      if (angle === null) return NO_ANGLE;
      if (typeof angle !== "number" || !(Math.abs(angle) <= most)) {
        throw invalidField(name, `a number from -${most} to ${most} or null, not ${angle}`);
      }
      // The formula's floor, such that an angle that was read is written back to the same steps.
      const nearest = Math.round((angle / most) * FULL_ANGLE);
      return (nearest / FULL_ANGLE) * most > angle ? nearest - 1 : nearest;
    },
  );
}

/* @__NO_SIDE_EFFECTS__ */
function altitude(stepsPerUnit: number): Field<number | null> {
  const range = { minimum: -0x8000, maximum: 0x7ffe, unknown: 0x7fff };
  return scalar({ bits: 16, stepsPerUnit, ...range, saturates: "above" });
}

const offset = scalar({
  bits: 16,
  stepsPerUnit: 10,
  minimum: -0x7fff,
  maximum: 0x7fff,
  unknown: -0x8000,
});

/** The ground floor, where it is called floor 0 and where it is called floor 1. */
type Floor = number | "ground-0" | "ground-1" | null;

const FIRST_NAMED_FLOOR = 0xfd;
const NAMED_FLOORS: readonly Floor[] = Object.freeze(["ground-0", "ground-1", null]);

const floor = mapped<number, Floor>(
  u8,
  (octet) => (octet < FIRST_NAMED_FLOOR ? octet - 20 : NAMED_FLOORS[octet - FIRST_NAMED_FLOOR]),
  (value, name) => {
    if (NAMED_FLOORS.includes(value)) return FIRST_NAMED_FLOOR + NAMED_FLOORS.indexOf(value);
    if (Number.isInteger(value)) return Math.max(0, Math.min((value as number) + 20, 252));
    throw invalidField(name, `an integer, ground-0, ground-1 or null, not ${value}`);
  },
);

/** Rounded up, so that it never claims too much. */
const powerOfTwo = mapped(
  uint(4),
  (exponent) => 2 ** (exponent - 3),
  (value, name) => {
    if (typeof value === "number" && value > 0 && value <= 4096) {
      return 32 - Math.clz32(Math.ceil(value * 8) - 1);
    }
    throw invalidField(name, `a number above 0 and up to 4096, not ${value}`);
  },
);

export const GLOBAL_FIELDS = Object.freeze({
  latitude: degrees(90),
  longitude: degrees(180),
  altitudeMeters: altitude(1),
});

export const LOCAL_FIELDS = Object.freeze({
  northMeters: offset,
  eastMeters: offset,
  altitudeMeters: altitude(10),
  floor,
  mobile: flag,
  reserved: reserved(7),
  ageSeconds: powerOfTwo,
  precisionMeters: powerOfTwo,
});

/** WGS84, in degrees north and east. */
export type GlobalLocation = Fields<typeof GLOBAL_FIELDS>;
/** On a map of the site. The altitude is above the global one. */
export type LocalLocation = Omit<Fields<typeof LOCAL_FIELDS>, "reserved">;

export function completeGlobal(location: Partial<GlobalLocation>): GlobalLocation {
  const defaults: GlobalLocation = { latitude: null, longitude: null, altitudeMeters: null };
  return withDefaults(defaults, location, "A global location");
}

export function completeLocal(location: Partial<LocalLocation>): LocalLocation {
  const defaults: LocalLocation = {
    northMeters: null,
    eastMeters: null,
    altitudeMeters: null,
    floor: null,
    mobile: false,
    ageSeconds: 4096,
    precisionMeters: 4096,
  };
  return withDefaults(defaults, location, "A local location");
}
