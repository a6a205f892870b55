import type { MeshNode } from "../access/node.ts";
import { formatAddress } from "../core/address.ts";
import type { Core } from "../core/core.ts";
import type { AddressBook, KnownNode } from "../core/provisioning/address-book.ts";
import { bigEndian, concatBytes, equalBytes } from "../core/support/bytes.ts";
import { MeshError } from "../core/support/errors.ts";
import { findSpan, type Span } from "../core/support/spans.ts";
import type {
  ExclusionEntry,
  NetworkHeader,
  NodeEntry,
  ProvisionerEntry,
  Range,
} from "./entries.ts";
import { Groups, Scenes } from "./groups-and-scenes.ts";
import { NetworkKeys } from "./network-keys.ts";
import { describeLocalNode, newNode } from "./node-states.ts";
import { expectNetwork, Table } from "./table.ts";

/** The Key Refresh that is under way: its subnets, and the phase that the first is to reach. */
export interface RefreshPlan {
  netKeys: number[];
  phase: number;
}

/** A quarter of each, which leaves room for the provisioners that import the network. */
const FIRST_UNICAST_RANGE = Object.freeze({ low: 1, high: 0x1fff });
const FIRST_GROUP_RANGE = Object.freeze({ low: 0xc000, high: 0xcfff });
const FIRST_SCENE_RANGE = Object.freeze({ low: 1, high: 0x3fff });

/** The records of the database. Which nodes and exclusions there are is the address book's to say. */
export class Store {
  readonly core: Core;
  readonly keys: NetworkKeys;
  readonly groups: Groups;
  readonly scenes: Scenes;
  readonly plans: Table<RefreshPlan>;
  private readonly headers: Table<NetworkHeader>;
  private readonly details: Table<NodeEntry>;
  /** The provisioner's `addressRange`. */
  private readonly givenRange: Range;

  constructor(
    readonly node: MeshNode,
    readonly book: AddressBook,
  ) {
    const core = (this.core = node.core);
    this.keys = new NetworkKeys(core);
    this.groups = new Groups(core);
    this.scenes = new Scenes(core);
    this.plans = new Table(core, "db.r.");
    this.headers = new Table(core, "db.h.");
    this.details = new Table(core, "db.n.");
    this.givenRange = book.ranges[0];
    this.followRanges();
  }

  get hasHeader(): boolean {
    return this.headers.get(0) !== undefined;
  }

  /** Made on first use for a node that joined its network by `node.provision`. */
  get header(): NetworkHeader {
    this.expectNetwork();
    if (!this.hasHeader) this.begin();
    return this.headers.get(0)!;
  }

  set header(header: NetworkHeader) {
    this.headers.set(0, header);
    this.followRanges();
  }

  get ownProvisioner(): ProvisionerEntry {
    return this.ownOf(this.header)!;
  }

  ownOf(header: NetworkHeader | undefined): ProvisionerEntry | undefined {
    return header?.provisioners.find(({ uuid }) => equalBytes(uuid, this.node.uuid));
  }

  expectNetwork(): void {
    expectNetwork(this.core);
  }

  begin(name = "Mesh network", unicastRange?: Range): void {
    const { low, high } = this.givenRange;
    unicastRange ??= low === 1 && high === 0x7fff ? FIRST_UNICAST_RANGE : this.givenRange;
    const uuid = this.core.environment.crypto.random(16);
    // Version 4 of RFC 4122.
    uuid[6] = (uuid[6] & 0x0f) | 0x40;
    uuid[8] = (uuid[8] & 0x3f) | 0x80;
    const provisioner = {
      name: "xs-mesh",
      uuid: this.node.uuid,
      unicastRanges: [unicastRange],
      groupRanges: [FIRST_GROUP_RANGE],
      sceneRanges: [FIRST_SCENE_RANGE],
    };
    this.header = { uuid, name, partial: false, provisioners: [provisioner], exclusions: [] };
  }

  followRanges(): void {
    this.book.ranges = this.ownOf(this.headers.get(0))?.unicastRanges ?? [this.givenRange];
  }

