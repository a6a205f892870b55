/** The kinds of argument. No error repeats what was typed, as that may be a key. */

import { MeshError } from "../core/support/errors.ts";

export interface Parameter<Value = unknown> {
  /** As in `<Addr>` or `[CID]`. */
  readonly usage: string;
  /** For each of its names, what it takes. */
  readonly help: readonly string[];
  /** The most words that it is written in, with hex counted as one. */
  readonly most: number;
  readonly choices?: readonly string[];
  /** Takes its words off the input. `later` are the parameters after it. */
  read(input: Input, later: readonly Parameter[]): Value;
}

export interface Input {
  readonly words: string[];
  /** A key has been read. */
  hasSecret?: boolean;
}

export type Values<List> = {
  -readonly [Index in keyof List]: List[Index] extends Parameter<infer Value> ? Value : never;
};

export function invalid(problem: string): MeshError {
  return new MeshError("invalid-argument", problem);
}

/** One word, for which `parse` gives undefined if it is not what `expects` says. */
export function word<Value>(
  name: string,
  expects: string,
  parse: (text: string) => Value | undefined,
): Parameter<Value> {
  return {
    usage: `<${name}>`,
    help: [`${name}: ${expects}`],
    most: 1,
    read({ words }) {
      if (words.length === 0) throw invalid(`${name} is missing: give ${expects}`);
      const value = parse(words.shift()!);
      if (value === undefined) throw invalid(`${name} must be ${expects}`);
      return value;
    },
  };
}

export function text(
  name: string,
  expects = "a word or quoted text, and no key",
): Parameter<string> {
  return word(name, expects, parseText);
}

/** A key in place of a name would be printed and kept. */
export function parseText(text: string): string | undefined {
  return text === "" || (parseHex(text)?.length ?? 0) >= 16 ? undefined : text;
}

/** Decimal, or hex after 0x. Undefined outside the range. */
export function parseInteger(text: string, low: number, high: number): number | undefined {
  const match = /^(-?)(\d+|0x[0-9a-f]+)$/i.exec(text);
  const value = match === null ? NaN : match[1] ? 0 - Number(match[2]) : Number(match[2]);
  return value >= low && value <= high ? value : undefined;
}

export function integer(name: string, low: number, high: number, note = ""): Parameter<number> {
  const expects = `a number from ${low} to ${high}${note && ` (${note})`}`;
  return word(name, expects, (text) => parseInteger(text, low, high));
}

export function multiple(name: string, low: number, high: number, step: number): Parameter<number> {
  return word(name, `a multiple of ${step} from ${low} to ${high}`, (text) => {
    const value = parseInteger(text, low, high);
    return value !== undefined && value % step === 0 ? value : undefined;
  });
}

export function decimal(name: string, low: number, high: number): Parameter<number> {
  return word(name, `a number from ${low} to ${high}, which may have a fraction`, (text) => {
    const value = /^-?\d+\.\d+$/.test(text) ? Number(text) : parseInteger(text, low, high);
    return value !== undefined && value >= low && value <= high ? value : undefined;
  });
}

/** With `numberOf`, each choice also goes by a number. */
export function choice<const Name extends string>(
  name: string,
  choices: readonly Name[],
  numberOf?: (index: number) => number,
): Parameter<Name> {
  const names = choices.map((one, index) => {
    if (numberOf) return `${one} (${numberOf(index)})`;
    return one.includes(" ") ? `"${one}"` : one;
  });
  const parse = (text: string): Name | undefined =>
    choices.find(
      (one, index) =>
        one.toLowerCase() === text.toLowerCase() ||
        (numberOf !== undefined && numberOf(index) === parseInteger(text, 0, 0xff)),
    );
  return { ...word(name, `one of ${names.join(", ")}`, parse), choices };
}

export function onOff(name = "Val"): Parameter<boolean> {
  const parse = (text: string): boolean | undefined => {
    if (/^(on|enabled?|true|(0x0*)?1)$/i.test(text)) return true;
    return /^(off|disabled?|false|(0x0*)?0)$/i.test(text) ? false : undefined;
  };
  return { ...word(name, "on or off", parse), choices: ["off", "on"] };
}

