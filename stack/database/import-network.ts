import { sameDestination } from "../access/destination.ts";
import { formatAddress } from "../core/address.ts";
import { KEY_SIZE } from "../core/keys/key-values.ts";
import type { Exclusion, KnownNode } from "../core/provisioning/address-book.ts";
import { equalBytes } from "../core/support/bytes.ts";
import { MeshError } from "../core/support/errors.ts";
import { bindOwnModels, checkUnicastRange, resetOnFailure } from "./create-network.ts";
import type { KeyEntry, NetworkDescription, NodeEntry, Range } from "./entries.ts";
import { GROUP_ADDRESSES, MOST_GROUPS, MOST_SCENES } from "./groups-and-scenes.ts";
import type { NetworkDatabase } from "./network-database.ts";
import { sameKey } from "./network-keys.ts";
import { claim, gaps, randomRun } from "./ranges.ts";
import type { Store } from "./store.ts";
import { expectStored } from "./table.ts";

export interface ImportOptions {
  /** The network's. Beacons correct one that is up to 42 too low. The file's highest unless given. */
  readonly ivIndex?: number;
  /**
   * Addresses that you know no other provisioner has given out, beyond those in the file. They are
   * taken out of the others' ranges. Some that are in nobody's range unless given.
   */
  readonly unicastRange?: Range;
}

const UNICAST_ADDRESSES = Object.freeze({ low: 1, high: 0x7fff });
const SCENE_NUMBERS = Object.freeze({ low: 1, high: 0xffff });
const CLAIMED_ADDRESSES = 1024;
const CLAIMED_GROUPS_AND_SCENES = 256;

/**
 * An unprovisioned node joins the network as a new provisioner, at an address that nobody has used.
 * A node that is in the network already keeps its address, and takes what the description adds.
 * The description must be one that `export` or the reader of network files gave.
 */
export function importNetwork(
  database: NetworkDatabase,
  description: NetworkDescription,
  options: ImportOptions = {},
): void {
  const { store } = database;
  const { node } = store;
  if (database.isRefreshing) throw new MeshError("busy", "The keys are being refreshed");
  if (node.isProvisioned) return merge(store, reconcile(database, description));

  const { network, address } = admit(store, description, options);
  checkRoom(store, network.nodes.length, network);
  const first = network.netKeys.find(({ key }) => key !== undefined);
  if (first === undefined) throw new MeshError("no-key", "The network's keys are not listed");
  const listed = network.exclusions.reduce((most, { ivIndex }) => Math.max(most, ivIndex), 0);
  const { ivIndex = Math.max(listed, typeof network.ivIndex === "number" ? network.ivIndex : 0) } =
    options;
  const deviceKey = store.core.environment.crypto.random(KEY_SIZE);
  const netKey = (first.phase !== 0 && first.oldKey) || first.key!;
  expectStored(node.provision({ address, netKey, netKeyIndex: first.index, deviceKey, ivIndex }));
  resetOnFailure(node, () => {
    merge(store, network);
    bindOwnModels(node);
    database.updateNode(address, { name: "xs-mesh", configComplete: true });
  });
}

/**
 * Adds this provisioner. A file has no sequence numbers, so none of its addresses can be taken
 * over; nor is a free one in another's range safe, as that may have been given out since.
 */
function admit(
  store: Store,
  description: NetworkDescription,
  { unicastRange }: ImportOptions,
): { network: NetworkDescription; address: number } {
  const { environment, identity } = store.core;
  const { uuid } = store.node;
  const { nodes, exclusions, provisioners, groups, scenes } = description;
  const single = (number: number): Range => ({ low: number, high: number });
  const used = nodes.map(rangeOf).concat(exclusions.flatMap((list) => list.addresses.map(single)));
  const rangesOf = (kind: "unicastRanges" | "groupRanges" | "sceneRanges"): Range[] =>
    provisioners.flatMap((provisioner) => provisioner[kind]);
  const needsRange = (reason: string): MeshError =>
    new MeshError("invalid-argument", `${reason}: give a unicast range that you know is unused`);

  if (unicastRange !== undefined) checkUnicastRange(unicastRange);
  else if (description.partial) throw needsRange("Only part of the network is listed");
  const unclaimed = gaps(UNICAST_ADDRESSES, used.concat(rangesOf("unicastRanges")));
  const unicastRanges = unicastRange
    ? [{ low: unicastRange.low, high: unicastRange.high }]
    : claim(environment, unclaimed, CLAIMED_ADDRESSES, identity.elementCount);
  if (unicastRanges.length === 0) throw needsRange("Other provisioners have all addresses");
  const own = randomRun(environment, gaps(unicastRanges[0], used), identity.elementCount);
  if (own === undefined) throw needsRange("The range has no room for this node");

  const claimIn = (whole: Range, ranges: Range[], taken: unknown[]): Range[] => {
    const singles = taken.filter((number) => typeof number === "number").map(single);
    return claim(environment, gaps(whole, ranges.concat(singles)), CLAIMED_GROUPS_AND_SCENES);
  };
  const groupAddresses = groups.map(({ address }) => address);
  const sceneNumbers = scenes.map(({ number }) => number);
  const others = provisioners.map((provisioner) => ({
    ...provisioner,
    unicastRanges: provisioner.unicastRanges.flatMap((range) => gaps(range, unicastRanges)),
  }));
  // If this device was in the network before it was reset, its earlier ranges are used last.
  const earlier = store.ownOf({ ...description, provisioners: others });
  const provisioner = {
    name: "xs-mesh",
    uuid,
    groupRanges: claimIn(GROUP_ADDRESSES, rangesOf("groupRanges"), groupAddresses),
    sceneRanges: claimIn(SCENE_NUMBERS, rangesOf("sceneRanges"), sceneNumbers),
    ...earlier,
    unicastRanges: unicastRanges.concat(earlier?.unicastRanges ?? []),
  };
  const all = [...others.filter((other) => other !== earlier), provisioner];
  return { network: { ...description, provisioners: all }, address: own.low };
}

