import { formatAddress } from "../address.ts";
import type { Core } from "../core.ts";
import { bigEndian, equalBytes, hexDigits } from "../support/bytes.ts";
import { MeshError } from "../support/errors.ts";
import { findSpanFrom, replaceSpan, type Span } from "../support/spans.ts";
import { Status } from "../support/status.ts";
import { StoredRecord, storedIndexes } from "../support/stored-record.ts";
import type { Start } from "./pdus.ts";

const RECORD_PREFIX = "addr.";

export interface AddressRange {
  readonly low: number;
  readonly high: number;
}

export interface KnownNode extends Span {
  readonly uuid: Uint8Array;
}

export interface Exclusion extends Span {
  /** The IV Index at the time of the removal. */
  readonly ivIndex: number;
}

/** How the network database follows the book. */
export interface BookObserver {
  enrolled(node: KnownNode, netKeyIndex: number, start: Start): void;
  removed(address: number, elementCount: number): void;
}

type Entry = KnownNode | Exclusion;
type BookParts = Pick<Core, "environment" | "capacities" | "identity" | "deviceKeys" | "iv">;

/**
 * The addresses that a provisioner has given out, and those that must rest after a removal, as
 * other nodes' replay lists would shut out a new owner (Mesh Protocol 3.11.7, 5.4.2.5).
 */
export class AddressBook {
  declare observer?: BookObserver;
  /** Each is used up before the next. */
  ranges: readonly AddressRange[];
  /** Both are by address, and only the book changes them. Exclusions may overlap each other. */
  readonly nodes: KnownNode[] = [];
  readonly exclusions: Exclusion[] = [];

  constructor(
    private readonly parts: BookParts,
    range: AddressRange,
  ) {
    this.ranges = [range];
    for (const address of storedIndexes(parts.environment, RECORD_PREFIX)) {
      this.record(address).require((reader) => {
        const elementCount = reader.number(1);
        return reader.number(1) === 0
          ? this.nodes.push({ address, elementCount, uuid: reader.bytes(16) })
          : this.exclusions.push({ address, elementCount, ivIndex: reader.number(4) });
      });
    }
  }

  /** Gives `wanted`, or else the lowest address that will do. Throws if there is none. */
  findRoom(elementCount: number, wanted?: number): number {
    const { capacities, deviceKeys, identity } = this.parts;
    const entries = [...this.nodes, ...this.exclusions.filter((entry) => !this.hasExpired(entry))];
    if (deviceKeys.isFull || entries.length >= 2 * capacities.deviceKeys) {
      const what = deviceKeys.isFull ? "device keys" : "addresses in use or excluded";
      throw new MeshError("busy", `No room for more ${what}: raise capacities.deviceKeys`);
    }
    const taken: Span[] = [identity, ...deviceKeys.entries, ...entries];
    taken.sort((first, second) => first.address - second.address);
    const ranges = wanted === undefined ? this.ranges : [{ low: wanted, high: 0x7fff }];
    for (const { low, high } of ranges) {
      let address = low;
      for (const span of taken) {
        const end = span.address + span.elementCount;
        if (span.address >= address + elementCount || end <= address) continue;
        if (wanted !== undefined) {
          const state =
            "ivIndex" in span ? "excluded until the next IV Update has ended" : "in use";
          const clash = formatAddress(Math.max(address, span.address));
          throw new MeshError("invalid-argument", `The address ${clash} is ${state}`);
        }
        address = end;
      }
      if (address + elementCount - 1 <= high) return address;
    }
    throw wanted === undefined
      ? new MeshError("busy", `addressRange has no ${elementCount} free addresses in a row`)
      : new MeshError("invalid-argument", `${elementCount} elements do not fit at that address`);
  }

  /** Stores a node at an address from `findRoom`, with its key if that is known, or else throws. */
  add(node: KnownNode, deviceKey: Uint8Array | undefined): void {
    this.forgetExpired();
    this.storeWithKey(node, deviceKey);
  }

  forgetExpired(): void {
    const expired = this.exclusions.filter((entry) => this.hasExpired(entry));
    for (const { address } of expired) this.forget(address);
  }

  /** The rest of `add`, for many nodes after one `forgetExpired`. */
  storeWithKey(node: KnownNode, deviceKey: Uint8Array | undefined): void {
    const { address, elementCount } = node;
    if (this.store(node) === Status.Success) {
      if (deviceKey === undefined) return;
      if (this.parts.deviceKeys.add(address, deviceKey, elementCount) === Status.Success) return;
      this.forget(address);
    }
    throw new MeshError("storage", "The new node could not be stored");
  }

  /** A device that was provisioned again has left its earlier addresses. */
  removeEarlier(node: KnownNode): void {
    for (const { uuid, address } of this.nodes.slice()) {
      if (address !== node.address && equalBytes(uuid, node.uuid)) this.remove(address);
    }
  }

  remove(address: number): Status {
    const { deviceKeys, iv } = this.parts;
    const node = findSpanFrom(this.nodes, address) ?? findSpanFrom(deviceKeys.entries, address);
    if (node === undefined) return Status.InvalidAddress;
    // In this order, a power cut never leaves the address free.
    const exclusion = { address, elementCount: node.elementCount, ivIndex: iv.index };
    const status = this.store(exclusion) || deviceKeys.delete(address);
    if (status === Status.Success) this.observer?.removed(address, node.elementCount);
    return status;
  }

  clear(): void {
    this.nodes.length = this.exclusions.length = 0;
  }

  /** While an update is in progress, nodes still send with the index before. */
  hasExpired({ ivIndex }: Exclusion): boolean {
    return this.parts.iv.transmitIndex > ivIndex;
  }

  store(entry: Entry): Status {
    const fields = "uuid" in entry ? [[0], entry.uuid] : [[1], bigEndian(entry.ivIndex, 4)];
    const status = this.record(entry.address).save([entry.elementCount], ...fields);
    if (status !== Status.Success) return status;
    this.drop(entry.address);
    replaceSpan<Entry>("uuid" in entry ? this.nodes : this.exclusions, entry.address, entry);
    return status;
  }

  private forget(address: number): void {
    if (this.record(address).remove() === Status.Success) this.drop(address);
  }

  private drop(address: number): void {
    replaceSpan(this.nodes, address);
    replaceSpan(this.exclusions, address);
  }

  private record(address: number): StoredRecord {
    return new StoredRecord(this.parts.environment, RECORD_PREFIX + hexDigits(address, 4), 1);
  }
}
