import { LABEL_SIZE, sameDestination } from "../access/destination.ts";
import { formatAddress } from "../core/address.ts";
import type { Core } from "../core/core.ts";
import type { Destination } from "../core/link.ts";
import { checkLength, checkRange, MeshError } from "../core/support/errors.ts";
import type { GroupEntry, Range, SceneEntry } from "./entries.ts";
import { lowestFree, Table } from "./table.ts";

export const MOST_GROUPS = 1024;
export const MOST_SCENES = 1024;
/** The groups above these are the specification's fixed ones. */
export const GROUP_ADDRESSES = Object.freeze({ low: 0xc000, high: 0xfeff });

export interface NewGroup {
  readonly name?: string;
  /** A group address or a label. The lowest free one of this provisioner's unless given. */
  readonly address?: Destination;
  readonly parentAddress?: Destination;
}

/** Records are numbered by slot, as two labels can have the same virtual address. */
export class Groups extends Table<GroupEntry> {
  constructor(core: Core) {
    super(core, "db.g.");
  }

  /** By its address or its name. */
  find(group: Destination | string): GroupEntry | undefined {
    const found = this.list().filter(({ name, address }) =>
      typeof group === "string" ? name === group : sameDestination(address, group),
    );
    if (found.length < 2) return found[0];
    throw new MeshError("invalid-argument", "Several groups have that name; give the address");
  }

  add(options: NewGroup, ranges: readonly Range[]): GroupEntry {
    const taken = this.list().map(({ address }) => address);
    const { address = lowestFree(ranges, taken), parentAddress = 0 } = options;
    if (address === undefined) throw new MeshError("busy", "The group range has no free address");
    if (typeof address !== "number") checkLength("A label", address, LABEL_SIZE);
    else checkRange("A group's address", address, GROUP_ADDRESSES.low, GROUP_ADDRESSES.high);
    if (this.find(address) !== undefined) {
      throw new MeshError("invalid-argument", "The network has a group with that address already");
    }
    if (parentAddress !== 0 && this.find(parentAddress) === undefined) {
      throw new MeshError("invalid-argument", "The parent is not a group of the network");
    }
    const slot = this.freeSlot();
    if (slot === undefined) throw new MeshError("busy", `There are ${MOST_GROUPS} groups already`);
    const { name = `Group ${typeof address === "number" ? formatAddress(address) : slot}` } =
      options;
    this.set(slot, { name, address, parentAddress });
    return { name, address, parentAddress };
  }

  /** Other apps show only the subscriptions of groups that are listed. */
  used(address: Destination): void {
    const { low, high } = GROUP_ADDRESSES;
    if (typeof address === "number" && (address < low || address > high)) return;
    if (this.find(address) === undefined && this.freeSlot() !== undefined)
      this.add({ address }, []);
  }

  replaceAll(groups: readonly GroupEntry[]): void {
    groups.forEach((group, slot) => this.set(slot, group));
    for (const slot of this.ids()) if (slot >= groups.length) this.delete(slot);
  }

  private freeSlot(): number | undefined {
    return lowestFree([{ low: 0, high: MOST_GROUPS - 1 }], this.ids());
  }
}

export class Scenes extends Table<SceneEntry> {
  constructor(core: Core) {
    super(core, "db.s.");
  }

  add(options: { name?: string; number?: number }, ranges: readonly Range[]): SceneEntry {
    const taken = this.ids();
    const { number = lowestFree(ranges, taken), name = `Scene ${number}` } = options;
    if (number === undefined || taken.length >= MOST_SCENES) {
      throw new MeshError("busy", "There is no room for another scene");
    }
    checkRange("A scene's number", number, 1, 0xffff);
    const scene = { addresses: [], ...this.get(number), name, number };
    this.set(number, scene);
    return scene;
  }

  /** The elements from `address` on have exactly these scenes (Mesh Model 5.1.3.1). */
  setRegister(address: number, elementCount: number, numbers: readonly number[]): void {
    const known = this.ids();
    for (const number of numbers) {
      if (number === 0 || known.includes(number) || known.length >= MOST_SCENES) continue;
      known.push(this.add({ number }, []).number);
    }
    const isOther = (other: number): boolean => other < address || other >= address + elementCount;
    for (const scene of this.list()) {
      if (!numbers.includes(scene.number)) scene.addresses = scene.addresses.filter(isOther);
      else if (!scene.addresses.includes(address)) scene.addresses.push(address);
      this.set(scene.number, scene);
    }
  }
}
