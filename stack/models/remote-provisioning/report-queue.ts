import type { Model } from "../../access/model.ts";
import { LOCAL_DEVICE_KEY, type MessageContext } from "../../core/link.ts";
import { equalBytes } from "../../core/support/bytes.ts";
import type { Timer } from "../../platform.ts";

/** Longer than the delay of a reply, so that a status goes ahead of the reports that follow it. */
const SHORTEST_PAUSE_MS = 60;
const RETRY_PAUSE_MS = 500;
/** The lower transport layer gives up after three rounds, which over several hops is too soon. */
const ATTEMPTS = 4;

/** Who has started a procedure, and gets its reports. */
export type Client = Pick<MessageContext, "source" | "netKeyIndex">;

export function isSameClient(first: Client, second: Client): boolean {
  return first.source === second.source && first.netKeyIndex === second.netKeyIndex;
}

interface Report {
  readonly client: Client;
  readonly payload: Uint8Array;
  readonly done: ((isDelivered: boolean) => void) | undefined;
  attemptsLeft: number;
}

/** Sends a server's reports segmented, in order and one at a time (Mesh Protocol 4.4.5.5.4.3). */
export class ReportQueue {
  private reports: Report[] = [];
  private readonly timer: Timer;

  constructor(
    private readonly model: Model,
    private readonly capacity: number,
    private readonly longestPauseMs = SHORTEST_PAUSE_MS,
  ) {
    this.timer = model.host.environment.clock.createTimer(() => this.sendFirst());
  }

  get length(): number {
    return this.reports.length;
  }

  has(payload: Uint8Array): boolean {
    return this.reports.some((report) => equalBytes(report.payload, payload));
  }

  /** If the queue is full, `done` is called at once. */
  add(client: Client, payload: Uint8Array, done?: (isDelivered: boolean) => void): void {
    if (this.reports.length >= this.capacity) {
      this.model.host.environment.counters.sendOverflows++;
      return done?.(false);
    }
    if (this.reports.push({ client, payload, done, attemptsLeft: ATTEMPTS }) === 1) this.pause();
  }

  /** No `done` is called. */
  clear(): void {
    this.reports = [];
    this.timer.stop();
  }

  private pause(): void {
    this.timer.start(this.model.host.environment.jitter(SHORTEST_PAUSE_MS, this.longestPauseMs));
  }

  private sendFirst(): void {
    const report = this.reports[0];
    const message = {
      elementIndex: this.model.elementIndex,
      destination: report.client.source,
      netKeyIndex: report.client.netKeyIndex,
      appKeyIndex: LOCAL_DEVICE_KEY,
      segmented: true,
      payload: report.payload,
    };
    this.model.host.link.send(message, (error) => {
      if (this.reports[0] !== report) return;
      if (error !== undefined && --report.attemptsLeft > 0) return this.timer.start(RETRY_PAUSE_MS);
      this.reports.shift();
      if (this.reports.length > 0) this.pause();
      report.done?.(error === undefined);
    });
  }
}
