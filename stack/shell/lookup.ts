/** From a line to its place in the table, and the help for that place. */

import type { Command, Entries, Group } from "./command.ts";
import { type Input, invalid, readAll } from "./parameter.ts";

export interface Place extends Input {
  /** The words that led to the entry. `words` are the rest. */
  readonly path: string[];
  readonly entry: Command | Group;
}

/** Room for the longest access message with a space after each octet. */
export const LONGEST_LINE = 1280;

/** Quotes of either kind keep spaces, and `#` begins a comment. */
export function splitWords(line: string): string[] {
  if (line.length > LONGEST_LINE) throw invalid(`A line has ${LONGEST_LINE} characters at most`);
  const words: string[] = [];
  for (let rest = line.trim(); rest !== "" && rest[0] !== "#";) {
    const match = /^(?:"([^"]*)"|'([^']*)'|([^\s"']\S*))(?:\s+|$)/.exec(rest);
    if (match === null) throw invalid("A quote is not closed at the end of an argument");
    words.push(match[1] ?? match[2] ?? match[3]);
    rest = rest.slice(match[0].length);
  }
  return words;
}

export const isHelp = (word: string): boolean => ["help", "-h", "--help"].includes(word);

export function find(root: Group, given: readonly string[]): Place {
  const words = given.slice();
  const path: string[] = [];
  let entry: Command | Group = root;
  while ("entries" in entry && words.length > 0) {
    const entries: Entries = entry.entries();
    if (!Object.hasOwn(entries, words[0])) break;
    entry = entries[words[0]];
    path.push(words.shift()!);
  }
  return { path, entry, words };
}

export function usageOf(path: readonly string[], { parameters }: Command): string {
  return path.concat(parameters.map(({ usage }) => usage)).join(" ");
}

export function readArguments(place: Place, command: Command): unknown[] {
  try {
    const values = readAll(command.parameters, place);
    if (place.words.length > 0) throw invalid("There are too many arguments");
    return values as unknown[];
  } catch (error) {
    throw invalid(`${(error as Error).message}. Usage: ${usageOf(place.path, command)}`);
  }
}

export function unknownCommand(path: readonly string[], group: Group): Error {
  const where = path.length === 0 ? "" : ` after "${path.join(" ")}"`;
  const names = Object.keys(group.entries()).concat("help");
  return invalid(`Unknown command. The commands${where} are: ${names.join(", ")}`);
}

export function helpFor({ path, entry }: Place): string[] {
  if ("run" in entry) {
    const details = entry.parameters.flatMap(({ help }) => help).map((line) => `  ${line}`);
    return [usageOf(path, entry), `${entry.summary}.`, ...details];
  }
  // At the top, the groups are opened, since "mesh" alone would tell nothing.
  const rows = path.length > 0 ? rowsOf([], entry) : rowsOf([], entry, true);
  const width = Math.max(...rows.map(([name]) => name.length)) + 2;
  return [
    ...(path.length > 0 ? [`${path.join(" ")}: ${entry.summary}`] : []),
    ...rows.map(
      ([name, summary]) => `${path.length > 0 ? "  " : ""}${name.padEnd(width)}${summary}`,
    ),
    'Add "help" to a command for more.',
  ];
}

function rowsOf(path: string[], group: Group, opensGroups = false): string[][] {
  return Object.entries(group.entries()).flatMap(([name, entry]) => {
    if ("run" in entry) return [[[...path, name].join(" "), entry.summary]];
    return opensGroups
      ? rowsOf([name], entry)
      : [[[...path, name, "..."].join(" "), entry.summary]];
  });
}

/** The words that the end of the line could become. */
export function completions(root: Group, line: string): string[] {
  const before = line.trimStart().split(/\s+/);
  const begun = before.pop()!;
  const { entry, words } = find(root, before[0] === "help" ? before.slice(1) : before);
  let all: readonly string[] = [];
  if ("run" in entry) all = entry.parameters[words.length]?.choices ?? [];
  else if (words.length === 0) all = [...Object.keys(entry.entries()), "help"];
  return all.filter((name) => name.startsWith(begun));
}
