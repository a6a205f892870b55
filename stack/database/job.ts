import type { RequestOptions } from "../access/client-model.ts";
import type { CancelSignal } from "../core/support/cancellation.ts";
import { MeshError } from "../core/support/errors.ts";
import { StatusError } from "../models/foundation/status-error.ts";
import { type NodeEntry, UNSUPPORTED } from "./entries.ts";
import type { Store } from "./store.ts";

export interface Progress {
  readonly step:
    | "scanning"
    | "provisioning"
    | "reading composition"
    | "adding keys"
    | "binding"
    | "joining group"
    | "resetting"
    | "distributing keys"
    | "switching keys"
    | "revoking keys"
    | "waiting for a sleeping node";
  /** The node that the step concerns, once it has an address. */
  readonly address?: number;
  /** During Key Refresh. */
  readonly netKeyIndex?: number;
  /** Of the step's keys, models or nodes. */
  readonly done: number;
  readonly total: number;
}

export interface JobOptions {
  onProgress?(progress: Progress): void;
  readonly signal?: CancelSignal;
  /** For each reply; 30,000 unless given. */
  readonly timeoutMs?: number;
  /** For each reply of a Low Power node; 5 minutes unless given, and 96 hours in Key Refresh. */
  readonly lowPowerTimeoutMs?: number;
}

type Request<Reply> = (options: RequestOptions) => Promise<Reply>;

const BRIEF_SLEEP_MS = 300_000;
const PAUSE_MS = 2500;

/** What the steps of a job share. */
export class Job {
  constructor(
    readonly store: Store,
    private readonly options: JobOptions,
    private readonly longestSleepMs = BRIEF_SLEEP_MS,
  ) {
    store.expectNetwork();
  }

  report(step: Progress["step"], address?: number, done = 0, total = 1, more = {}): void {
    this.options.onProgress?.({ step, address, done, total, ...more });
    this.store.expectNetwork();
  }

  /** Makes a request on a subnet that both nodes have. */
  async ask<Reply>(
    node: NodeEntry,
    request: Request<Reply>,
    netKeyIndex = node.netKeys.find(({ index }) => this.store.keys.isHeld(index))?.index,
  ): Promise<Reply> {
    const { counters } = this.store.core.environment;
    const dropped = counters.replayListFull;
    try {
      return await this.persist(node, request, netKeyIndex);
    } catch (cause) {
      if (!mayPass(cause) || counters.replayListFull === dropped) throw cause;
      const hint = "this node's replay list is full, so raise capacities.replayEntries";
      throw new MeshError(cause.code, `${cause.message}: ${hint}`, { cause });
    }
  }

  /**
   * A friend queues every attempt for its Low Power node, so that gets ever longer waits in place
   * of retries (Mesh Protocol 3.11.4.1).
   */
  private async persist<Reply>(
    node: NodeEntry,
    request: Request<Reply>,
    netKeyIndex: number | undefined,
  ): Promise<Reply> {
    const { signal, timeoutMs = 30_000, lowPowerTimeoutMs } = this.options;
    const lowPower = node.features?.lowPower;
    if (lowPower === UNSUPPORTED) return request({ signal, timeoutMs, netKeyIndex });
    const { clock } = this.store.core.environment;
    const sleepMs = lowPower === undefined ? BRIEF_SLEEP_MS : this.longestSleepMs;
    const end = clock.now() + (lowPowerTimeoutMs ?? sleepMs);
    for (let waitMs = timeoutMs, isFirst = true; ; isFirst = false) {
      try {
        waitMs = Math.max(Math.min(waitMs, end - clock.now()), 1);
        return await request({ signal, netKeyIndex, timeoutMs: waitMs, retries: isFirst ? 1 : 0 });
      } catch (error) {
        if (!mayPass(error) || clock.now() >= end) throw error;
        if (error.code !== "timeout") await this.pause(PAUSE_MS);
        else waitMs *= 2;
        this.report("waiting for a sleeping node", node.address);
      }
    }
  }

  pause(ms: number): Promise<void> {
    const { signal } = this.options;
    return new Promise((resolve, reject) => {
      const end = (): void => {
        timer.stop();
        signal?.removeEventListener("abort", end);
        if (signal?.aborted) reject(new MeshError("cancelled", "The job was cancelled"));
        else resolve();
      };
      const timer = this.store.core.environment.clock.createTimer(end);
      if (signal?.aborted) return end();
      signal?.addEventListener("abort", end);
      timer.start(ms);
    });
  }
}

/** Whether the request did not get through, as against being answered or given up. */
export function mayPass(error: unknown): error is MeshError {
  const isOfTransport = error instanceof MeshError && !(error instanceof StatusError);
  return isOfTransport && ["timeout", "busy", "radio", "refused"].includes(error.code);
}
