export interface Figure {
  readonly value: number;
  readonly target?: number;
  /** The target is a least value, not a greatest. */
  readonly isMinimum?: boolean;
  readonly note?: string;
}

/** By the keys of `--json`. */
export type Figures = Record<string, Figure>;

export const format = (value: number) => value.toLocaleString("en-US");

export function table(figures: Figures): string {
  const line = (name: string, value: string, target: string, verdict: string, note: string) =>
    `${name.padEnd(25)}${value.padStart(10)}${target.padStart(9)}  ${verdict.padEnd(8)}${note}`;
  const rows = Object.entries(figures).map(([name, { value, target, isMinimum, note = "" }]) => {
    if (target === undefined) return line(name, format(value), "", "", note);
    const isMet = isMinimum ? value >= target : value <= target;
    return line(name, format(value), format(target), isMet ? "met" : "missed", note);
  });
  return [line("", "Measured", "Target", "", ""), ...rows].map((row) => row.trimEnd()).join("\n");
}
