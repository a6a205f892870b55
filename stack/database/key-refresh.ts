/** The Configuration Manager's side of Key Refresh (Mesh Protocol 3.11.4). */

import { formatAddress } from "../core/address.ts";
import { KEY_SIZE } from "../core/keys/key-values.ts";
import { MeshError } from "../core/support/errors.ts";
import { StatusError } from "../models/foundation/status-error.ts";
import { type NodeEntry, type NodeKey, UNSUPPORTED } from "./entries.ts";
import { Job, type JobOptions, mayPass, type Progress } from "./job.ts";
import type { NetworkDatabase } from "./network-database.ts";
import { missingKey } from "./network-keys.ts";
import { expectStored } from "./table.ts";

export interface RefreshOptions extends JobOptions {
  /** All unless given. A refresh that is under way is finished in their place. */
  readonly netKeyIndexes?: readonly number[];
  /** Nodes to leave out besides the excluded, such as a phone that will import the new keys. */
  readonly skip?: readonly number[];
}

/** The longest PollTimeout (Mesh Protocol 3.6.5.3). */
const LONGEST_SLEEP_MS = 96 * 3_600_000;
const AWAKE_NODES_AT_ONCE = 2;
const MOST_NODES_NAMED = 8;

/**
 * Replaces the network and app keys of every node that is not excluded. No phase begins before
 * each of them has confirmed the last. After a failure or a restart, a new call goes on from there.
 */
export async function refreshKeys(
  database: NetworkDatabase,
  options: RefreshOptions = {},
): Promise<void> {
  if (database.isRefreshing) throw new MeshError("busy", "The keys are being refreshed already");
  const { keys, plans, header } = database.store;
  if (header.partial) {
    const problem = "The database lists only part of the network; new keys would cut the rest off";
    throw new MeshError("invalid-argument", problem);
  }
  const indexes = options.netKeyIndexes ?? keys.netKeys().map(({ index }) => index);
  const begun = plans.get(0);
  // A subnet may have been deleted since.
  const netKeys = begun?.netKeys.filter((index) => keys.netKey(index)) ?? [...new Set(indexes)];
  let plan = { netKeys, phase: begun && begun.netKeys[0] === netKeys[0] ? begun.phase : 0 };
  const refreshes = plan.netKeys.map((index) => new SubnetRefresh(database, index, options));
  database.isRefreshing = true;
  try {
    for (const refresh of refreshes) {
      for (; plan.phase <= 3; plan.phase++) {
        plans.set(0, plan);
        await refresh.reach(plan.phase);
      }
      plan = { netKeys: plan.netKeys.slice(1), phase: 0 };
    }
    plans.delete(0);
  } finally {
    database.isRefreshing = false;
  }
}

class SubnetRefresh extends Job {
  private readonly skip: readonly number[];

  /** Throws what can be known to be wrong before any key changes. */
  constructor(
    private readonly database: NetworkDatabase,
    private readonly index: number,
    options: RefreshOptions,
  ) {
    super(database.store, options, LONGEST_SLEEP_MS);
    const { keys, core } = database.store;
    this.skip = options.skip ?? [];
    const netKey = keys.netKey(index);
    if (netKey?.key === undefined) throw missingKey("NetKey", index);
    keys.holdNetKey(netKey);
    if (!keys.isHeld(index)) {
      throw new MeshError("busy", `No room for NetKey ${index}: raise capacities.subnets`);
    }
    const keyless = this.members(({ address }) => !core.deviceKeys.find(address));
    if (keyless.length > 0) throw new MeshError("no-key", `No device key for ${named(keyless)}`);
  }

  /** 0 stands for choosing the new keys. */
  async reach(phase: number): Promise<void> {
    const { index, store } = this;
    const { subnets } = store.core;
    if (phase === 0) return this.chooseKeys();
    // A beacon, or an imported file, may have moved this node on already.
    if (phase === 1 && subnets.phase(index) === 1) {
      await this.forEach("distributing keys", (node) => this.distribute(node));
    } else if (phase === 2 && subnets.phase(index) !== 0) {
      expectStored(subnets.setPhase(index, 2));
      await this.forEach("switching keys", (node) => this.setPhase(node, 2));
    } else if (phase === 3) {
      await this.forEach("revoking keys", async (node) => {
        if (this.keyOf(node)!.updated) await this.setPhase(node, 3);
      });
      expectStored(subnets.setPhase(index, 3));
      store.keys.store();
    }
  }

