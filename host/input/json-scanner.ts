/** Checks JSON (RFC 8259) and notes where each value is. JSON.parse tells no places, and quotes keys. */

export const DEEPEST_NESTING = 64;
/** The names of properties count too. */
export const MOST_VALUES = 16_000_000;

/** Three numbers for each value or name, in the order of the text. */
export const START = 0;
export const END = 1;
/** The index of what follows the value and all that is in it. */
export const NEXT = 2;
export const STRIDE = 3;

const SCALAR = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?(?![\w.])|(?:true|false|null)(?!\w)/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})/y;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;

export class JsonScanner {
  private tape = new Int32Array(1024 * STRIDE);
  private length = 0;
  private at = 0;
  /** The names and indexes that lead to the value being read. */
  private readonly path: (string | number)[] = [];

  constructor(
    private readonly text: string,
    private readonly fail: (offset: number, path: (string | number)[], problem: string) => Error,
  ) {}

  scan(): Int32Array {
    if (this.peek() === undefined) throw this.error("the file is empty");
    this.value();
    if (this.peek() !== undefined) throw this.unexpected("the end of the file");
    return this.tape;
  }

  private value(): void {
    const first = this.peek();
    const index = this.open();
    if (first === "{" || first === "[") {
      if (this.path.length === DEEPEST_NESTING) {
        this.path.length = 4;
        throw this.error(`values are nested more than ${DEEPEST_NESTING} deep`);
      }
      this.container(first === "{" ? "}" : "]");
    } else if (first === '"') {
      this.string();
    } else {
      SCALAR.lastIndex = this.at;
      if (!SCALAR.test(this.text)) throw this.unexpected("a value");
      this.at = SCALAR.lastIndex;
    }
    this.close(index);
  }

  private container(closing: string): void {
    this.at++;
    const names = closing === "}" ? new Set<string>() : undefined;
    for (let count = 0; this.peek() !== closing; count++) {
      if (count > 0) {
        if (this.peek() !== ",") throw this.unexpected(`a comma or ${closing}`);
        this.at++;
        if (this.peek() === closing) throw this.error(`JSON allows no comma before ${closing}`);
      }
      this.path.push(names === undefined ? count : this.name(names));
      this.value();
      this.path.pop();
    }
    this.at++;
  }

  private name(earlier: Set<string>): string {
    if (this.peek() !== '"') throw this.unexpected("a property's name in double quotes");
    const start = this.at;
    const index = this.open();
    this.string();
    this.close(index);
    const name = unquote(this.text.slice(start, this.at));
    if (earlier.has(name)) throw this.fail(start, [...this.path, name], "it is given twice");
    earlier.add(name);
    if (this.peek() !== ":") throw this.unexpected("a colon");
    this.at++;
    return name;
  }

  private string(): void {
    const { text } = this;
    for (let code = text.charCodeAt(++this.at); code !== QUOTE; code = text.charCodeAt(this.at)) {
      if (code === BACKSLASH) {
        ESCAPE.lastIndex = this.at;
        if (!ESCAPE.test(text)) throw this.error("a backslash in text must be written twice");
        this.at = ESCAPE.lastIndex;
      } else if (code >= 0x20) {
        this.at++;
      } else {
        throw this.unexpected("the closing quote");
      }
    }
    this.at++;
  }

  /** The next character that is not white space. */
  private peek(): string | undefined {
    for (; ; this.at++) {
      const code = this.text.charCodeAt(this.at);
      // Text that was pasted from a web page is indented with no-break spaces.
      const isSpace =
        code === 0x20 || code === 0x0a || code === 0x09 || code === 0x0d || code === 0xa0;
      if (!isSpace) return this.text[this.at];
    }
  }

  private open(): number {
    if (this.length === MOST_VALUES * STRIDE) {
      throw this.error(`the file has more than ${MOST_VALUES.toLocaleString("en")} values`);
    }
    if (this.length === this.tape.length) {
      const larger = new Int32Array(2 * this.length);
      larger.set(this.tape);
      this.tape = larger;
    }
    this.tape[this.length + START] = this.at;
    return (this.length += STRIDE) - STRIDE;
  }

  private close(index: number): void {
    this.tape[index + END] = this.at;
    this.tape[index + NEXT] = this.length;
  }

  private unexpected(expected: string): Error {
    const found = this.text[this.at];
    if (found === undefined) return this.error(`the file is cut short: ${expected} is missing`);
    if (found === "`") return this.error("remove the Markdown fence around the JSON");
    if (/^-?(NaN|Infinity)/.test(this.text.slice(this.at, this.at + 9))) {
      return this.error("JSON has no NaN or Infinity");
    }
    if (found === "/" || found === "#") return this.error("JSON allows no comments");
    if ("'‘’“”„".includes(found)) return this.error('JSON needs straight double quotes (")');
    return this.error(`this is not JSON: ${expected} should be here`);
  }

  private error(problem: string): Error {
    return this.fail(this.at, this.path, problem);
  }
}

export function unquote(quoted: string): string {
  return quoted.includes("\\") ? JSON.parse(quoted) : quoted.slice(1, -1);
}
