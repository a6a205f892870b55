import { sameDestination } from "../access/destination.ts";
import type { MeshNode } from "../access/node.ts";
import { formatAddress } from "../core/address.ts";
import { KEY_SIZE } from "../core/keys/key-values.ts";
import type { Destination } from "../core/link.ts";
import type { Provisioner } from "../core/provisioning/provisioner.ts";
import { checkLength, checkRange, MeshError } from "../core/support/errors.ts";
import { Status } from "../core/support/status.ts";
import { ConfigurationClient } from "../models/foundation/configuration-client.ts";
import type {
  AppKeyEntry,
  GroupEntry,
  NetKeyEntry,
  NetworkDescription,
  NetworkHeader,
  NodeEntry,
  SceneEntry,
} from "./entries.ts";
import type { NewGroup } from "./groups-and-scenes.ts";
import { missingKey, type NewKey } from "./network-keys.ts";
import { Recorder } from "./recorder.ts";
import { Store } from "./store.ts";
import { expectStored } from "./table.ts";

export interface NewNode {
  readonly uuid: Uint8Array;
  readonly address: number;
  readonly elementCount: number;
  readonly netKeyIndex: number;
  readonly deviceKey?: Uint8Array;
}

/**
 * The Mesh Configuration Database of the network that a provisioner is in. Its methods send
 * nothing, give copies, and throw a `MeshError` if they cannot do as asked.
 */
export class NetworkDatabase {
  /** @internal */
  readonly store: Store;
  /** @internal */
  isRefreshing = false;
  private readonly recorder: Recorder;

  /** @internal */
  constructor(
    /** @internal */
    readonly provisioner: Provisioner,
    /** @internal */
    readonly client: ConfigurationClient,
    node: MeshNode,
  ) {
    this.store = new Store(node, provisioner.book);
    const recorder = (this.recorder = new Recorder(this.store));
    provisioner.book.observer = recorder;
    client.host.onConfigured = recorder.configured.bind(recorder);
  }

  /** The network's name and UUID, its provisioners with their ranges, and the exclusions. */
  header(): NetworkHeader {
    const { header, core } = this.store;
    if (typeof header.ivIndex === "number") header.ivIndex = core.iv.index;
    return { ...header, exclusions: this.store.exclusions() };
  }

  /** By address, this node among them. */
  nodes(): NodeEntry[] {
    return this.store.mapNodes((node) => node);
  }

  /** The node that has an element at `address`. */
  node(address: number): NodeEntry | undefined {
    return this.store.findNode(address);
  }

  netKeys(): NetKeyEntry[] {
    return this.store.keys.netKeys();
  }

  appKeys(): AppKeyEntry[] {
    return this.store.keys.appKeys();
  }

  groups(): GroupEntry[] {
    return this.store.groups.list();
  }

  scenes(): SceneEntry[] {
    return this.store.scenes.list();
  }

  /**
   * Everything, with the device keys.
   * @internal
   */
  export(): NetworkDescription {
    const { identity, deviceKeys, environment } = this.store.core;
    const nodes = this.nodes();
    for (const node of nodes) {
      const isOwn = node.address === identity.address;
      const key = isOwn ? identity.deviceKey : deviceKeys.find(node.address);
      node.deviceKey = key && environment.crypto.exportKey(key);
    }
    const keys = { netKeys: this.netKeys(), appKeys: this.appKeys() };
    return { ...this.header(), ...keys, nodes, groups: this.groups(), scenes: this.scenes() };
  }

  /** For a node that was provisioned in some other way. */
  addNode({ uuid, address, elementCount, netKeyIndex, deviceKey }: NewNode): void {
    const { book, keys } = this.store;
    this.store.expectNetwork();
    checkLength("uuid", uuid, 16);
    checkRange("address", address, 1, 0x7fff);
    checkRange("elementCount", elementCount, 1, 255);
    if (deviceKey !== undefined) checkLength("deviceKey", deviceKey, KEY_SIZE);
    if (keys.netKey(netKeyIndex) === undefined) throw missingKey("NetKey", netKeyIndex);
    const span = {
      uuid: uuid.slice(),
      address: book.findRoom(elementCount, address),
      elementCount,
    };
    book.add(span, deviceKey);
    this.recorder.addNode(span, netKeyIndex, "insecure");
    book.removeEarlier(span);
  }

  updateNode(
    address: number,
    changes: Partial<Pick<NodeEntry, "name" | "excluded" | "configComplete">>,
  ): void {
    const node = this.store.requireNode(address);
    const { name = node.name, excluded = node.excluded } = changes;
    const { configComplete = node.configComplete } = changes;
    this.store.setNode({ ...node, name, excluded, configComplete });
  }

