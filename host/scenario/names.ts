import type { JsonValue } from "../input/index.ts";
import { integerFrom, numberIn, text } from "./settings.ts";

/** An address, or a node by its index, whose address is known once it has joined. */
export type Target = { readonly address: number } | { readonly node: number };

const FIRST_GROUP = 0xc000;
const LAST_GROUP = 0xfeff;
const groupAddress = integerFrom(FIRST_GROUP, 0xfffe);

/** The names of a scenario's nodes, grids and groups. */
export class Names {
  private readonly nodes = new Map<string, readonly number[]>();
  private readonly groups = new Map<string, number>();

  get namedGroups(): { name: string; address: number }[] {
    return [...this.groups].map(([name, address]) => ({ name, address }));
  }

  addNodes(name: string, indexes: readonly number[], place: JsonValue): void {
    if (!Number.isNaN(Number(name))) throw place.error("a name cannot be a number");
    if (this.nodes.has(name)) throw place.error(`the name "${name}" is taken`);
    this.nodes.set(name, indexes);
  }

  /** After all nodes. Gives each entry's address: named groups get the lowest that are free. */
  addGroups(entries: readonly JsonValue[]): Map<JsonValue, number> {
    const isNamed = (entry: JsonValue): boolean => Number.isNaN(numberIn(entry));
    const taken = new Set(entries.filter((entry) => !isNamed(entry)).map(groupAddress));
    let next = FIRST_GROUP;
    const allocate = (entry: JsonValue): number => {
      const name = text(entry);
      if (this.nodes.has(name)) throw entry.error(`"${name}" is a node's name, not a group's`);
      if (!this.groups.has(name)) {
        while (taken.has(next)) next++;
        if (next > LAST_GROUP) throw entry.error("there are no more group addresses");
        this.groups.set(name, next++);
      }
      return this.groups.get(name)!;
    };
    return new Map(entries.map((entry) => [entry, (isNamed(entry) ? allocate : numberIn)(entry)]));
  }

  /** A grid's name stands for all its nodes. */
  select(value: JsonValue): readonly number[] {
    const found = this.nodes.get(text(value));
    if (found === undefined) throw value.error(`there is no node "${text(value)}"`);
    return found;
  }

  target(value: JsonValue): Target {
    if (!Number.isNaN(numberIn(value))) {
      const address = integerFrom(1, 0xffff)(value);
      if (address >> 14 === 2) throw value.error("a scenario cannot use a virtual address");
      return { address };
    }
    const name = text(value);
    const address = this.groups.get(name);
    if (address !== undefined) return { address };
    const nodes = this.nodes.get(name);
    if (nodes?.length === 1) return { node: nodes[0] };
    throw value.error(
      nodes === undefined
        ? `there is no node "${name}", and none subscribes to a group of that name`
        : `"${name}" is a grid: name one of its nodes, such as "${name} 1", or a group`,
    );
  }
}
