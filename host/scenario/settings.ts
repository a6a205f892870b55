import type { JsonValue } from "../input/index.ts";

const LONGEST_TEXT = 200;

/** One object of a scenario file. Each error names its place. */
export class Settings {
  private readonly members: Map<string, JsonValue>;

  constructor(
    readonly place: JsonValue,
    known: readonly string[],
  ) {
    if (place.kind !== "object") throw place.error("this must be an object, in { }");
    this.members = place.members();
    for (const [name, value] of this.members) {
      if (name === "comment" || known.includes(name)) continue;
      throw value.error(`there is no such setting here. There are: ${known.join(", ")}`);
    }
  }

  /** Null stands for a setting that is left out. */
  get(name: string): JsonValue | undefined {
    const value = this.members.get(name);
    return value?.kind === "null" ? undefined : value;
  }

  need(name: string): JsonValue {
    const value = this.get(name);
    if (value === undefined) throw this.place.error(`"${name}" is missing`);
    return value;
  }

  optional<Value>(name: string, read: (value: JsonValue) => Value): Value | undefined {
    const value = this.get(name);
    return value && read(value);
  }

  /** A single value stands for a list of one. */
  list(name: string, most: number): JsonValue[] {
    const value = this.get(name);
    const items = value === undefined ? [] : value.kind === "list" ? value.items() : [value];
    if (items.length > most) throw value!.error(`this may have at most ${most} entries`);
    return items;
  }
}

/** A number, or text that is one: decimal, or hex after 0x. NaN for anything else. */
export function numberIn({ kind, value }: JsonValue): number {
  if (kind === "number") return value as number;
  const isNumeric = kind === "text" && /^(-?\d+(\.\d+)?|0x[0-9a-f]+)$/i.test(String(value).trim());
  return isNumeric ? Number(value) : NaN;
}

export function numberFrom(least: number, most: number): (value: JsonValue) => number {
  return (value) => {
    const number = numberIn(value);
    if (number >= least && number <= most) return number;
    throw value.error(`this must be a number from ${least} to ${most}`);
  };
}

export function integerFrom(least: number, most: number): (value: JsonValue) => number {
  return (value) => {
    const number = numberIn(value);
    if (Number.isInteger(number) && number >= least && number <= most) return number;
    throw value.error(`this must be a whole number from ${least} to ${most}`);
  };
}

export function flag(value: JsonValue): boolean {
  if (value.kind !== "boolean") throw value.error("this must be true or false, without quotes");
  return value.value as boolean;
}

/** Trimmed and composed, so that names that look alike are alike. */
export function text(value: JsonValue): string {
  const found = value.kind === "text" ? String(value.value).trim().normalize() : "";
  if (found.length > 0 && found.length <= LONGEST_TEXT) return found;
  throw value.error(`this must be text of 1 to ${LONGEST_TEXT} characters`);
}

const coordinate = numberFrom(-100_000, 100_000);

export function positionIn(settings: Settings): { x?: number; y?: number } {
  return { x: settings.optional("x", coordinate), y: settings.optional("y", coordinate) };
}
