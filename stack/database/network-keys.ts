import type { Core } from "../core/core.ts";
import { checkKeyIndex, KEY_SIZE } from "../core/keys/key-values.ts";
import { equalBytes } from "../core/support/bytes.ts";
import { checkLength, MeshError } from "../core/support/errors.ts";
import { Status } from "../core/support/status.ts";
import type { Key } from "../platform.ts";
import type { AppKeyEntry, KeyEntry, NetKeyEntry } from "./entries.ts";
import { expectStored, lowestFree, Table } from "./table.ts";

export interface NewKey {
  /** The lowest free one unless given. */
  readonly index?: number;
  /** A random one unless given. */
  readonly key?: Uint8Array;
  readonly name?: string;
}

type Values = Pick<KeyEntry, "key" | "oldKey">;

/**
 * All keys of the network, which may be more than this node holds. Where it holds one, its value
 * and phase count, unless a Key Refresh has begun on other nodes first.
 */
export class NetworkKeys {
  readonly netTable: Table<NetKeyEntry>;
  readonly appTable: Table<AppKeyEntry>;

  constructor(private readonly core: Core) {
    this.netTable = new Table(core, "key.db.n.");
    this.appTable = new Table(core, "key.db.a.");
  }

  netKeys(): NetKeyEntry[] {
    return union(this.netTable.ids(), this.core.subnets.list()).map((id) => this.netKey(id)!);
  }

  appKeys(): AppKeyEntry[] {
    return union(this.appTable.ids(), this.core.appKeys.list()).map((id) => this.appKey(id)!);
  }

  netKey(index: number): NetKeyEntry | undefined {
    const stored = this.netTable.get(index);
    const held = this.core.subnets.find(index);
    if (held === undefined) return stored;
    const values = this.valuesOf(held);
    if (held.phase === 0 && isAhead(stored, values)) return stored;
    const isSame = stored?.phase === held.phase && sameKey(stored.key, values.key);
    const timestamp = isSame ? stored.timestamp : undefined;
    return { ...(stored ?? newNetKey(index)), ...values, phase: held.phase, timestamp };
  }

  appKey(index: number): AppKeyEntry | undefined {
    let entry = this.appTable.get(index);
    const held = this.core.appKeys.find(index);
    if (held !== undefined) {
      const values = this.valuesOf(held);
      if (held.next !== undefined || !isAhead(entry, values)) {
        entry = { ...(entry ?? newAppKey(index, 0)), ...values, boundNetKey: held.netKeyIndex };
      }
    }
    if (entry !== undefined && !this.netKey(entry.boundNetKey)?.phase) entry.oldKey = undefined;
    return entry;
  }

  isHeld(netKeyIndex: number): boolean {
    return this.core.subnets.find(netKeyIndex) !== undefined;
  }

  /** Brings the records up to date, so that they keep no revoked key. */
  store(): void {
    for (const entry of this.netKeys()) this.netTable.set(entry.index, entry);
    for (const entry of this.appKeys()) this.appTable.set(entry.index, entry);
  }

  addNetKey(options: NewKey): NetKeyEntry {
    const { index, ...chosen } = this.complete("NetKey", options, this.netKeys());
    const entry = { ...newNetKey(index), ...chosen };
    this.netTable.set(index, entry);
    this.holdNetKey(entry);
    return entry;
  }

  addAppKey(netKeyIndex: number, options: NewKey): AppKeyEntry {
    if (this.netKey(netKeyIndex) === undefined) throw missingKey("NetKey", netKeyIndex);
    const { index, ...chosen } = this.complete("AppKey", options, this.appKeys());
    const entry = { ...newAppKey(index, netKeyIndex), ...chosen };
    this.appTable.set(index, entry);
    this.holdAppKey(entry);
    return entry;
  }

  /** Gives this node the key as far as it has room, and its new value if it has one. */
  holdNetKey({ index, key, oldKey = key }: NetKeyEntry): void {
    const { subnets } = this.core;
    if (key === undefined) return;
    expectWritten(subnets.add(index, oldKey!));
    if (oldKey !== key) expectWritten(subnets.update(index, key));
  }

  holdAppKey({ index, boundNetKey, key, oldKey = key }: AppKeyEntry): void {
    const { appKeys } = this.core;
    if (key === undefined) return;
    expectWritten(appKeys.add(boundNetKey, index, oldKey!));
    if (oldKey !== key) expectWritten(appKeys.update(boundNetKey, index, key));
  }

  private complete(
    kind: string,
    options: NewKey,
    entries: readonly KeyEntry[],
  ): Pick<KeyEntry, "index" | "key" | "name"> {
    const taken = entries.map(({ index }) => index);
    const {
      index = lowestFree([{ low: 0, high: 0xfff }], taken) ?? 0,
      key = this.core.environment.crypto.random(KEY_SIZE),
      name = `${kind} ${index}`,
    } = options;
    checkKeyIndex("index", index);
    checkLength("key", key, KEY_SIZE);
    if (!taken.includes(index)) return { index, key, name };
    throw new MeshError("invalid-argument", `The network has ${kind} ${index} already`);
  }

  private valuesOf({ current, next }: { current: { key: Key }; next?: { key: Key } }): Values {
    const { crypto } = this.core.environment;
    const oldKey = next && crypto.exportKey(current.key);
    return { key: crypto.exportKey((next ?? current).key), oldKey };
  }
}

export function newNetKey(index: number): NetKeyEntry {
  return { name: `NetKey ${index}`, index, phase: 0, minSecurity: "secure" };
}

export function newAppKey(index: number, boundNetKey: number): AppKeyEntry {
  return { name: `AppKey ${index}`, index, boundNetKey };
}

export function missingKey(kind: string, index: number): MeshError {
  return new MeshError("no-key", `The network database has no ${kind} ${index}`);
}

export function sameKey(first: Uint8Array | undefined, second: Uint8Array | undefined): boolean {
  return first !== undefined && second !== undefined && equalBytes(first, second);
}

function isAhead(stored: Values | undefined, held: Values): boolean {
  return sameKey(stored?.oldKey, held.key);
}

/** A refusal means that the node has no room for the key, or has it already. */
function expectWritten(status: Status): void {
  if (status === Status.StorageFailure) expectStored(status);
}

function union(first: number[], second: number[]): number[] {
  return [...new Set(first.concat(second))].sort((one, other) => one - other);
}