  /** Every node, this one too, by address. */
  spans(): KnownNode[] {
    const { node, book, core } = this;
    if (!node.isProvisioned) return [];
    const spans = new Map<number, KnownNode>();
    for (const span of core.deviceKeys.entries) spans.set(span.address, withStandInUuid(span));
    for (const span of book.nodes) spans.set(span.address, span);
    spans.set(core.address, this.ownSpan);
    return [...spans.values()].sort((first, second) => first.address - second.address);
  }

  /** Holds one entry at a time, as that of a light takes 4 KB of a board's heap. */
  mapNodes<Result>(pick: (node: NodeEntry) => Result): Result[] {
    return this.spans().map((span) => pick(this.nodeOf(span)));
  }

  /** The addresses of the nodes that pass the test. */
  selectNodes(test: (node: NodeEntry) => boolean): number[] {
    return this.mapNodes((node) => (test(node) ? node.address : 0)).filter((address) => address);
  }

  /** The node that has an element at `address`. */
  findNode(address: number): NodeEntry | undefined {
    const { node, book, core } = this;
    if (!node.isProvisioned) return undefined;
    const keyed = findSpan(core.deviceKeys.entries, address);
    const span = core.identity.owns(address)
      ? this.ownSpan
      : (findSpan(book.nodes, address) ?? (keyed && withStandInUuid(keyed)));
    return span && this.nodeOf(span);
  }

  requireNode(address: number): NodeEntry {
    this.expectNetwork();
    const node = this.findNode(address);
    if (node?.address === address) return node;
    const problem =
      node === undefined ? "no node's address" : `an element of ${formatAddress(node.address)}`;
    throw new MeshError("invalid-argument", `${formatAddress(address)} is ${problem}`);
  }

  nodeOf(span: KnownNode): NodeEntry {
    const stored = this.details.get(span.address);
    // A power cut can leave the record of an earlier owner of the address.
    const isCurrent = stored !== undefined && equalBytes(stored.uuid, span.uuid);
    // Of a node that joined unrecorded, the subnet is taken to be the one that is the default.
    const netKeys = [{ index: this.core.subnets.all[0].netKeyIndex, updated: false }];
    const entry = isCurrent ? stored : { ...newNode(span), netKeys };
    return span.address === this.node.address ? describeLocalNode(entry, this.node) : entry;
  }

  /** The record format has no place for the device key, which stays in `deviceKeys`. */
  setNode(entry: NodeEntry): void {
    this.details.set(entry.address, entry);
  }

  /** A node that Node Address Refresh has moved takes its entry along. */
  dropNode(address: number, elementCount: number): void {
    const entry = this.details.get(address);
    const moved = entry && this.book.nodes.find(({ uuid }) => equalBytes(uuid, entry.uuid));
    if (moved !== undefined && this.details.get(moved.address) === undefined) {
      const elements = newNode(moved).elements.map((blank, at) => entry!.elements[at] ?? blank);
      this.setNode({ ...entry!, address: moved.address, elements });
    }
    this.details.delete(address);
    this.scenes.setRegister(address, elementCount, []);
  }

  /** The book's, with what a file had beyond that: other properties, and addresses of its nodes. */
  exclusions(): ExclusionEntry[] {
    const lists = this.header.exclusions.filter(({ ivIndex }) => this.core.iv.index < ivIndex + 2);
    for (const { address, elementCount, ivIndex } of this.book.exclusions) {
      const list =
        lists.find((other) => other.ivIndex === ivIndex) ??
        lists[lists.push({ ivIndex, addresses: [] }) - 1];
      for (let offset = 0; offset < elementCount; offset++) list.addresses.push(address + offset);
    }
    for (const list of lists) {
      list.addresses = [...new Set(list.addresses)].sort((first, second) => first - second);
    }
    return lists;
  }

  private get ownSpan(): KnownNode {
    const { address, elementCount } = this.core.identity;
    return { address, elementCount, uuid: this.node.uuid };
  }
}

/** For a node that was only given a device key. */
function withStandInUuid({ address, elementCount }: Span): KnownNode {
  return { address, elementCount, uuid: concatBytes(new Uint8Array(14), bigEndian(address, 2)) };
}
