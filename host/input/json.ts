import { END, JsonScanner, NEXT, START, STRIDE, unquote } from "./json-scanner.ts";
import { printable } from "./printable.ts";
import { InputError, readTextFile } from "./text-file.ts";

/** What is wrong, and where. */
export interface Finding {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** Such as `nodes[3].name`. Empty for the whole file. */
  readonly path: string;
  readonly message: string;
}

export type JsonPath = readonly (string | number)[];
type Kind = "object" | "list" | "text" | "number" | "boolean" | "null";

interface Source {
  readonly file: string;
  readonly text: string;
  readonly tape: Int32Array;
}

const KINDS: Readonly<Record<string, Kind>> = {
  "{": "object",
  "[": "list",
  '"': "text",
  t: "boolean",
  f: "boolean",
  n: "null",
};
const LONGEST_NAME_SHOWN = 31;

export class JsonError extends InputError {
  constructor(readonly findings: readonly Finding[]) {
    super(findings.map(formatFinding).join("\n"));
  }
}

export function formatFinding({ file, line, column, path, message }: Finding): string {
  return printable(`${file}:${line}:${column}: ${path && `${path}: `}${message}`);
}

/** A value that knows its place in its file. Finding that place takes time, so only errors do. */
export class JsonValue {
  constructor(
    private readonly source: Source,
    private readonly index: number,
  ) {}

  get kind(): Kind {
    return KINDS[this.source.text[this.source.tape[this.index + START]]] ?? "number";
  }

  /** As JSON.parse would give it. */
  get value(): unknown {
    const { kind } = this;
    if (kind === "text") return unquote(this.raw);
    return kind === "number" ? Number(this.raw) : JSON.parse(this.compact());
  }

  /** Empty unless it is a list. */
  items(): JsonValue[] {
    return this.kind === "list" ? this.children() : [];
  }

  /** Empty unless it is an object. */
  members(): Map<string, JsonValue> {
    const members = new Map<string, JsonValue>();
    const children = this.kind === "object" ? this.children() : [];
    for (let at = 0; at < children.length; at += 2) {
      members.set(unquote(children[at].raw), children[at + 1]);
    }
    return members;
  }

  /** The value at `path`, or else the last on the way to it. */
  nearest(...[step, ...rest]: JsonPath): JsonValue {
    const next = typeof step === "number" ? this.items()[step] : this.members().get(step);
    return next?.nearest(...rest) ?? this;
  }

  /** On one line. Numbers stay as they are written, so that long ones lose no digit. */
  compact(): string {
    const { kind } = this;
    if (kind === "text") return JSON.stringify(this.value);
    if (kind === "list")
      return `[${this.items()
        .map((item) => item.compact())
        .join(", ")}]`;
    if (kind !== "object") return this.raw;
    return `{${[...this.members()].map(([name, value]) => value.asMember(name)).join(", ")}}`;
  }

  asMember(name: string): string {
    return `${JSON.stringify(name)}: ${this.compact()}`;
  }

  finding(message: string): Finding {
    const { file, text, tape } = this.source;
    const path: (string | number)[] = [];
    for (let parent = 0; parent !== this.index;) {
      let [child, previous, count] = [parent + STRIDE, parent, 0];
      for (; tape[child + NEXT] <= this.index; count++)
        [previous, child] = [child, tape[child + NEXT]];
      const isInList = text[tape[parent + START]] === "[";
      path.push(isInList ? count : unquote(new JsonValue(this.source, previous).raw));
      parent = child;
    }
    return locate(file, text, tape[this.index + START], path, message);
  }

  error(message: string): JsonError {
    return new JsonError([this.finding(message)]);
  }

  private get raw(): string {
    const { text, tape } = this.source;
    return text.slice(tape[this.index + START], tape[this.index + END]);
  }

  private children(): JsonValue[] {
    const { tape } = this.source;
    const children = [];
    for (let at = this.index + STRIDE; at < tape[this.index + NEXT]; at = tape[at + NEXT]) {
      children.push(new JsonValue(this.source, at));
    }
    return children;
  }
}

export function parseJson(text: string, file: string): JsonValue {
  const scanner = new JsonScanner(
    text,
    (offset, path, problem) => new JsonError([locate(file, text, offset, path, problem)]),
  );
  return new JsonValue({ file, text, tape: scanner.scan() }, 0);
}

export function readJsonFile(path: string, mostBytes?: number): JsonValue {
  return parseJson(readTextFile(path, mostBytes), path);
}

function locate(
  file: string,
  text: string,
  offset: number,
  path: JsonPath,
  message: string,
): Finding {
  let line = 1;
  let lineStart = 0;
  for (let end; (end = text.indexOf("\n", lineStart)) >= 0 && end < offset; line++)
    lineStart = end + 1;
  const steps = path.map((step) => {
    if (typeof step === "number") return `[${step}]`;
    // A longer name may be a key that has slipped out of its place.
    return `.${step.length > LONGEST_NAME_SHOWN ? `${step.slice(0, 4)}...` : step}`;
  });
  const column = offset - lineStart + 1;
  return { file, line, column, path: steps.join("").replace(/^\./, ""), message };
}
