import assert from "node:assert/strict";
import {
  compositionTerm,
  friend,
  GenericOnOffServer,
  LOCAL_DEVICE_KEY,
  lowPower,
  relay,
  RemoteProvisioningServer,
} from "xs-mesh";
import { deviceKeyOf, filled, NET_KEY } from "../support/network.ts";
import { remoteNetwork, SERVER } from "../support/remote-provisioning.ts";

const CALLS = ["refreshDeviceKey", "refreshComposition", "refreshAddress"];
const addressesOf = (hub) => hub.node.deviceKeys.list().map(({ address }) => address);
const leftovers = (device) => device.flash.names().filter((name) => /refresh|move/.test(name));

/** The server has had a firmware update that gave it a model. */
function updated(options) {
  const network = remoteNetwork(options);
  network.firmware.models = () => [new GenericOnOffServer()];
  network.server.restart();
  const answers = (address) =>
    network.wait(network.hub.config.defaultTtlGet(address)).then(
      () => true,
      () => false,
    );
  return { ...network, answers };
}

/** Notes the source and sequence number of each PDU that a device originates, over restarts. */
function noteNonces(device, nonces) {
  const outlet = { handle: ({ source, seq }) => nonces.push(source * 2 ** 24 + seq) };
  device.node.core.network.outlets = [outlet];
}

