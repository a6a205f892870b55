// An app may reset or suspend its node in any callback. These do so at each one in turn.

import assert from "node:assert/strict";
import {
  addDevice,
  addToGroup,
  createNetwork,
  defineModel,
  GenericOnOffServer,
  MeshError,
  Model,
  refreshKeys,
  removeNode,
  subnetBridge,
} from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { Forger } from "../support/forger.ts";
import { addHub, addUnprovisioned } from "../support/managed-network.ts";
import { addNode, filled } from "../support/network.ts";
import { remoteNetwork, SERVER } from "../support/remote-provisioning.ts";

const ACTIONS = ["reset", "suspend"];
const WATCHER = defineModel({ id: 1, companyId: 0xffff, handlers: [] });

/**
 * `run(callback)` gives `callback(device, name)` to every hook, and resolves with the air. Each run
 * is interrupted at the next call of it. Gives the names of the hooks that were reached.
 */
async function interruptEach(action, run, afterwards) {
  const reached = new Set();
  for (let turn = 0; ; turn++) {
    let calls = 0;
    let victim, where;
    const network = await run((device, name) => {
      if (calls++ !== turn) return;
      [victim, where] = [device, `${action} in ${name}, call ${turn}`];
      reached.add(name);
      device.node[action]();
    });
    if (victim === undefined) return [...reached].sort();
    // What the radio has been given already still leaves.
    await network.air.run({ ms: 50 });
    let sent = 0;
    network.air.listen(({ sender, data }) => (sent += sender === victim && data[1] === 0x2a));
    await network.air.run({ seconds: 30 });
    assert.deepEqual([victim.errors, sent], [[], 0], where);
    if (action === "reset") {
      assert.deepEqual([victim.node.isProvisioned, victim.flash.names()], [false, []], where);
    } else {
      await assert.rejects(victim.node.send(1, filled(1, 1), { appKeyIndex: -1 }), {
        code: "not-running",
      });
      victim.node.resume();
    }
    await afterwards?.(network, where);
  }
}

/** A call may fail, but not by a slip of the stack's. */
const outcomeOf = (promise) =>
  promise.then(
    () => "done",
    (error) => (error instanceof MeshError ? error.code : assert.fail(error)),
  );

