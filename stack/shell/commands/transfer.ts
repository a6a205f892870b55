/** What the BLOB and firmware commands share. */

import { Cancellation } from "../../core/support/cancellation.ts";
import { MeshError } from "../../core/support/errors.ts";
import type { BlobSource } from "../../models/blob/streams.ts";
import type { Call } from "../call.ts";
import { identifier } from "../mesh-parameters.ts";
import { converted, invalid, optional, type Parameter } from "../parameter.ts";

const MOST_TARGETS = 256;

/** 0 sends to each target by itself. */
export function groupAddress(): Parameter<number | undefined> {
  return converted(optional(identifier("Group")), (address) => address || undefined);
}

/** Test data: each octet is the low one of its offset. */
export function pattern(size: number): BlobSource {
  return { size, read: (offset, length) => new Uint8Array(length).map((_, at) => offset + at) };
}

/** A client's targets, and its last transfer, which runs in the background. */
export class Transfer<Target, Job> {
  targets: Target[] = [];
  job: Job | undefined;
  percent = 0;
  private active: { stop: Cancellation; ended: Promise<unknown> } | undefined;

  get isActive(): boolean {
    return this.active !== undefined;
  }

  addTarget(target: Target, isSame: (other: Target) => boolean): string {
    const others = this.targets.filter((other) => !isSame(other));
    if (others.length >= MOST_TARGETS) throw invalid(`There are ${MOST_TARGETS} targets already`);
    this.targets = [...others, target];
    return `Targets: ${this.targets.length}`;
  }

  expectTargets(): Target[] {
    if (this.targets.length > 0) return this.targets;
    throw invalid('There are no targets; add them with "target"');
  }

  expectJob(): Job {
    if (this.job !== undefined) return this.job;
    throw invalid("No transfer has been started");
  }

  expectIdle(): void {
    if (this.isActive) throw invalid('A transfer is under way; "mesh wait" waits for its end');
  }

  /** Gives the results, or undefined if it was suspended. */
  async run<Result>(
    call: Call,
    job: Job,
    work: (options: { signal: Cancellation; onProgress(share: number): void }) => Promise<Result>,
  ): Promise<Result | undefined> {
    this.expectIdle();
    const stop = new Cancellation();
    this.job = job;
    this.percent = 0;
    const onProgress = (share: number): void => void (this.percent = Math.floor(100 * share));
    const working = work({ signal: stop, onProgress });
    this.active = { stop, ended: working.catch(() => {}) };
    call.session.print('The transfer runs in the background; "mesh wait" waits for its end.');
    call.goToBackground();
    try {
      return await working;
    } catch (error) {
      if (!stop.aborted) throw error;
      return undefined;
    } finally {
      this.active = undefined;
    }
  }

  async stop(): Promise<void> {
    this.active?.stop.cancel();
    await this.active?.ended;
  }

  async suspend(): Promise<string> {
    if (!this.isActive) throw invalid("No transfer is under way");
    await this.stop();
    return `Suspended at ${this.percent}%.`;
  }
}

/** Prints a line for each target, and fails if any has another outcome than these. */
export function report(
  { session }: Call,
  results: readonly { readonly outcome: string }[] | undefined,
  good: readonly string[],
): void {
  session.print(results);
  const failures = results?.filter(({ outcome }) => !good.includes(outcome)).length;
  if (failures) throw new MeshError("refused", `${failures} of ${results!.length} targets failed`);
}