  /** Forgets a node without telling it, and excludes its addresses. */
  deleteNode(address: number): void {
    expectStored(this.store.book.remove(this.otherNode(address).address));
  }

  /** This node takes the key too, if it has room. */
  addNetKey(options: NewKey = {}): NetKeyEntry {
    this.store.expectNetwork();
    return this.store.keys.addNetKey(options);
  }

  /** This node takes the key too, if it has room. Its subnet is the lowest unless given. */
  addAppKey(options: NewKey & { readonly netKeyIndex?: number } = {}): AppKeyEntry {
    this.store.expectNetwork();
    return this.store.keys.addAppKey(options.netKeyIndex ?? this.netKeys()[0].index, options);
  }

  /** With its app keys. Refused while another node has it. */
  deleteNetKey(index: number): void {
    const { keys, core } = this.store;
    if (keys.netKey(index) === undefined) throw missingKey("NetKey", index);
    this.expectUnused(`NetKey ${index}`, (node) => node.netKeys.some((key) => key.index === index));
    const status = core.subnets.delete(index);
    if (status === Status.CannotRemove) {
      throw new MeshError("invalid-argument", `NetKey ${index} is this node's last`);
    }
    expectStored(status);
    for (const key of keys.appKeys())
      if (key.boundNetKey === index) keys.appTable.delete(key.index);
    keys.netTable.delete(index);
  }

  /** Refused while another node has it. */
  deleteAppKey(index: number): void {
    const { keys, core } = this.store;
    const entry = keys.appKey(index);
    if (entry === undefined) throw missingKey("AppKey", index);
    this.expectUnused(`AppKey ${index}`, (node) => node.appKeys.some((key) => key.index === index));
    if (core.hasAppKey(index)) expectStored(core.appKeys.delete(entry.boundNetKey, index));
    keys.appTable.delete(index);
  }

  addGroup(options: NewGroup = {}): GroupEntry {
    return this.store.groups.add(options, this.store.ownProvisioner.groupRanges);
  }

  /** Refused while another node uses it, or another group has it as its parent. */
  deleteGroup(address: Destination): void {
    const { groups } = this.store;
    const isIt = (other: Destination): boolean => sameDestination(other, address);
    const slot = groups.ids().find((slot) => isIt(groups.get(slot)!.address));
    if (slot === undefined || groups.list().some(({ parentAddress }) => isIt(parentAddress))) {
      const problem = slot === undefined ? "There is no such group" : "The group has others in it";
      throw new MeshError("invalid-argument", problem);
    }
    this.expectUnused("the group", ({ elements }) =>
      elements.some(({ models }) =>
        models.some(({ subscribe, publish }) => [...subscribe, publish?.address ?? 0].some(isIt)),
      ),
    );
    groups.delete(slot);
  }

  /** Names a scene. Its number is the lowest free one of this provisioner's unless given. */
  addScene(options: { readonly name?: string; readonly number?: number } = {}): SceneEntry {
    return this.store.scenes.add(options, this.store.ownProvisioner.sceneRanges);
  }

  /** @internal */
  otherNode(address: number): NodeEntry {
    const node = this.store.requireNode(address);
    if (address !== this.store.node.address) return node;
    throw new MeshError("invalid-argument", `${formatAddress(address)} is this provisioner itself`);
  }

  private expectUnused(what: string, uses: (node: NodeEntry) => boolean): void {
    const [user] = this.store.selectNodes(
      (node) => node.address !== this.store.node.address && uses(node),
    );
    if (user === undefined) return;
    throw new MeshError("invalid-argument", `Node ${formatAddress(user)} has ${what}`);
  }
}

type ProvisionerNode = MeshNode & { provisioner?: Provisioner; database?: NetworkDatabase };

/**
 * The database of a node that has `provisioner()` and a Configuration Client. It records from the
 * first call on, so call this at each start. Later calls give the same object.
 */
export function networkDatabase(node: MeshNode): NetworkDatabase {
  const owner: ProvisionerNode = node;
  const client = node.elements[0].models.find((model) => model instanceof ConfigurationClient);
  if (owner.provisioner === undefined || client === undefined) {
    const needs = "the provisioner() feature, and a ConfigurationClient on the primary element";
    throw new MeshError("invalid-argument", `A network database needs ${needs}`);
  }
  return (owner.database ??= new NetworkDatabase(owner.provisioner, client, node));
}