describe("a node that its app resets or suspends in a callback", function () {
  this.timeout(120_000);

  for (const action of ACTIONS) {
    for (const call of ["refreshDeviceKey", "refreshComposition", "refreshAddress"]) {
      it(`stays ${action} if it is the subject of ${call}`, async () => {
        const run = async (callback) => {
          const network = remoteNetwork();
          const { hub, server, firmware, refreshes, wait } = network;
          const watcher = new Model(WATCHER);
          firmware.models = () => [watcher];
          server.restart();
          firmware.models = () => [new Model(WATCHER)];
          const { provisioning } = server.node;
          let openLinks = 0;
          provisioning.onLinkOpen.listen(() => (openLinks++, callback(server, "onLinkOpen")));
          provisioning.onLinkClose.listen(() => (openLinks--, callback(server, "onLinkClose")));
          server.node.onMessage.listen(() => callback(server, "onMessage"));
          watcher.onStop = () => callback(server, "onStop");
          watcher.onStart = () => callback(server, "onStart");
          refreshes.push = () => callback(server, "onRefresh");
          await wait(outcomeOf(hub.remote[call](SERVER)));
          assert.equal(openLinks, 0);
          return network;
        };
        const reached = await interruptEach(action, run, async ({ air, hub, server }, where) => {
          server.restart();
          if (action === "reset") return assert.equal(server.node.isProvisioned, false, where);
          await air.until(hub.config.defaultTtlGet(server.node.address));
        });
        const moving = call === "refreshAddress" ? ["onStart", "onStop"] : [];
        assert.deepEqual(reached, [
          "onLinkClose",
          "onLinkOpen",
          "onMessage",
          "onRefresh",
          ...moving,
        ]);
      });

      it(`stays ${action} if it is the caller of ${call}`, async () => {
        const run = async (callback) => {
          const network = remoteNetwork();
          const { hub, server, firmware, wait } = network;
          firmware.models = () => [new GenericOnOffServer()];
          server.restart();
          hub.node.onMessage.listen(() => {
            callback(hub, "onMessage");
            Promise.resolve().then(() => callback(hub, "a promise"));
          });
          return { ...network, outcome: await wait(outcomeOf(hub.remote[call](SERVER))) };
        };
        const reached = await interruptEach(action, run, async (network, where) => {
          const { air, hub, server, outcome } = network;
          assert.match(outcome, /^(not-running|done)$/, where);
          if (action === "reset") return;
          await air.run({ seconds: 200 });
          const known = hub.node.deviceKeys.list().map(({ address }) => address);
          assert.deepEqual(known, [server.node.address], where);
          await air.until(hub.config.defaultTtlGet(server.node.address));
        });
        assert.deepEqual(reached, ["a promise", "onMessage"]);
      });
    }

    it(`stays ${action} if a refresh of it fails`, async () => {
      const run = async (callback) => {
        const network = remoteNetwork({ provisioning: { staticOob: filled(5, 32) } });
        const { hub, server, wait } = network;
        server.node.provisioning.onFailure.listen(() => callback(server, "onFailure"));
        server.node.provisioning.onLinkClose.listen(() => callback(server, "onLinkClose"));
        const authentication = { staticOob: filled(6, 32) };
        await wait(outcomeOf(hub.remote.refreshAddress(SERVER, { authentication })));
        return network;
      };
      assert.deepEqual(await interruptEach(action, run), ["onFailure", "onLinkClose"]);
    });

    it(`stays ${action} if it is managing a network`, async () => {
      const run = async (callback) => {
        const air = new Air({ collisions: false });
        const hub = addHub(air);
        const { uuid } = addUnprovisioned(air);
        const { node, database } = hub;
        node.onProvisioned.listen(() => callback(hub, "onProvisioned"));
        node.subnets.onChange.listen(() => callback(hub, "onChange"));
        node.appKeys.onAdd.listen(() => callback(hub, "onAdd"));
        const options = { onProgress: () => callback(hub, "onProgress") };
        const manage = async () => {
          await createNetwork(database);
          const { address } = await addDevice(database, { uuid, ...options });
          await addToGroup(database, address, "Kitchen", options);
          await refreshKeys(database, options);
          await removeNode(database, address, options);
        };
        return { air, outcome: await air.until(outcomeOf(manage()), { seconds: 600 }) };
      };
      const reached = await interruptEach(action, run, ({ outcome }, where) =>
        assert.equal(outcome, "not-running", where),
      );
      assert.deepEqual(reached, ["onAdd", "onChange", "onProgress", "onProvisioned"]);
    });

    it(`stays ${action} if it is a bridge whose replay list is full`, async () => {
      const group = 0xc001;
      const run = async (callback) => {
        const air = new Air({ collisions: false });
        const bridge = addNode(air, 3, {
          models: () => ({ onOff: new GenericOnOffServer() }),
          features: [subnetBridge()],
          capacities: { replayEntries: 1 },
        });
        const { node } = bridge;
        const forger = new Forger(air);
        for (const index of [1, 2]) node.subnets.add(index, filled(index));
        node.subnetBridge.setEnabled(true);
        bridge.onOff.subscriptions.add(group);
        node.replay.onFull.listen(() => callback(bridge, "onFull"));
        node.onMessage.listen(() => callback(bridge, "onMessage"));
        for (const source of [0x10, 0x11]) {
          for (const netKeyIndex2 of [1, 2]) {
            const subnets = { netKeyIndex1: 0, netKeyIndex2 };
            node.subnetBridge.add({ directions: 1, ...subnets, address1: source, address2: group });
          }
        }
        for (const source of [0x10, 0x11]) {
          await forger.access([0x82, 0x01], { destination: group, source });
        }
        await air.run({ seconds: 1 });
        return { air };
      };
      assert.deepEqual(await interruptEach(action, run), ["onFull", "onMessage"]);
    });
  }
});
