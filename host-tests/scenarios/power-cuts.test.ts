import assert from "node:assert/strict";
import { createNode, GenericOnOffServer, relay, Status } from "xs-mesh";
import { SecureSettings } from "../../firmware/platform/storage/secure-settings.ts";
import { Air } from "../../host/simulator/index.ts";
import { lifeOf, stateOf } from "../support/life.ts";
import { filled, product } from "../support/network.ts";
import { STORES } from "../support/stores.ts";

const LIFE = lifeOf(0);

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
