import {
  clearScreenDown,
  createInterface,
  cursorTo,
  type Interface,
  moveCursor,
} from "node:readline";
import type { Readable, Writable } from "node:stream";
import type { Shell } from "xs-mesh";
import { appendToHistory, HISTORY_SIZE, loadHistory } from "./history.ts";

export interface LineReaderOptions {
  readonly input: Readable;
  /** With it, there are a prompt, editing, history and completion. */
  readonly terminal?: Writable;
  /** The shell and the prompt may change from one line to the next. */
  shell(): Shell;
  prompt(): string;
  /** Carries out a line. The next waits for it. */
  run(line: string): Promise<unknown>;
  /** Ctrl-C at an empty prompt. */
  quit(): void;
}

/** Feeds a shell from a terminal or a pipe, one command after the other. */
export class LineReader {
  /** By `close`, as against the end of the input. */
  wasClosed = false;
  private readonly lines: Interface;
  private readonly waiting: string[] = [];
  private wake: () => void = () => {};
  private isRunning = false;
  private hasEnded = false;

  constructor(private readonly options: LineReaderOptions) {
    const { input, terminal } = options;
    const completer = (line: string): [string[], string] => [
      options
        .shell()
        .complete(line)
        .map((word) => `${word} `),
      line.slice(line.search(/\S*$/)),
    ];
    this.lines = createInterface(
      terminal === undefined
        ? { input, terminal: false, crlfDelay: Infinity }
        : {
            input,
            output: terminal,
            terminal: true,
            completer,
            history: loadHistory(),
            historySize: HISTORY_SIZE,
          },
    );
    this.lines.on("line", (line) => {
      this.waiting.push(line);
      this.wake();
    });
    this.lines.on("SIGINT", () => this.interrupt());
    this.lines.on("close", () => {
      this.hasEnded = true;
      this.wake();
    });
  }

  /** Resolves when the input has ended, and all of it has been run. */
  async read(): Promise<void> {
    const { options, lines } = this;
    let failure: Error | undefined;
    lines.on("error", (error) => {
      failure = error;
      lines.close();
    });
    while (this.waiting.length > 0 || !this.hasEnded) {
      const line = this.waiting.shift();
      if (line === undefined) {
        this.showPrompt(options.prompt());
        await new Promise<void>((resolve) => (this.wake = resolve));
        continue;
      }
      const isKept = options.terminal && line.trim() !== "" && !options.shell().mayHoldKey(line);
      if (isKept) appendToHistory(line);
      this.isRunning = true;
      lines.setPrompt("");
      await options.run(line);
      this.isRunning = false;
    }
    if (failure !== undefined) throw failure;
  }

  /** For output that may come while a line is being typed. */
  above(print: () => void): void {
    const { terminal } = this.options;
    if (terminal === undefined || this.hasEnded) return print();
    const { rows } = this.lines.getCursorPos();
    moveCursor(terminal, 0, -rows);
    cursorTo(terminal, 0);
    clearScreenDown(terminal);
    print();
    // Readline moves up over the rows that it believes its line to take.
    terminal.write("\n".repeat(rows));
    this.lines.prompt(true);
  }

  /** Drops what has not been run, and gives up what is running. */
  close(): void {
    this.wasClosed = true;
    this.waiting.length = 0;
    if (this.isRunning) this.options.shell().cancel();
    if (this.options.terminal !== undefined && !this.hasEnded) this.options.terminal.write("\n");
    this.lines.close();
  }

  private showPrompt(prompt: string): void {
    if (this.options.terminal === undefined) return;
    this.lines.setPrompt(prompt);
    this.lines.prompt(true);
  }

  private interrupt(): void {
    const { lines, options } = this;
    this.waiting.length = 0;
    if (!this.isRunning && lines.line === "") return options.quit();
    lines.write(null, { ctrl: true, name: "e" });
    lines.write(null, { ctrl: true, name: "u" });
    options.shell().cancel();
  }
}
