import type { MeshNode } from "../access/node.ts";
import { formatAddress } from "../core/address.ts";
import type { Signal } from "../core/support/signal.ts";
import type { ByteStream } from "../platform.ts";
import { printable } from "./format.ts";
import { LONGEST_LINE } from "./lookup.ts";

interface Commands {
  readonly onOutput: Signal<string>;
  readonly onError: Signal<unknown>;
  run(line: string): Promise<boolean>;
  cancel(): void;
  complete(line: string): string[];
}

const PROMPT = "uart:~$ ";
const ERASE_LINE = "\r\x1b[K";
const INTERRUPT = "\x03";
/** What may be typed or pasted while a command runs. */
const MOST_AHEAD = 2048;

/** A terminal's line discipline. It is all ASCII: any other character is shown as "?". */
export class SerialConsole {
  private line = "";
  private ahead = "";
  private hasOverflowed = false;
  private isRunning = false;
  private followsReturn = false;
  /** The escape sequence so far, such as an arrow key's, which is ignored. */
  private escape = "";

  constructor(
    private readonly shell: Commands,
    node: MeshNode,
    private readonly serial: ByteStream,
  ) {
    shell.onOutput.listen((text) => this.print(text));
    shell.onError.listen((error) =>
      this.print(`Error: ${error instanceof Error ? error.message : String(error)}`),
    );
    node.onProvisioned.listen((address) => this.print(`Provisioned as ${formatAddress(address)}.`));
    node.onReset.listen(() => this.print("Reset. The node has left its network."));
    node.attention.onChange.listen((on) => this.print(`Attention is ${on ? "on" : "off"}.`));
    for (const side of [node.friend, node.lowPower]) {
      const tell = (what: string) => (peer: { address: number }) =>
        this.print(`The friendship with ${formatAddress(peer.address)} has ${what}.`);
      side?.onEstablished.listen(tell("begun"));
      side?.onTerminated.listen(tell("ended"));
    }
    serial.listen((bytes) => {
      for (const octet of bytes) this.receive(String.fromCharCode(octet));
    });
    this.write(PROMPT);
  }

  private receive(character: string): void {
    if (!this.isRunning) return this.edit(character);
    if (character === INTERRUPT) {
      this.ahead = "";
      this.hasOverflowed = false;
      this.shell.cancel();
    } else if (this.ahead.length >= MOST_AHEAD) {
      this.hasOverflowed = true;
    } else {
      this.ahead += character;
    }
  }

  private edit(character: string): void {
    const { followsReturn, line } = this;
    this.followsReturn = character === "\r";
    if (character === "\x1b" || (this.escape !== "" && character >= " ")) {
      this.escape += character;
      const goesOn = character === "\x1b" || /^.(\[[ -?]{0,16}|O)$/.test(this.escape);
      this.escape = character === "\x1b" ? character : goesOn ? this.escape : "";
      return;
    }
    this.escape = "";
    if (character === INTERRUPT) {
      this.line = "";
      this.hasOverflowed = false;
      this.write(`^C\r\n${PROMPT}`);
    } else if (this.hasOverflowed) {
      // Octets were lost, so what follows could end a line that the user never typed.
      if (character === "\r") this.print("Input was lost. Press Ctrl-C to go on.");
    } else if (character === "\r" || character === "\n") {
      if (character === "\r" || !followsReturn) this.submit();
    } else if (character === "\b" || character === "\x7f") {
      if (line !== "") this.write("\b \b");
      this.line = line.slice(0, -1);
    } else if (character === "\t") {
      this.complete();
    } else if (character >= " " && line.length <= LONGEST_LINE) {
      // One character too many is kept, so that the line is refused and not cut short.
      this.append(character > "~" ? "?" : character);
    }
  }

  private append(text: string): void {
    this.line += text;
    this.write(text);
  }

  private complete(): void {
    const words = this.shell.complete(this.line);
    const begun = this.line.length - this.line.lastIndexOf(" ") - 1;
    if (words.length === 1) this.append(`${words[0].slice(begun)} `);
    else if (words.length > 1) this.print(words.join("  "));
  }

  private submit(): void {
    const { line } = this;
    this.line = "";
    this.isRunning = true;
    this.write("\r\n");
    void this.shell.run(line).then(() => {
      this.isRunning = false;
      this.write(PROMPT);
      if (this.hasOverflowed) {
        this.ahead = "";
        this.print("Too much was typed ahead, and none of it is run. Press Ctrl-C to go on.");
      }
      const { ahead } = this;
      let taken = 0;
      while (taken < ahead.length && !this.isRunning) this.edit(ahead[taken++]);
      this.ahead = ahead.slice(taken);
    });
  }

  private print(text: string): void {
    const line = `${printable(text)}\r\n`;
    this.write(this.isRunning ? line : `${ERASE_LINE}${line}${PROMPT}${this.line}`);
  }

  private write(text: string): void {
    const octets = new Uint8Array(text.length);
    this.serial.write(octets.map((_, at) => (text[at] > "~" ? 0x3f : text.charCodeAt(at))));
  }
}