/** Groups of whole octets, each with or without 0x, between spaces, colons, commas or dashes. */
export function parseHex(text: string): Uint8Array | undefined {
  let digits = "";
  for (const group of text.split(/[\s:,-]+/)) {
    const own = group.replace(/^0x(?=.)/i, "");
    if (own.length % 2 !== 0 || /[^0-9a-f]/i.test(own)) return undefined;
    digits += own;
  }
  const bytes = new Uint8Array(digits.length / 2);
  return bytes.map((_, index) => parseInt(digits.slice(2 * index, 2 * index + 2), 16));
}

/**
 * As the last argument it takes the rest of the line. Before others it takes several words only if
 * there are too many otherwise, and they make up its whole size.
 */
export function hex(name: string, fewest: number, size: number): Parameter<Uint8Array> {
  const count = fewest === size ? size : `${fewest} to ${size}`;
  const single = word(name, `${count} octets in hex, two digits each`, (text) => {
    const bytes = parseHex(text);
    return bytes && bytes.length >= fewest && bytes.length <= size ? bytes : undefined;
  });
  return {
    ...single,
    read(input, later) {
      const { words } = input;
      let taken = later.length === 0 ? words.length : 1;
      if (words.length > later.reduce((sum, { most }) => sum + most, taken)) {
        const isWhole = (_: string, last: number): boolean =>
          parseHex(words.slice(0, last + 1).join(" "))?.length === size;
        taken = words.slice(0, size).findIndex(isWhole) + 1;
        if (taken === 0)
          throw invalid(`There are too many arguments; quote ${name} if it has spaces`);
      }
      if (taken > 1) words.unshift(words.splice(0, taken).join(" "));
      return single.read(input, later);
    },
  };
}

/** Zeros follow a value that is too short, as in Zephyr. */
export function paddedHex(name: string, size: number): Parameter<Uint8Array> {
  return converted(hex(name, 1, size), (bytes) => {
    const whole = new Uint8Array(size);
    whole.set(bytes);
    return whole;
  });
}

export function converted<From, To>(
  parameter: Parameter<From>,
  convert: (value: From) => To,
): Parameter<To> {
  return { ...parameter, read: (input, later) => convert(parameter.read(input, later)) };
}

/** A line in which it is given is kept out of history files. */
export function secret<Value>(parameter: Parameter<Value>): Parameter<Value> {
  return {
    ...parameter,
    read(input, later) {
      input.hasSecret = true;
      return parameter.read(input, later);
    },
  };
}

/** It is also left out if the words that remain are just those of an `allOrNone` after it. */
export function optional<Value>(parameter: Parameter<Value>): Parameter<Value | undefined> {
  return {
    ...parameter,
    usage: `[${parameter.usage.slice(1, -1)}]`,
    read(input, later) {
      const { length } = input.words;
      const isLeftOut = length === 0 || (length > 1 && length === later[0]?.most);
      return isLeftOut ? undefined : parameter.read(input, later);
    },
  };
}

export function allOrNone<const List extends readonly Parameter[]>(
  ...parameters: List
): Parameter<Values<List> | undefined> {
  return {
    usage: `[${parameters.map(({ usage }) => usage).join(" ")}]`,
    help: parameters.flatMap(({ help }) => help),
    most: parameters.length,
    read: (input) => (input.words.length === 0 ? undefined : readAll(parameters, input)),
  };
}

/** The rest of the line. */
export function several<Value>(parameter: Parameter<Value>): Parameter<readonly Value[]> {
  return {
    ...parameter,
    usage: `${parameter.usage}...`,
    most: Infinity,
    read(input) {
      const values = [parameter.read(input, [])];
      while (input.words.length > 0) values.push(parameter.read(input, []));
      return values;
    },
  };
}

export function readAll<List extends readonly Parameter[]>(
  parameters: List,
  input: Input,
): Values<List> {
  const values = parameters.map((one, index) => one.read(input, parameters.slice(index + 1)));
  return values as Values<List>;
}

/** The last arguments of a command, as the fields of one value. */
export function record<Shape extends Record<string, Parameter>>(
  shape: Shape,
): Parameter<Values<Shape>> {
  const parameters = Object.values(shape);
  return {
    usage: parameters.map(({ usage }) => usage).join(" "),
    help: parameters.flatMap(({ help }) => help),
    most: parameters.length,
    choices: parameters[0].choices,
    read(input) {
      const values = readAll(parameters, input);
      const fields = Object.keys(shape).map((name, index) => [name, values[index]]);
      return Object.fromEntries(fields.filter(([, value]) => value !== undefined));
    },
  };
}