/** What a later or an earlier copy of this node's own network adds to the database. */
function reconcile(database: NetworkDatabase, file: NetworkDescription): NetworkDescription {
  const { store } = database;
  const { book } = store;
  const conflict = (problem: string): MeshError =>
    new MeshError(
      "invalid-argument",
      `${problem}; to take the file as it is, reset this node first`,
    );
  const header = store.hasHeader ? store.header : undefined;
  if (header === undefined || !equalBytes(header.uuid, file.uuid)) {
    throw conflict("The node is in another network");
  }
  const newer = <Entry extends KeyEntry>(kind: string, theirs: Entry, ours?: Entry): Entry => {
    if (ours?.key === undefined || sameKey(theirs.oldKey, ours.key)) return theirs;
    const isBehind = theirs.key === undefined || sameKey(theirs.key, ours.oldKey);
    if (!isBehind && !sameKey(theirs.key, ours.key)) {
      throw conflict(`The file's ${kind} ${theirs.index} is not the one that this node has`);
    }
    const isInStep = !isBehind && (ours.oldKey === undefined) === (theirs.oldKey === undefined);
    return isInStep ? theirs : { ...ours, name: theirs.name, unknown: theirs.unknown };
  };
  const netKeys = file.netKeys.map((key) => newer("NetKey", key, store.keys.netKey(key.index)));
  const appKeys = file.appKeys.map((key) => newer("AppKey", key, store.keys.appKey(key.index)));

  // A node that was removed or excluded here stays so.
  const removed = book.exclusions.filter((entry) => !book.hasExpired(entry));
  const excluded = database.store.selectNodes((node) => node.excluded);
  const nodes = file.nodes
    .filter((node) => !removed.some((span) => overlaps(node, span)))
    .map((node) => (excluded.includes(node.address) ? { ...node, excluded: true } : node));
  const spans = store.spans();
  for (const node of nodes) {
    const other = spans.find((span) => overlaps(node, span) && !isSameNode(node, span));
    if (other === undefined) continue;
    throw conflict(`The file has another node at ${formatAddress(other.address)}`);
  }
  const hasUuid = (entries: { uuid: Uint8Array }[], { uuid }: { uuid: Uint8Array }): boolean =>
    entries.some((entry) => equalBytes(entry.uuid, uuid));
  const provisioners = file.provisioners.concat(
    header.provisioners.filter((ours) => !hasUuid(file.provisioners, ours)),
  );
  // Our ranges are ours to say: an earlier copy has some that were given up or used since.
  const { unicastRanges } = store.ownProvisioner;
  const groups = file.groups.concat(
    database
      .groups()
      .filter((ours) => !file.groups.some(({ address }) => sameDestination(address, ours.address))),
  );
  const network = {
    ...file,
    netKeys,
    appKeys,
    nodes,
    groups,
    partial: file.partial && header.partial,
    provisioners: provisioners.map((entry) => ({
      ...entry,
      unicastRanges: equalBytes(entry.uuid, store.node.uuid)
        ? unicastRanges
        : entry.unicastRanges.flatMap((range) => gaps(range, unicastRanges)),
    })),
  };
  const added = nodes.filter((node) => !spans.some((span) => isSameNode(node, span)));
  checkRoom(store, spans.length - 1 + added.length, network);
  return network;
}

function checkRoom(store: Store, nodeCount: number, network: NetworkDescription): void {
  const { deviceKeys } = store.core.capacities;
  if (nodeCount > deviceKeys || nodeCount + toSpans(network).length > 2 * deviceKeys) {
    const problem = `No room for ${nodeCount} nodes and the excluded addresses`;
    throw new MeshError("busy", `${problem}: raise capacities.deviceKeys from ${deviceKeys}`);
  }
  if (network.groups.length > MOST_GROUPS || network.scenes.length > MOST_SCENES) {
    throw new MeshError("busy", `A node holds ${MOST_GROUPS} groups and ${MOST_SCENES} scenes`);
  }
}

