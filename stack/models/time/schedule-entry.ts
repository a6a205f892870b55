/** An entry of the Schedule Register (Mesh Model 5.1.4.2). */

import {
  type Field,
  type Fields,
  invalidField,
  mapped,
  u16,
  uint,
} from "../../access/codec/fields.ts";
import { checkRange } from "../../core/support/errors.ts";
import { choice, withDefaults } from "../properties/value-fields.ts";
import { transitionTime } from "../shared/transition-fields.ts";

/** A number from `first` to `last`, or one of the names, whose numbers begin at `firstNamed`. */
/* @__NO_SIDE_EFFECTS__ */
function numberOr<const Name extends string>(
  ...parameters: [
    bits: number,
    first: number,
    last: number,
    firstNamed: number,
    names: readonly Name[],
  ]
): Field<number | Name> {
  const [bits, first, last, firstNamed, names] = parameters;
  Object.freeze(names);
  return mapped<number, number | Name>(
    uint(bits),
    (raw) => (raw >= first && raw <= last ? raw : names[raw - firstNamed]),
    (value, name) => {
      if (names.includes(value as Name)) return firstNamed + names.indexOf(value as Name);
      const number = value as number;
      if (Number.isInteger(number) && number >= first && number <= last) return number;
      const allowed = `an integer from ${first} to ${last} or one of ${names.join(", ")}`;
      throw invalidField(name, `${allowed}; not ${value}`);
    },
  );
}

/** The numbers from 1 to `bits` whose bits are set, the lowest bit being 1. */
function membersOf(mask: number, bits: number): number[] {
  const members: number[] = [];
  for (let bit = 0; bit < bits; bit++) if ((mask >> bit) & 1) members.push(bit + 1);
  return members;
}

/* @__NO_SIDE_EFFECTS__ */
function members(...parameters: [bits: number]): Field<readonly number[]> {
  const [bits] = parameters;
  return mapped<number, readonly number[]>(
    uint(bits),
    (mask) => membersOf(mask, bits),
    (numbers, name) => {
      if (!Array.isArray(numbers)) throw invalidField(name, "an array");
      for (const number of numbers) checkRange(`Each of ${name}`, number, 1, bits);
      return numbers.reduce((mask: number, number: number) => mask | (1 << (number - 1)), 0);
    },
  );
}

const sixtieth = numberOr(6, 0, 59, 60, ["any", "every-15", "every-20", "random"]);

export const ENTRY_FIELDS = Object.freeze({
  /** Its last two digits. */
  year: numberOr(7, 0, 99, 100, ["any"]),
  /** 1 for January. */
  months: members(12),
  /** One beyond the end of a month stands for its last day. */
  day: numberOr(5, 1, 31, 0, ["any"]),
  hour: numberOr(5, 0, 23, 24, ["any", "random"]),
  minute: sixtieth,
  second: sixtieth,
  /** 1 for Monday, 7 for Sunday. */
  daysOfWeek: members(7),
  action: choice(4, { 0: "off", 1: "on", 2: "scene", 15: "none" }),
  /** Null for the element's default. */
  transitionTimeMs: transitionTime,
  sceneNumber: u16,
});

/** What to do, at each second of local time that matches all the other fields. */
export type ScheduleEntry = Fields<typeof ENTRY_FIELDS>;

/** Unless given, the date and the hour are any, and the minute and the second are 0. */
export type ScheduleSetting = Pick<ScheduleEntry, "action"> & Partial<ScheduleEntry>;

export function completeEntry(setting: ScheduleSetting): ScheduleEntry {
  const defaults: ScheduleEntry = {
    year: "any",
    months: membersOf(0xfff, 12),
    day: "any",
    hour: "any",
    minute: 0,
    second: 0,
    daysOfWeek: membersOf(0x7f, 7),
    action: setting?.action,
    transitionTimeMs: 0,
    sceneNumber: 0,
  };
  const entry = withDefaults(defaults, setting, "A schedule entry");
  if (entry.action === "scene") checkRange("sceneNumber", entry.sceneNumber, 1, 0xffff);
  return entry;
}
