/** What `xs-mesh network show` prints: no key, and no unknown property, as that may hold one. */

import type { NetworkDescription, NodeEntry } from "#wire";
import { printable } from "../input/index.ts";
import { hex4, toHex, toUuid } from "./codecs.ts";

type Destination = number | Uint8Array;
type Model = NodeEntry["elements"][number]["models"][number];

const FEATURES = ["relay", "proxy", "friend", "lowPower"] as const;
const FEATURE_STATES = ["disabled", "enabled", "unsupported"];
const WIDEST_COLUMN = 40;

/** Addresses are numbers, and UUIDs and labels are text. */
export function summarize(network: NetworkDescription): object {
  const place = (to: Destination): number | string => (typeof to === "number" ? to : toHex(to));
  const ranges = (all: { low: number; high: number }[]): object[] =>
    all.map(({ low, high }) => ({ low, high }));
  return {
    name: network.name,
    uuid: toUuid(network.uuid),
    timestamp: network.timestamp,
    partial: network.partial,
    netKeys: network.netKeys.map(({ index, name, phase, minSecurity }) => ({
      index,
      name,
      phase,
      minSecurity,
    })),
    appKeys: network.appKeys.map(({ index, name, boundNetKey }) => ({ index, name, boundNetKey })),
    provisioners: network.provisioners.map((entry) => ({
      name: entry.name,
      uuid: toUuid(entry.uuid),
      unicastRanges: ranges(entry.unicastRanges),
      groupRanges: ranges(entry.groupRanges),
      sceneRanges: ranges(entry.sceneRanges),
    })),
    nodes: network.nodes.map((node) => ({
      address: node.address,
      name: node.name,
      uuid: toUuid(node.uuid),
      excluded: node.excluded,
      features: Object.fromEntries(
        FEATURES.map((name) => [name, FEATURE_STATES[node.features?.[name] ?? -1]]),
      ),
      netKeys: node.netKeys.map(({ index }) => index),
      appKeys: node.appKeys.map(({ index }) => index),
      elements: node.elements.map(({ index, name, models }) => ({
        address: node.address + index,
        name,
        models: models.map(({ modelId, bind, subscribe, publish }) => ({
          ...modelId,
          bind,
          subscribe: subscribe.map(place),
          publish: publish && place(publish.address),
        })),
      })),
    })),
    groups: network.groups.map(({ address, name, parentAddress }) => ({
      address: place(address),
      name,
      parentAddress: place(parentAddress),
    })),
    scenes: network.scenes.map(({ number, name, addresses }) => ({ number, name, addresses })),
    exclusions: network.exclusions.map(({ ivIndex, addresses }) => ({ ivIndex, addresses })),
  };
}

export function describeNetwork(network: NetworkDescription): string {
  const { netKeys, appKeys, provisioners, nodes, groups, scenes, exclusions } = network;
  const ranges = (all: { low: number; high: number }[]): string =>
    all.map(({ low, high }) => `${address(low)}-${address(high)}`).join(" ");
  const title = `${network.name} (${toUuid(network.uuid)})${network.partial ? ", in part" : ""}`;
  const tables = [
    table(
      ["NetKey", "Phase", "Security", "Name"],
      netKeys.map(({ index, phase, minSecurity, name }) => [index, phase, minSecurity, name]),
    ),
    table(
      ["AppKey", "NetKey", "Name"],
      appKeys.map(({ index, boundNetKey, name }) => [index, boundNetKey, name]),
    ),
    table(
      ["Provisioner", "Addresses", "Groups", "Scenes"],
      provisioners.map(({ name, unicastRanges, groupRanges, sceneRanges }) => [
        name,
        ...[unicastRanges, groupRanges, sceneRanges].map(ranges),
      ]),
    ),
    table(
      ["Node", "Elements", "NetKeys", "AppKeys", "Features", "Subscribes", "Publishes", "Name"],
      nodes.map(nodeRow),
    ),
    table(
      ["Group", "Parent", "Name"],
      groups.map((group) => [address(group.address), address(group.parentAddress), group.name]),
    ),
    table(
      ["Scene", "Name", "Elements"],
      scenes.map(({ number, name, addresses }) => [address(number), name, addressList(addresses)]),
    ),
    table(
      ["Excluded at IV Index", "Addresses"],
      exclusions.map(({ ivIndex, addresses }) => [ivIndex, addressList(addresses)]),
    ),
  ];
  return [printable(title), ...tables.filter((text) => text !== "")].join("\n\n");
}

function nodeRow(node: NodeEntry): (string | number)[] {
  const models: Model[] = node.elements.flatMap(({ models }) => models);
  return [
    address(node.address),
    node.elements.length,
    node.netKeys.map(({ index }) => index).join(" "),
    node.appKeys.map(({ index }) => index).join(" "),
    FEATURES.filter((name) => node.features?.[name] === 1).join(" "),
    addressList(models.flatMap(({ subscribe }) => subscribe)),
    addressList(models.map(({ publish }) => publish?.address ?? 0)),
    `${node.name ?? ""}${node.excluded ? " (excluded)" : ""}`.trim(),
  ];
}

function address(to: Destination): string {
  if (typeof to !== "number") return toHex(to).toLowerCase();
  return to === 0 ? "" : `0x${hex4(to).toLowerCase()}`;
}

function addressList(addresses: readonly Destination[]): string {
  return [...new Set(addresses.filter((to) => to !== 0).map(address))].join(" ");
}

function table(heads: string[], rows: (string | number)[][]): string {
  if (rows.length === 0) return "";
  const lines = [heads, ...rows.map((row) => row.map((cell) => printable(`${cell}`) || "-"))];
  const widths = heads.map((_, column) =>
    lines.reduce((most, cells) => Math.max(most, Math.min(cells[column].length, WIDEST_COLUMN)), 0),
  );
  return lines
    .map((cells) =>
      cells
        .map((cell, column) => cell.padEnd(widths[column]))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}
