/** The rules between a file's objects. What would make a provisioner go wrong is an error. */

import type { NetworkDescription as Network, NodeEntry } from "#wire";
import type { JsonPath, JsonValue } from "../input/index.ts";
import { hex4, type Reading, toHex } from "./codecs.ts";

const RANGE_NAMES = {
  unicastRanges: "allocatedUnicastRange",
  groupRanges: "allocatedGroupRange",
  sceneRanges: "allocatedSceneRange",
} as const;

export class Consistency {
  private readonly netKeys: Set<number>;
  private readonly appKeys: Set<number>;

  constructor(
    private readonly network: Network,
    private readonly root: JsonValue,
    private readonly reading: Reading,
  ) {
    this.netKeys = new Set(network.netKeys.map(({ index }) => index));
    this.appKeys = new Set(network.appKeys.map(({ index }) => index));
  }

  check(): void {
    const { netKeys, appKeys, provisioners, nodes, groups, scenes } = this.network;
    const idOf = (value: number | Uint8Array): unknown =>
      typeof value === "number" ? value : toHex(value);
    this.unique("netKeys", "index", netKeys, ({ index }) => index);
    this.unique("appKeys", "index", appKeys, ({ index }) => index);
    this.unique("provisioners", "UUID", provisioners, ({ uuid }) => idOf(uuid));
    this.unique("nodes", "UUID", nodes, ({ uuid }) => idOf(uuid));
    this.unique("groups", "address", groups, ({ address }) => idOf(address));
    this.unique("scenes", "number", scenes, ({ number }) => number);
    this.checkKeys();
    this.checkRanges();
    const owners = new Int32Array(0x8000).fill(-1);
    nodes.forEach((node, at) => {
      this.checkAddresses(node, at, owners);
      this.checkNode(node, at);
    });
    const known = new Set([0, ...groups.map(({ address }) => idOf(address))]);
    groups.forEach(({ parentAddress }, at) => {
      if (!known.has(idOf(parentAddress)))
        this.warn(["groups", at, "parentAddress"], "is no group");
    });
  }

  private checkKeys(): void {
    const { netKeys, appKeys } = this.network;
    if (netKeys.length === 0) this.error(["netKeys"], "must have a key");
    netKeys.forEach(({ key, oldKey, phase }, at) => {
      if (key === undefined) this.warn(["netKeys", at], '"key" is missing');
      else if (phase !== 0 && oldKey === undefined) {
        this.error(["netKeys", at], `"oldKey" is missing, which phase ${phase} needs`);
      } else if (phase === 0 && oldKey !== undefined) {
        this.warn(["netKeys", at, "oldKey"], "is not used, as the phase is 0");
      }
    });
    appKeys.forEach(({ key, boundNetKey }, at) => {
      if (key === undefined) this.warn(["appKeys", at], '"key" is missing');
      if (this.netKeys.has(boundNetKey)) return;
      this.error(["appKeys", at, "boundNetKey"], `the file has no NetKey ${boundNetKey}`);
    });
  }

  private checkRanges(): void {
    for (const kind of Object.keys(RANGE_NAMES) as (keyof typeof RANGE_NAMES)[]) {
      const ranges = this.network.provisioners
        .flatMap((entry, owner) => entry[kind].map((range, at) => ({ ...range, owner, at })))
        .sort((first, second) => first.low - second.low);
      let furthest = ranges[0];
      for (const range of ranges) {
        if (range.low <= furthest.high && range.owner !== furthest.owner) {
          const path = ["provisioners", range.owner, RANGE_NAMES[kind], range.at];
          this.warn(path, `overlaps a range of provisioners[${furthest.owner}]`);
        }
        if (range.high > furthest.high) furthest = range;
      }
    }
  }

  private checkAddresses({ address, elements }: NodeEntry, at: number, owners: Int32Array): void {
    const path = ["nodes", at, "unicastAddress"];
    const end = address + elements.length;
    if (end > 0x8000) return this.error(path, `${elements.length} elements do not fit from here`);
    for (let element = address; element < end; element++) {
      if (owners[element] >= 0) {
        return this.error(path, `nodes[${owners[element]}] has the address ${hex4(element)} too`);
      }
      owners[element] = at;
    }
  }

  private checkNode(node: NodeEntry, at: number): void {
    if (node.deviceKey === undefined && !this.network.partial) {
      this.warn(["nodes", at], '"deviceKey" is missing, so the node cannot be configured');
    }
    for (const kind of ["netKeys", "appKeys"] as const) {
      node[kind].forEach(({ index }, place) => {
        if (this[kind].has(index)) return;
        this.warn(["nodes", at, kind, place], `the file's "${kind}" have no index ${index}`);
      });
    }
    const held = new Set(node.appKeys.map(({ index }) => index));
    for (const { index: elementIndex, models } of node.elements) {
      const seen = new Set<number>();
      models.forEach(({ modelId: { id, companyId = -1 }, bind, publish }, place) => {
        const path = ["nodes", at, "elements", elementIndex, "models", place];
        const number = companyId * 0x10000 + id;
        if (seen.has(number)) this.warn(path, "the element has this model twice");
        seen.add(number);
        const used =
          publish === undefined || publish.address === 0 ? bind : [...bind, publish.index];
        const missing = used.find((index) => !held.has(index));
        if (missing !== undefined) this.warn(path, `the node has no AppKey ${missing}`);
      });
    }
  }

  private unique<Entry>(
    listName: string,
    property: string,
    entries: readonly Entry[],
    idOf: (entry: Entry) => unknown,
  ): void {
    const places = new Map<unknown, number>();
    entries.forEach((entry, at) => {
      const id = idOf(entry);
      if (!places.has(id)) places.set(id, at);
      else this.error([listName, at, property], `${listName}[${places.get(id)}] has the same`);
    });
  }

  private error(path: JsonPath, message: string): void {
    this.reading.error(this.root.nearest(...path), message);
  }

  private warn(path: JsonPath, message: string): void {
    this.reading.warn(() => this.root.nearest(...path), message);
  }
}