describe("refreshing a node", function () {
  this.timeout(60_000);

  it("replaces the device key for good, and nothing else", async () => {
    const { hub, server, refreshes, wait, answers } = updated();
    const result = await wait(hub.remote.refreshDeviceKey(SERVER));
    assert.deepEqual([result.address, refreshes], [SERVER, ["device-key"]]);
    hub.restart();
    server.restart();
    assert.ok(await answers(SERVER));
    assert.ok(compositionTerm(server.node).hasChanged);
    hub.node.deviceKeys.add(SERVER, deviceKeyOf(SERVER));
    assert.equal(await answers(SERVER), false);
    hub.node.deviceKeys.add(SERVER, result.deviceKey);
    assert.ok(await answers(SERVER));
  });

  it("takes both keys, also after a restart, until the candidate is used", async () => {
    const { air, hub, server, refreshes, wait, answers } = updated();
    const refresh = hub.remote.refreshDeviceKey(SERVER);
    await air.until(() => refreshes.length > 0);
    const candidate = server.flash.get("key.refresh").slice(4, 20);
    server.restart();
    await assert.rejects(wait(refresh), /did not confirm.*old device key is still valid/);
    assert.ok(await answers(SERVER));
    hub.node.deviceKeys.add(SERVER, candidate);
    assert.ok(await answers(SERVER));
    hub.node.deviceKeys.add(SERVER, deviceKeyOf(SERVER));
    assert.equal(await answers(SERVER), false);
  });

  it("begins a new term, and forgets the models that have gone", async () => {
    const { hub, server, firmware, wait } = updated();
    const onOff = () => server.node.elements[0].models.find(({ id }) => id === 0x1000);
    const page = async (page) => (await wait(hub.config.compositionDataPageGet(SERVER, page))).data;
    const next = await page(128);
    assert.notDeepEqual(await page(0), next);
    onOff().bindings.add(0);
    await wait(hub.remote.refreshComposition(SERVER));
    server.restart();
    assert.deepEqual([await page(0), onOff().bindings.list()], [next, [0]]);
    await assert.rejects(wait(hub.remote.refreshComposition(SERVER)), {
      statusName: "LinkCannotOpen",
    });

    const { models } = firmware;
    firmware.models = () => [];
    server.restart();
    await wait(hub.remote.refreshComposition(SERVER));
    firmware.models = models;
    server.restart();
    assert.deepEqual(onOff().bindings.list(), []);
  });

  it("moves a node that has gained an element, and excludes its old address", async () => {
    const { hub, server, firmware, refreshes, wait, answers } = updated();
    firmware.elements = () => [[new GenericOnOffServer()]];
    server.restart();
    await assert.rejects(wait(hub.remote.refreshComposition(SERVER)), /needs refreshAddress/);
    const nonces = [];
    noteNonces(server, nonces);
    const { address, elementCount } = await wait(hub.remote.refreshAddress(SERVER));
    assert.deepEqual([address, elementCount, refreshes], [0x100, 2, ["address"]]);
    assert.ok(nonces.includes(0x100 * 2 ** 24), "The new address begins at sequence number 0");
    hub.restart();
    server.restart();
    assert.deepEqual(hub.node.deviceKeys.list(), [{ address: 0x100, elementCount: 2 }]);
    assert.deepEqual([server.node.address, server.node.appKeys.list().length], [0x100, 1]);
    assert.equal(compositionTerm(server.node).elementCount, 2);
    assert.ok(await answers(0x100));
    await assert.rejects(hub.remote.refreshAddress(0x100, { address: SERVER }), /excluded/);
  });

  it("moves a Low Power node, and keeps the provisioner's list right", async () => {
    const { air, hub, server, addDevice, wait, provision } = remoteNetwork({
      features: [relay(), friend()],
    });
    const device = addDevice({
      features: [lowPower()],
      elements: [[new RemoteProvisioningServer()]],
    });
    await wait(provision(device));
    device.node.appKeys.add(0, 0, filled(2));
    await wait(() => device.node.lowPower.friendAddress === SERVER);
    await air.run({ seconds: 1 });
    await wait(hub.remote.refreshAddress(0x100, { address: 0x300 }));
    const expected = [{ uuid: device.uuid, address: 0x300, elementCount: 1 }];
    assert.deepEqual([hub.node.provisioner.list(), device.node.address], [expected, 0x300]);
    await wait(() => server.node.friend.list().includes(0x300));
  });

  it("authenticates as the node's provisioning does", async () => {
    const provisioning = { staticOob: filled(5, 32), oobRequired: true };
    const { hub, wait, answers } = updated({ provisioning });
    const refresh = (staticOob) =>
      wait(hub.remote.refreshDeviceKey(SERVER, { authentication: { staticOob } }));
    await assert.rejects(refresh(undefined), /requires an OOB method/);
    await assert.rejects(refresh(filled(6, 32)), { errorCode: 4 });
    assert.ok(await answers(SERVER));
    await refresh(filled(5, 32));
  });

  // Mesh Protocol tables 3.86 to 3.88
  it("refuses data that does not suit the node, and stays as it is", async () => {
    const cases = [
      ["refreshDeviceKey", { netKey: filled(3) }, 9],
      ["refreshDeviceKey", { netKeyIndex: 1 }, 9],
      ["refreshDeviceKey", { ivIndex: 1 }, 9],
      ["refreshDeviceKey", { address: SERVER + 1 }, 9],
      ["refreshComposition", { address: SERVER + 1 }, 9],
      ["refreshAddress", { ivIndex: 1 }, 9],
      ["refreshAddress", { address: SERVER }, 9],
      ["refreshAddress", { address: 0x8000 }, 8],
      ["refreshDeviceKey", { flags: 3 }, undefined],
    ];
    const { hub, server, refreshes, wait } = updated();
    const { crypto } = hub.node.core.environment;
    const { ccmSeal } = crypto;
    for (const [call, change, errorCode] of cases) {
      // The 25 octets of table 5.47, on their way into the Provisioning Data PDU.
      crypto.ccmSeal = (key, nonce, plaintext, micSize, ...rest) => {
        if (plaintext.length === 25 && micSize === 8) {
          const view = new DataView(plaintext.buffer, plaintext.byteOffset);
          plaintext.set(change.netKey ?? NET_KEY);
          view.setUint16(16, change.netKeyIndex ?? 0);
          view.setUint8(18, change.flags ?? 0);
          view.setUint32(19, change.ivIndex ?? 0);
          if ("address" in change) view.setUint16(23, change.address);
        }
        return ccmSeal.call(crypto, key, nonce, plaintext, micSize, ...rest);
      };
      const refresh = wait(hub.remote[call](SERVER));
      await (errorCode === undefined ? refresh : assert.rejects(refresh, { errorCode }));
      assert.deepEqual([addressesOf(hub), server.node.address], [[SERVER], SERVER]);
    }
    assert.deepEqual([refreshes, server.node.iv.updating], [["device-key"], false]);
  });

  it("changes nothing if the link is closed with Fail after the data", async () => {
    for (const call of CALLS) {
      const { hub, server, refreshes, wait, answers } = updated();
      const { core } = hub.node;
      const { send } = core;
      core.send = (message, done) => {
        if (message.payload[1] === 0x5a) message.payload[2] = 2;
        send.call(core, message, done);
      };
      await wait(hub.remote[call](SERVER)).catch(() => {});
      hub.node.deviceKeys.add(SERVER, deviceKeyOf(SERVER));
      assert.deepEqual([refreshes, leftovers(server), addressesOf(hub)], [[], [], [SERVER]]);
      assert.ok(compositionTerm(server.node).hasChanged && (await answers(SERVER)));
    }
  });

  it("tells the provisioner when the node cannot store the result", async () => {
    const cases = [
      ["refreshDeviceKey", "key.refresh"],
      ["refreshComposition", "term"],
      ["refreshAddress", "key.node"],
    ];
    for (const [call, record] of cases) {
      const { hub, server, wait, answers } = updated();
      server.flash.failing = (name) => name === record;
      await assert.rejects(wait(hub.remote[call](SERVER)), /still valid|has kept/);
      server.flash.failing = false;
      server.restart();
      assert.deepEqual(addressesOf(hub), [SERVER]);
      assert.ok(compositionTerm(server.node).hasChanged && (await answers(SERVER)));
    }
  });

  it("keeps both addresses while the node is silent, and finds it later", async () => {
    const { air, hub, server, refreshes, wait } = updated();
    const refresh = hub.remote.refreshAddress(SERVER);
    await air.until(() => refreshes.length > 0);
    server.powerOff();
    await assert.rejects(wait(refresh), /neither 0x0020 nor 0x0100/);
    assert.deepEqual(addressesOf(hub), [SERVER, 0x100]);
    server.powerOn();
    await assert.rejects(wait(hub.remote.refreshDeviceKey(SERVER)), /moved to 0x0100/);
    assert.deepEqual(addressesOf(hub), [0x100]);
  });

  for (const seed of [1, 2]) {
    it(`does all three over three hops with 30% loss (seed ${seed})`, async () => {
      const { air, hub, server, refreshes, wait, answers } = updated({
        relays: 2,
        loss: 0.3,
        seed,
      });
      for (const call of CALLS) await wait(hub.remote[call](SERVER));
      air.loss = 0;
      assert.deepEqual(refreshes, ["device-key", "composition", "address"]);
      assert.ok(await answers(0x100));
      assert.deepEqual([...hub.errors, ...server.errors], []);
    });
  }

  for (const call of CALLS) {
    for (const side of ["server", "hub"]) {
      it(`${call} survives a power cut at each write of the ${side}`, async () => {
        const whole = updated();
        const written = [];
        whole[side].flash.failing = (name) => !written.push(name);
        await whole.wait(whole.hub.remote[call](SERVER));
        // All that the exchange itself writes is the replay list, once for each message.
        const cuts = [...written.keys()].filter((index) => written[index] !== "replay");
        assert.ok(cuts.length > 0);

        const outcomes = new Set();
        for (const [index, leaves] of cuts.flatMap((cut) => [
          [cut, "old"],
          [cut, "new"],
        ])) {
          const { air, hub, server, answers, ...network } = updated();
          const victim = side === "hub" ? hub : server;
          const nonces = [];
          noteNonces(server, nonces);
          victim.flash.losePowerAtWrite(index + 1, leaves);
          hub.remote[call](SERVER).catch(() => {});
          await network.wait(() => !victim.powered);
          victim.powerOn();
          noteNonces(server, nonces);
          await air.run({ seconds: 100 });

          const where = `at ${written[index]}, leaving the ${leaves} value`;
          const { address } = server.node;
          const { hasChanged } = compositionTerm(server.node);
          assert.deepEqual([addressesOf(hub), leftovers(hub)], [[address], []], where);
          assert.ok(await answers(address), where);
          if (call === "refreshAddress") assert.equal(hasChanged, address === SERVER, where);
          server.restart();
          noteNonces(server, nonces);
          await network.wait(
            server.node.send(1, filled(0x7e, 1), { appKeyIndex: LOCAL_DEVICE_KEY }),
          );
          assert.equal(new Set(nonces).size, nonces.length, where);
          outcomes.add(hasChanged);
        }
        if (call === "refreshAddress" || (call === "refreshComposition" && side === "server")) {
          assert.equal(outcomes.size, 2, "Some cuts leave the old state, and some the new");
        }
      });
    }
  }
});