  private chooseKeys(): void {
    const { index, store } = this;
    const { keys } = store;
    const random = (): Uint8Array => store.core.environment.crypto.random(KEY_SIZE);
    keys.store();
    let netKey = keys.netKey(index)!;
    const appKeys = keys.appKeys().filter(({ boundNetKey }) => boundNetKey === index);
    if (netKey.phase === 0) {
      // A node that was left out of the last refresh's end is still marked.
      for (const address of this.members()) {
        const node = store.requireNode(address);
        const own = node.appKeys.filter((key) => appKeys.some(({ index }) => index === key.index));
        for (const key of own.concat(this.keyOf(node)!)) key.updated = false;
        store.setNode(node);
      }
      netKey = { ...netKey, phase: 1, oldKey: netKey.key, key: random(), timestamp: undefined };
      keys.netTable.set(index, netKey);
    }
    keys.holdNetKey(netKey);
    if (netKey.phase !== 1) return;
    for (const appKey of appKeys) {
      if (appKey.key === undefined) continue;
      if (appKey.oldKey === undefined) Object.assign(appKey, { oldKey: appKey.key, key: random() });
      keys.appTable.set(appKey.index, appKey);
      keys.holdAppKey(appKey);
    }
  }

  private async distribute(node: NodeEntry): Promise<void> {
    const { index, store } = this;
    const { client } = this.database;
    const { address } = node;
    if (!this.keyOf(node)!.updated) {
      const key = store.keys.netKey(index)!.key!;
      await this.ask(node, (how) => client.netKeyUpdate(address, index, key, how), index);
    }
    for (const { index: appKeyIndex, updated } of node.appKeys) {
      const { boundNetKey, key, oldKey } = store.keys.appKey(appKeyIndex) ?? {};
      if (updated || boundNetKey !== index || oldKey === undefined) continue;
      await this.ask(
        node,
        (how) => client.appKeyUpdate(address, index, appKeyIndex, key!, how),
        index,
      );
    }
  }

  private async setPhase(node: NodeEntry, transition: 2 | 3): Promise<void> {
    const { index } = this;
    // A Low Power node answers every copy of the last transition that its friend has queued.
    const expectation = { matches: ({ phase }: { phase: number }) => phase === transition % 3 };
    await this.ask(
      node,
      (how) =>
        this.database.client.keyRefreshPhaseSet(node.address, index, transition, {
          ...how,
          ...expectation,
        }),
      index,
    );
  }

  /** Also for nodes that join meanwhile. Low Power nodes are waited for side by side. */
  private async forEach(
    step: Progress["step"],
    action: (node: NodeEntry) => Promise<void>,
  ): Promise<void> {
    const { store } = this;
    const tried = new Set<number>();
    const failed: number[] = [];
    let cause: MeshError | undefined;
    let done = 0;
    const work = async (queue: number[]): Promise<void> => {
      for (let address = queue.shift(); address !== undefined; address = queue.shift()) {
        const node = store.findNode(address);
        // It may have left while it waited for its turn.
        if (node?.address !== address || !this.isMember(node)) continue;
        try {
          await action(node);
          this.report(step, address, ++done, tried.size, { netKeyIndex: this.index });
        } catch (error) {
          if (!mayPass(error) && !(error instanceof StatusError)) throw error;
          failed.push(address);
          cause ??= error;
        }
      }
    };
    const workers = (queue: number[], count: number): Promise<void>[] =>
      Array.from({ length: count }, () => work(queue));
    for (;;) {
      const { awake, sleepers } = this.takeUntried(tried);
      if (awake.length + sleepers.length === 0) break;
      const results = await Promise.allSettled([
        ...workers(awake, AWAKE_NODES_AT_ONCE),
        ...workers(sleepers, Math.ceil(store.core.capacities.requests / 2)),
      ]);
      for (const result of results) if (result.status === "rejected") throw result.reason;
    }
    if (cause === undefined) return;
    throw new MeshError(
      cause.code,
      `Key Refresh of NetKey ${this.index} stopped while ${step}, at ${named(failed)} ` +
        `(${cause.message}). Run it again to go on; exclude or skip a node that is gone`,
      { cause },
    );
  }

  /** The members that are not in `tried`, which they are added to. */
  private takeUntried(tried: Set<number>): { awake: number[]; sleepers: number[] } {
    const awake: number[] = [];
    const sleepers: number[] = [];
    for (const span of this.store.spans()) {
      if (tried.has(span.address)) continue;
      const node = this.store.nodeOf(span);
      if (!this.isMember(node)) continue;
      tried.add(node.address);
      (node.features?.lowPower === UNSUPPORTED ? awake : sleepers).push(node.address);
    }
    return { awake, sleepers };
  }

  /** Their addresses, since a board has no room for all their entries. */
  private members(test = (_node: NodeEntry): boolean => true): number[] {
    return this.store.selectNodes((node) => this.isMember(node) && test(node));
  }

  private isMember(node: NodeEntry): boolean {
    const { address, excluded } = node;
    if (excluded || address === this.store.node.address || this.skip.includes(address))
      return false;
    return this.keyOf(node) !== undefined;
  }

  private keyOf(node: NodeEntry): NodeKey | undefined {
    return node.netKeys.find(({ index }) => index === this.index);
  }
}

function named(nodes: readonly number[]): string {
  const names = nodes.slice(0, MOST_NODES_NAMED).map(formatAddress);
  const more = nodes.length - names.length;
  return names.join(", ") + (more > 0 ? ` and ${more} more` : "");
}
