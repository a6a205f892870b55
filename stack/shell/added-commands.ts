import type { CancelSignal } from "../core/support/cancellation.ts";
import { type Command, command, type Group, group } from "./command.ts";
import { choice, integer, optional, type Parameter, text } from "./parameter.ts";

/** Text, unless it has a `range` or `choices`. One that is optional and left out is undefined. */
export interface AddedParameter {
  readonly name: string;
  /** Of an integer, with its ends. */
  readonly range?: readonly [number, number];
  readonly choices?: readonly string[];
  readonly optional?: boolean;
}

export interface AddedCommand {
  /** One line, without a full stop. */
  readonly summary: string;
  readonly parameters?: readonly AddedParameter[];
  /** What it gives or resolves with is printed, an array as a line for each item. */
  run(values: readonly (string | number | undefined)[], signal: CancelSignal): unknown;
}

function toParameter(added: AddedParameter): Parameter<string | number | undefined> {
  const { name, range, choices } = added;
  const parameter = range ? integer(name, ...range) : choices ? choice(name, choices) : text(name);
  return added.optional ? optional<string | number>(parameter) : parameter;
}

function place(entry: Command | Group | undefined, path: string[], added: AddedCommand) {
  if (path.length > 0) {
    const isGroup = entry !== undefined && "entries" in entry;
    return extend(isGroup ? entry : group("Further commands", () => ({})), path, added);
  }
  const parameters = (added.parameters ?? []).map(toParameter);
  return command(added.summary, parameters, ({ signal }, ...values) => added.run(values, signal));
}

/** The group with one more command, at `path` below it. */
export function extend(parent: Group, [name, ...rest]: string[], added: AddedCommand): Group {
  return group(parent.summary, () => {
    const entries = parent.entries();
    const existing = Object.hasOwn(entries, name) ? entries[name] : undefined;
    return { ...entries, [name]: place(existing, rest, added) };
  });
}
