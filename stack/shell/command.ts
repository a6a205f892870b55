import type { Call } from "./call.ts";
import type { Parameter, Values } from "./parameter.ts";

export interface Command {
  readonly summary: string;
  readonly parameters: readonly Parameter[];
  /** It makes one client call before it first waits, so it can be part of a sequence. */
  readonly isRequest?: boolean;
  /** What it gives is printed. */
  run(call: Call, values: readonly unknown[]): unknown;
}

export interface Group {
  readonly summary: string;
  /** Made for each use, so that the table takes flash and no RAM. */
  entries(): Entries;
}

export type Entries = Record<string, Command | Group>;

export function command<const List extends readonly Parameter[]>(
  summary: string,
  parameters: List,
  run: (call: Call, ...values: Values<List>) => unknown,
): Command {
  return { summary, parameters, run: (call, values) => run(call, ...(values as Values<List>)) };
}

export function group(summary: string, entries: () => Entries): Group {
  return { summary, entries };
}
