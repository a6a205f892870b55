/** An octet with six bits of steps and two of resolution (Mesh Protocol 4.2.3.2). */

const RESOLUTIONS_MS: readonly number[] = Object.freeze([100, 1000, 10_000, 600_000]);

export function stepTimeToMs(octet: number): number {
  return (octet & 0x3f) * RESOLUTIONS_MS[octet >> 6];
}

/** The nearest time with at most `mostSteps` steps, in the finest resolution that reaches it. */
export function msToStepTime(ms: number, mostSteps: number): number {
  let best = 0;
  RESOLUTIONS_MS.forEach((stepMs, resolution) => {
    const octet = (resolution << 6) | Math.min(Math.round(ms / stepMs), mostSteps);
    if (Math.abs(stepTimeToMs(octet) - ms) < Math.abs(stepTimeToMs(best) - ms)) best = octet;
  });
  return best;
}