/** The header goes first, so that the same import finishes one that a power cut has interrupted. */
function merge(store: Store, network: NetworkDescription): void {
  const { book, keys, node: own } = store;
  const { netKeys, appKeys, nodes, groups, scenes, ...header } = network;
  const isListed = coveredBy(nodes);
  // The address book lets go of an exclusion one IV Update before a file may.
  const isKept = (address: number, ivIndex: number): boolean =>
    isListed(address) || book.hasExpired({ address, elementCount: 1, ivIndex });
  const exclusions = header.exclusions
    .map((list) => ({
      ...list,
      addresses: list.addresses.filter((at) => isKept(at, list.ivIndex)),
    }))
    .filter(({ addresses, unknown }) => addresses.length > 0 || unknown !== undefined);
  store.header = { ...header, exclusions };

  // An old key outside Key Refresh is a revoked one, which some apps go on listing.
  const phaseOf = (index: number): number => netKeys.find((key) => key.index === index)?.phase ?? 0;
  const live = <Entry extends KeyEntry>(key: Entry, netKeyIndex: number): Entry =>
    phaseOf(netKeyIndex) === 0 ? { ...key, oldKey: undefined } : key;
  for (const key of netKeys) keys.holdNetKey(live(key, key.index));
  for (const key of appKeys) keys.holdAppKey(live(key, key.boundNetKey));
  for (const { index, phase } of netKeys) {
    if (phase === 2 && own.subnets.phase(index) === 1) expectStored(own.subnets.setPhase(index, 2));
  }
  for (const key of netKeys) keys.netTable.set(key.index, live(key, key.index));
  for (const key of appKeys) keys.appTable.set(key.index, live(key, key.boundNetKey));
  keys.store();

  for (const exclusion of toSpans(network)) {
    if (book.hasExpired(exclusion)) continue;
    const range = { low: exclusion.address, high: exclusion.address + exclusion.elementCount - 1 };
    const touches = ({ address, elementCount }: Omit<KnownNode, "uuid">): boolean =>
      address <= range.high && address + elementCount > range.low;
    for (const span of book.nodes.filter(touches)) expectStored(book.remove(span.address));
    const earlier = book.exclusions.find(({ address }) => address === exclusion.address);
    const elementCount = Math.max(exclusion.elementCount, earlier?.elementCount ?? 0);
    const ivIndex = Math.max(exclusion.ivIndex, earlier?.ivIndex ?? 0);
    expectStored(book.store({ ...exclusion, elementCount, ivIndex }));
  }
  for (const node of nodes) {
    const span = { uuid: node.uuid, address: node.address, elementCount: node.elements.length };
    const isOwnUuid = equalBytes(node.uuid, own.uuid);
    if (isOwnUuid && node.address !== own.address) {
      const { address, elementCount } = span;
      expectStored(book.store({ address, elementCount, ivIndex: own.iv.index }));
      continue;
    }
    store.setNode(node);
    if (isOwnUuid) continue;
    book.add(span, node.deviceKey);
    book.removeEarlier(span);
  }
  store.groups.replaceAll(groups);
  for (const scene of scenes) store.scenes.set(scene.number, scene);
}

/** The exclusions as the address book keeps them, without the addresses of listed nodes. */
function toSpans({ exclusions, nodes }: NetworkDescription): Exclusion[] {
  const isListed = coveredBy(nodes);
  const spans: { address: number; elementCount: number; ivIndex: number }[] = [];
  for (const { ivIndex, addresses } of exclusions) {
    for (const address of [...addresses].sort((first, second) => first - second)) {
      if (isListed(address)) continue;
      const last = spans[spans.length - 1];
      const follows = last?.ivIndex === ivIndex && address === last.address + last.elementCount;
      if (follows && last.elementCount < 255) last.elementCount++;
      else spans.push({ address, elementCount: 1, ivIndex });
    }
  }
  return spans;
}

function coveredBy(nodes: readonly NodeEntry[]): (address: number) => boolean {
  const addresses = new Set(
    nodes.flatMap(({ address, elements }) => elements.map((_, index) => address + index)),
  );
  return (address) => addresses.has(address);
}

function rangeOf({ address, elements }: NodeEntry): Range {
  return { low: address, high: address + elements.length - 1 };
}

function overlaps(node: NodeEntry, { address, elementCount }: Omit<KnownNode, "uuid">): boolean {
  return node.address < address + elementCount && address <= rangeOf(node).high;
}

function isSameNode(node: NodeEntry, { address, uuid }: KnownNode): boolean {
  return node.address === address && equalBytes(node.uuid, uuid);
}
