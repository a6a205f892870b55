/** What a peer has reported, for tests to wait on in real time. */

export interface PeerEvent {
  readonly event: string;
  readonly [field: string]: unknown;
}

/** Each field must be equal, or match if it is a regular expression. */
export type Pattern = PeerEvent;

const DEFAULT_LIMIT_MS = 60_000;

function matches(event: PeerEvent, pattern: Pattern): boolean {
  return Object.entries(pattern).every(([field, wanted]) =>
    wanted instanceof RegExp ? wanted.test(String(event[field])) : event[field] === wanted,
  );
}

export class EventLog {
  private events: PeerEvent[] = [];
  private readonly waiters = new Set<() => void>();
  private failure: string | undefined;

  constructor(private readonly name: string) {}

  add(event: PeerEvent): void {
    this.events.push(event);
    for (const wake of this.waiters) wake();
  }

  /** Nothing more will come, so waiting fails at once. */
  fail(reason: string): void {
    this.failure ??= reason;
    for (const wake of this.waiters) wake();
  }

  /** Forgets what has not been taken. */
  clear(): void {
    this.events = [];
  }

  /** Removes and gives the oldest match, which may have come already. Undefined at the limit. */
  poll(pattern: Pattern, limitMs: number): Promise<PeerEvent | undefined> {
    return new Promise((resolve, reject) => {
      const stop = (): void => {
        clearTimeout(timeout);
        this.waiters.delete(check);
      };
      const check = (): void => {
        const index = this.events.findIndex((event) => matches(event, pattern));
        if (index < 0 && this.failure === undefined) return;
        stop();
        if (index >= 0) resolve(this.events.splice(index, 1)[0]);
        else reject(new Error(`${this.name} ${this.failure}`));
      };
      const timeout = setTimeout(() => {
        stop();
        resolve(undefined);
      }, limitMs);
      this.waiters.add(check);
      check();
    });
  }

  /** Like `poll`, but throws at the limit. */
  async take(pattern: Pattern, limitMs = DEFAULT_LIMIT_MS): Promise<PeerEvent> {
    const event = await this.poll(pattern, limitMs);
    if (event !== undefined) return event;
    const wanted = Object.entries(pattern).map(([field, value]) => `${field}=${String(value)}`);
    const seen = JSON.stringify(this.events.slice(-8));
    throw new Error(`${this.name} did not report ${wanted.join(" ")}. Its last events: ${seen}`);
  }
}
