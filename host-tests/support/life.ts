// What the tests of power cuts put a node through. It needs the Relay feature and an OnOff Server.

import { APP_KEY, filled, NET_KEY } from "./network.ts";

const NEW_APP_KEY = filled(7);

export const onOffOf = (node) => node.elements[0].models.find(({ id }) => id === 0x1000);

/** A node's whole life, a stored change at a time. The keys with the index `refreshed` change. */
export const lifeOf = (refreshed) => [
  (node) => node.provision({ address: 2, netKey: NET_KEY, deviceKey: filled(1), ivIndex: 4 }),
  (node) => node.appKeys.add(0, 0, APP_KEY),
  (node) => onOffOf(node).bindings.add(0),
  (node) => onOffOf(node).subscriptions.add(filled(3)),
  (node) => onOffOf(node).publication.set({ destination: 0xc000, appKeyIndex: 0 }),
  (node) => node.subnets.add(1, filled(4)),
  (node) => node.appKeys.add(1, 1, filled(5)),
  (node) => onOffOf(node).bindings.add(1),
  (node) => node.setDefaultTtl(9),
  (node) => node.relay.set(false),
  (node) => node.subnets.update(refreshed, filled(6)),
  (node) => node.appKeys.update(refreshed, refreshed, NEW_APP_KEY),
  (node) => node.subnets.setPhase(refreshed, 2),
  (node) => node.subnets.setPhase(refreshed, 3),
  (node) => ((node.iv.testMode = true), node.iv.beginUpdate()),
  (node) => ((node.iv.testMode = true), node.iv.endUpdate()),
  (node) => node.subnets.delete(1),
  (node) => node.reset(),
];

export function stateOf(node) {
  const model = onOffOf(node);
  return JSON.stringify([
    node.address,
    node.subnets.list().map((index) => [index, node.subnets.phase(index)]),
    node.appKeys.list(),
    // Adding a key again succeeds only with the value that is in use.
    node.appKeys.list().map((index) => node.appKeys.add(index, index, NEW_APP_KEY)),
    [node.iv.index, node.iv.updating, node.defaultTtl, node.relay.enabled],
    [model.bindings.list(), model.subscriptions.list(), model.publication.get()],
  ]);
}
