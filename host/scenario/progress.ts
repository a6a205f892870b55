/** A run that is over by then shows nothing. */
const QUIET_MS = 1000;
const REFRESH_MS = 200;
const ERASE_LINE = "\r\x1b[K";

export interface Terminal {
  readonly isTTY?: boolean;
  write(text: string): unknown;
}

/** One line that says how far a run is, if a person is there to read it. */
export class Progress {
  private dueAt: number;
  private isShown = false;

  constructor(
    private readonly terminal: Terminal,
    private readonly totalSeconds: number,
    private readonly now: () => number = () => performance.now(),
  ) {
    this.dueAt = now() + QUIET_MS;
  }

  /** Undefined stands for the set-up. */
  update(seconds: number | undefined): void {
    if (!this.terminal.isTTY || this.now() < this.dueAt) return;
    this.dueAt = this.now() + REFRESH_MS;
    const total = this.totalSeconds;
    const text =
      seconds === undefined
        ? "Setting the nodes up"
        : `${seconds.toFixed(1)} of ${total} simulated seconds (${Math.floor((100 * seconds) / total)}%)`;
    this.terminal.write(ERASE_LINE + text);
    this.isShown = true;
  }

  clear(): void {
    if (this.isShown) this.terminal.write(ERASE_LINE);
  }
}
