import { ALL_NODES, isUnicast, UNASSIGNED_ADDRESS } from "../address.ts";
import { checkKeyIndex } from "../keys/key-values.ts";
import type { Subnets } from "../keys/subnets.ts";
import { bigEndian, concatBytes } from "../support/bytes.ts";
import type { Environment } from "../support/environment.ts";
import { checkRange, MeshError } from "../support/errors.ts";
import { Status } from "../support/status.ts";
import { StoredRecord } from "../support/stored-record.ts";

export interface SubnetPair {
  readonly netKeyIndex1: number;
  readonly netKeyIndex2: number;
}

/** Mesh Protocol 4.2.42 */
export interface BridgingEntry extends SubnetPair {
  /** 1: from `address1` to `address2`. 2: both ways. */
  readonly directions: number;
  /** A unicast address in the first subnet. */
  readonly address1: number;
  /** In the second subnet. For one direction it may be a group or virtual address. */
  readonly address2: number;
}

/** An address that is 0 or left out stands for any. */
export interface BridgingPattern extends SubnetPair {
  readonly address1?: number;
  readonly address2?: number;
}

export const BOTH_DIRECTIONS = 2;

/** Which rule between its fields the entry breaks, if any (Mesh Protocol 4.3.11.4). */
export function brokenRule(entry: BridgingEntry): string | undefined {
  if (entry.netKeyIndex1 === entry.netKeyIndex2) return "The two subnets must differ";
  if (entry.address1 === entry.address2) return "The two addresses must differ";
  if (entry.directions === BOTH_DIRECTIONS && !isUnicast(entry.address2)) {
    return "For both directions, address2 must be a unicast address";
  }
  return undefined;
}

export function checkRules(entry: BridgingEntry): void {
  const rule = brokenRule(entry);
  if (rule !== undefined) throw new MeshError("invalid-argument", rule);
}

export function isSamePair(first: SubnetPair, second: SubnetPair): boolean {
  return first.netKeyIndex1 === second.netKeyIndex1 && first.netKeyIndex2 === second.netKeyIndex2;
}

function fits(entry: BridgingEntry, pattern: BridgingPattern): boolean {
  return (
    isSamePair(entry, pattern) &&
    (!pattern.address1 || pattern.address1 === entry.address1) &&
    (!pattern.address2 || pattern.address2 === entry.address2)
  );
}

/** The Bridging Table state, with the error conditions of Mesh Protocol 4.4.9.2.2. */
export class BridgingTable {
  entries: readonly BridgingEntry[] = [];
  private readonly record: StoredRecord;

  constructor(
    environment: Environment,
    private readonly subnets: Subnets,
    readonly size: number,
  ) {
    this.record = new StoredRecord(environment, "bridge.table", 1);
    this.record.load((reader) => {
      while (!reader.atEnd) {
        this.entries = this.entries.concat({
          directions: reader.number(1),
          netKeyIndex1: reader.number(2),
          netKeyIndex2: reader.number(2),
          address1: reader.number(2),
          address2: reader.number(2),
        });
      }
    });
    // A power cut may have come between the deletion of a subnet and that of its entries.
    this.followSubnets();
  }

  hasSubnets({ netKeyIndex1, netKeyIndex2 }: SubnetPair): boolean {
    return [netKeyIndex1, netKeyIndex2].every((index) => this.subnets.find(index) !== undefined);
  }

  add({ directions, netKeyIndex1, netKeyIndex2, address1, address2 }: BridgingEntry): Status {
    const entry = { directions, netKeyIndex1, netKeyIndex2, address1, address2 };
    checkRange("directions", directions, 1, BOTH_DIRECTIONS);
    checkFields(entry, 1);
    checkRules(entry);
    if (!this.hasSubnets(entry)) return Status.InvalidNetKeyIndex;
    const known = this.entries.find((other) => fits(other, entry));
    if (known?.directions === directions) return Status.Success;
    if (known) return this.replace(this.entries.map((other) => (other === known ? entry : other)));
    if (this.entries.length >= this.size) return Status.InsufficientResources;
    return this.replace(this.entries.concat(entry));
  }

  remove(pattern: BridgingPattern): Status {
    checkFields(pattern, UNASSIGNED_ADDRESS);
    if (!this.hasSubnets(pattern)) return Status.InvalidNetKeyIndex;
    return this.keep(this.entries.filter((entry) => !fits(entry, pattern)));
  }

  /** Mesh Protocol 4.2.42.1. The entries go even if that cannot be stored: their key is gone. */
  followSubnets(): void {
    const valid = this.entries.filter((entry) => this.hasSubnets(entry));
    this.keep(valid);
    this.entries = valid;
  }

  private keep(subset: readonly BridgingEntry[]): Status {
    return subset.length === this.entries.length ? Status.Success : this.replace(subset);
  }

  private replace(entries: readonly BridgingEntry[]): Status {
    const value = new Uint8Array(9 * entries.length);
    entries.forEach(({ directions, netKeyIndex1, netKeyIndex2, address1, address2 }, index) => {
      const fields = [netKeyIndex1, netKeyIndex2, address1, address2];
      value.set(concatBytes([directions], ...fields.map((each) => bigEndian(each, 2))), 9 * index);
    });
    const status = this.record.save(value);
    if (status === Status.Success) this.entries = entries;
    return status;
  }
}

function checkFields(pattern: BridgingPattern, lowestAddress: number): void {
  checkKeyIndex("netKeyIndex1", pattern.netKeyIndex1);
  checkKeyIndex("netKeyIndex2", pattern.netKeyIndex2);
  checkRange("address1", pattern.address1 ?? UNASSIGNED_ADDRESS, lowestAddress, 0x7fff);
  checkRange("address2", pattern.address2 ?? UNASSIGNED_ADDRESS, lowestAddress, ALL_NODES - 1);
}
