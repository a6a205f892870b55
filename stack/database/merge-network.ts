/** Writes a network's description into the database, once it is known to belong there. */

import type { Exclusion, KnownNode } from "../core/provisioning/address-book.ts";
import { equalBytes } from "../core/support/bytes.ts";
import { MeshError } from "../core/support/errors.ts";
import { findSpan, findSpanFrom, type Span } from "../core/support/spans.ts";
import type { KeyEntry, NetworkDescription, NodeEntry } from "./entries.ts";
import { MOST_GROUPS, MOST_SCENES } from "./groups-and-scenes.ts";
import type { Store } from "./store.ts";
import { expectStored } from "./table.ts";

export function checkRoom(store: Store, nodeCount: number, network: NetworkDescription): void {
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
export function merge(store: Store, network: NetworkDescription): void {
  const { book, keys, node: own } = store;
  const { netKeys, appKeys, nodes, groups, scenes, ...header } = network;
  const isListed = coveredBy(nodes.map(spanOf));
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
    if (!book.hasExpired(exclusion)) mergeExclusion(store, exclusion);
  }
  mergeNodes(store, nodes);
  store.groups.replaceAll(groups);
  for (const scene of scenes) store.scenes.set(scene.number, scene);
}

function mergeExclusion({ book }: Store, { address, elementCount, ivIndex }: Exclusion): void {
  const covered = (): KnownNode | undefined => findSpan(book.nodes, address, elementCount);
  for (let node = covered(); node !== undefined; node = covered()) {
    expectStored(book.remove(node.address));
  }
  const earlier = findSpanFrom(book.exclusions, address);
  if (earlier !== undefined) {
    elementCount = Math.max(elementCount, earlier.elementCount);
    ivIndex = Math.max(ivIndex, earlier.ivIndex);
  }
  expectStored(book.store({ address, elementCount, ivIndex }));
}

function mergeNodes(store: Store, nodes: readonly NodeEntry[]): void {
  const { book, node: own } = store;
  book.forgetExpired();
  for (const node of nodes) {
    const span = spanOf(node);
    const isOwnUuid = equalBytes(node.uuid, own.uuid);
    if (isOwnUuid && node.address !== own.address) {
      expectStored(book.store({ ...span, ivIndex: own.iv.index }));
      continue;
    }
    store.setNode(node);
    if (!isOwnUuid) book.storeWithKey({ ...span, uuid: node.uuid }, node.deviceKey);
  }
  // As `removeEarlier`, but in one pass for all the nodes.
  const addresses = new Map(nodes.map(({ uuid, address }) => [uuid.join(), address]));
  for (const { uuid, address } of book.nodes.slice()) {
    if ((addresses.get(uuid.join()) ?? address) !== address) book.remove(address);
  }
}

/** The exclusions as the address book keeps them, without the addresses of listed nodes. */
function toSpans({ exclusions, nodes }: NetworkDescription): Exclusion[] {
  const isListed = coveredBy(nodes.map(spanOf));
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

export function coveredBy(spans: readonly Span[]): (address: number) => boolean {
  const addresses = new Set<number>();
  for (const { address, elementCount } of spans) {
    for (let offset = 0; offset < elementCount; offset++) addresses.add(address + offset);
  }
  return (address) => addresses.has(address);
}

function spanOf({ address, elements }: NodeEntry): Span {
  return { address, elementCount: elements.length };
}
