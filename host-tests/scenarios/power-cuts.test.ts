import assert from "node:assert/strict";
import { createNode, GenericOnOffServer, relay, Status } from "xs-mesh";
import { SecureSettings } from "../../firmware/platform/storage/secure-settings.ts";
import { Air } from "../../host/simulator/index.ts";
import { APP_KEY, filled, NET_KEY, product } from "../support/network.ts";
import { STORES } from "../support/stores.ts";

const onOffOf = (node) => node.elements[0].models.find(({ id }) => id === 0x1000);
const NEW_APP_KEY = filled(7);

/** A node's whole life, a stored change at a time. */
const LIFE = [
  (node) => node.provision({ address: 2, netKey: NET_KEY, deviceKey: filled(1), ivIndex: 4 }),
  (node) => node.appKeys.add(0, 0, APP_KEY),
  (node) => onOffOf(node).bindings.add(0),
  (node) => onOffOf(node).subscriptions.add(filled(3)),
  (node) => onOffOf(node).publication.set({ destination: 0xc000, appKeyIndex: 0 }),
  (node) => node.subnets.add(1, filled(4)),
  (node) => node.appKeys.add(1, 1, filled(5)),
  (node) => onOffOf(node).bindings.add(1),
  (node) => node.relay.set(false),
  (node) => node.subnets.update(0, filled(6)),
  (node) => node.appKeys.update(0, 0, NEW_APP_KEY),
  (node) => node.subnets.setPhase(0, 2),
  (node) => node.subnets.setPhase(0, 3),
  (node) => ((node.iv.testMode = true), node.iv.beginUpdate()),
  (node) => ((node.iv.testMode = true), node.iv.endUpdate()),
  (node) => node.subnets.delete(1),
  (node) => node.reset(),
];

function stateOf(node) {
  const model = onOffOf(node);
  return JSON.stringify([
    node.address,
    node.subnets.list().map((index) => [index, node.subnets.phase(index)]),
    node.appKeys.list(),
    // Adding a key again succeeds only with the value that is in use.
    node.appKeys.list().includes(0) && node.appKeys.add(0, 0, NEW_APP_KEY),
    [node.iv.index, node.iv.updating, node.relay.enabled],
    [model.bindings.list(), model.subscriptions.list(), model.publication.get()],
  ]);
}

function nextNonce({ core }) {
  const seq = core.sequence.take();
  assert.equal(typeof seq, "number");
  return core.iv.transmitIndex * 2 ** 24 + seq;
}

describe("a power cut at any flash write of a node's life", () => {
  for (const [name, { blank, open }] of Object.entries(STORES)) {
    const boot = (memory) =>
      new Air().add(({ platform }) => {
        const settings = new SecureSettings(open(memory), platform.crypto, filled(9));
        const options = { product, features: [relay()], elements: [[new GenericOnOffServer()]] };
        return createNode({ ...platform, settings }, options);
      });

    it(`leaves the old or the new state on the ${name}, and no sequence number repeats`, () => {
      const memory = blank();
      const device = boot(memory);
      const { node } = device;
      let lastNonce = -1;
      let total = 0;

      /** Boots a second node from each state that a cut in `action` could have left. */
      const withCuts = (action) => {
        const cuts = [];
        const before = stateOf(node);
        memory.onCut = (left) => cuts.push({ left, usedNonce: lastNonce });
        action();
        const after = stateOf(node);
        for (const { left, usedNonce } of cuts) {
          const survivor = boot(left);
          const state = stateOf(survivor.node);
          assert.equal(state, state === before ? before : after);
          if (survivor.node.isProvisioned) {
            const nonce = nextNonce(survivor.node);
            assert.ok(nonce > usedNonce);
            assert.ok(nextNonce(boot(left).node) > nonce, "and none after a second restart");
          } else {
            assert.deepEqual(open(left).names(), []);
            assert.equal(LIFE[0](survivor.node), Status.Success);
          }
          assert.deepEqual(survivor.errors, []);
        }
        total += cuts.length;
      };

      for (const step of LIFE) {
        withCuts(() => assert.equal(step(node), Status.Success));
        if (!node.isProvisioned) continue;
        withCuts(() => {
          for (let count = 0; count < 600; count++) lastNonce = nextNonce(node);
        });
      }
      assert.deepEqual([device.errors, open(memory).names()], [[], []]);
      assert.ok(total > 100, `${total} cuts`);
      if (name === "journal") assert.ok(Math.min(...memory.erasures) > 1, "It has compacted");
    }).timeout(60_000);
  }
});
