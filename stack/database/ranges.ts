/** Where a provisioner that joins a network finds numbers of its own. */

import type { Environment } from "../core/support/environment.ts";
import type { Range } from "./entries.ts";

/** The parts of `whole` that none of `taken` covers, ascending. */
export function gaps(whole: Range, taken: readonly Range[]): Range[] {
  const free: Range[] = [];
  let low = whole.low;
  for (const range of [...taken].sort((first, second) => first.low - second.low)) {
    const high = Math.min(range.low - 1, whole.high);
    if (low <= high) free.push({ ...whole, low, high });
    low = Math.max(low, range.high + 1);
  }
  return low <= whole.high ? free.concat({ ...whole, low }) : free;
}

/**
 * `size` numbers in a row, anywhere in the gaps. By chance, so that two computers that import the
 * same file do not choose alike. Undefined if no gap is that large.
 */
export function randomRun(
  environment: Environment,
  free: readonly Range[],
  size: number,
): Range | undefined {
  const startsIn = ({ low, high }: Range): number => Math.max(high - low + 2 - size, 0);
  const starts = free.reduce((total, gap) => total + startsIn(gap), 0);
  if (starts === 0) return undefined;
  let start = environment.crypto.random(4).reduce((all, octet) => all * 256 + octet) % starts;
  const gap = free.find((gap) => (start -= startsIn(gap)) < 0)!;
  const low = gap.low + start + startsIn(gap);
  return { low, high: low + size - 1 };
}

/** Up to `size` numbers, but only half of the largest gap, so that others can still join. */
export function claim(
  environment: Environment,
  free: readonly Range[],
  size: number,
  least = 1,
): Range[] {
  const largest = free.reduce((most, { low, high }) => Math.max(most, high - low + 1), 0);
  const run = randomRun(environment, free, Math.max(Math.min(size, largest >> 1), least));
  return run === undefined ? [] : [run];
}
