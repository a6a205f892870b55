import { sameDestination } from "../access/destination.ts";
import { formatAddress } from "../core/address.ts";
import { KEY_SIZE } from "../core/keys/key-values.ts";
import { equalBytes } from "../core/support/bytes.ts";
import { MeshError } from "../core/support/errors.ts";
import { findSpan } from "../core/support/spans.ts";
import { bindOwnModels, checkUnicastRange, resetOnFailure } from "./create-network.ts";
import type { KeyEntry, NetworkDescription, NodeEntry, Range } from "./entries.ts";
import { GROUP_ADDRESSES } from "./groups-and-scenes.ts";
import { checkRoom, coveredBy, merge } from "./merge-network.ts";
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
  const isRemoved = coveredBy(book.exclusions.filter((entry) => !book.hasExpired(entry)));
  const excluded = new Set(store.selectNodes((node) => node.excluded));
  const nodes = file.nodes
    .filter(({ address, elements }) => !elements.some((_, index) => isRemoved(address + index)))
    .map((node) => (excluded.has(node.address) ? { ...node, excluded: true } : node));
  const spans = store.spans();
  const added = nodes.filter(({ address, elements, uuid }) => {
    const known = findSpan(spans, address, elements.length);
    if (known === undefined) return true;
    if (known.address === address && equalBytes(known.uuid, uuid)) return false;
    throw conflict(`The file has another node at ${formatAddress(known.address)}`);
  });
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
  checkRoom(store, spans.length - 1 + added.length, network);
  return network;
}

function rangeOf({ address, elements }: NodeEntry): Range {
  return { low: address, high: address + elements.length - 1 };
}
