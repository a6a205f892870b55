import assert from "node:assert/strict";
import { friend, lowPower, privateBeacons, relay, Status } from "xs-mesh";
import { createPortableCrypto } from "xs-mesh/porting";
import { Air } from "../../host/simulator/index.ts";
import { PROXY_SERVICE, RawClient, RawServer } from "../support/gatt-peer.ts";
import { addController, addLamp, addNode, filled, fromHex, toHex } from "../support/network.ts";
import { addPhone } from "../support/phone.ts";
import { addPrivateLamp, addPrivatePhone, distinct, during, overhear } from "../support/privacy.ts";

function setUp(options) {
  const air = new Air({ seed: 1, range: 30 });
  const lamp = addPrivateLamp(air, 2, options);
  return { air, lamp, node: lamp.node, heard: overhear(air, lamp) };
}

describe("a node with privacy on", () => {
  for (const steps of [3, 60]) {
    it(`sends nothing that identifies it across two intervals of ${steps} steps`, async () => {
      const { air, lamp, node, heard } = setUp({ more: [relay()] });
      const intervalSeconds = steps * 10;
      const controller = addController(air, 1);
      node.subnets.add(1, filled(7));
      node.privateBeacons.set(true, steps);
      node.privateProxy.setEnabled(true);
      node.privateProxy.setIdentity(true);
      // The repeats of replies and of relayed PDUs are under way whenever the address changes.
      node.setNetworkTransmit({ count: 7, intervalSteps: 31 });
      for (let round = 0; round < 45; round++) {
        controller.onOff.setUnacknowledged(0xc001, { on: true });
        await air.until(controller.onOff.get(2));
        await air.run({ seconds: intervalSeconds / 20 });
      }

      const kinds = ["network PDU", "private beacon", "private network", "private node"];
      assert.deepEqual(distinct(heard, "kind").sort(), kinds);
      assert.deepEqual(distinct(heard, "scanResponse"), [""]);
      const sharing = (property) =>
        distinct(heard, property).map((value) => heard.filter((each) => each[property] === value));
      for (const events of sharing("address")) {
        const [{ address, kind, seconds }] = events;
        assert.notEqual(address, toHex(lamp.controller.address));
        assert.equal(fromHex(address)[5] >> 6, 0, "non-resolvable");
        const repeatsSeconds = kind === "network PDU" ? 3 : 0.1;
        assert.ok(events.at(-1).seconds - seconds < intervalSeconds + repeatsSeconds, kind);
        assert.equal(distinct(events, kind === "network PDU" ? "kind" : "data").length, 1);
      }
      // No run of 8 octets, past the fixed headers, links one address to another.
      const addressOf = new Map();
      for (const { kind, data, address } of heard) {
        const start = { "network PDU": 6, "private beacon": 6 }[kind] ?? 24;
        for (let at = start; at + 16 <= data.length; at += 2) {
          const run = data.slice(at, at + 16);
          assert.equal(addressOf.get(run) ?? address, address, kind);
          addressOf.set(run, address);
        }
      }
      for (const kind of ["private beacon", "private network"]) {
        const ofKind = heard.filter((each) => each.kind === kind);
        assert.equal(distinct(ofKind, "address").length, 2 * 3, `${kind}: subnets × intervals`);
      }
    });
  }

  it("keeps its states through a restart, with new addresses, and loses them at a reset", async () => {
    const { air, lamp, node, heard } = setUp();
    node.privateBeacons.set(true, 9);
    node.privateProxy.setEnabled(true);
    node.onDemandProxy.setSeconds(20);
    node.privateProxy.setIdentity(true);
    const states = ({ privateBeacons, privateProxy, onDemandProxy }) => [
      privateBeacons.enabled,
      privateBeacons.randomUpdateIntervalSteps,
      privateProxy.enabled,
      onDemandProxy.seconds,
      privateProxy.advertisesIdentity(0),
    ];
    const before = distinct(await during(air, heard, 3), "address");
    lamp.restart();
    assert.deepEqual(states(lamp.node), [true, 9, true, 20, false]);
    const after = await during(air, heard, 3);
    assert.deepEqual(distinct(after, "kind").sort(), ["private beacon", "private network"]);
    assert.ok(after.every(({ address }) => !before.includes(address)));
    lamp.node.reset();
    assert.deepEqual(states(lamp.node), [false, 60, false, 0, false]);
    assert.deepEqual(lamp.flash.names(), []);
  });

  it("is silent while it is suspended", async () => {
    const { air, node, heard } = setUp();
    node.privateBeacons.set(true);
    node.privateProxy.setEnabled(true);
    node.suspend();
    assert.deepEqual(await during(air, heard, 30), []);
    node.resume();
    assert.equal(distinct(await during(air, heard, 3), "kind").length, 2);
  });
});

describe("private beacons", () => {
  it("are each new with an interval of 0 steps", async () => {
    const { air, node, heard } = setUp();
    node.privateBeacons.set(true, 0);
    await air.run({ seconds: 45 });
    assert.deepEqual([distinct(heard, "data").length, distinct(heard, "address").length], [5, 5]);
    assert.equal(heard.length, 5);
  });

  it("alone carry an IV Update and a Key Refresh, each step with a new Random", async () => {
    const { air, node, heard } = setUp();
    const follower = addPrivateLamp(air, 3).node;
    node.privateBeacons.set(true);
    node.iv.testMode = follower.iv.testMode = true;
    for (const { subnets } of [node, follower]) subnets.update(0, filled(9));
    for (const [step, expected] of [
      [() => {}, [0, false, 1]],
      [() => node.iv.beginUpdate(), [1, true, 1]],
      [() => node.subnets.setPhase(0, 2), [1, true, 2]],
      [() => node.iv.endUpdate(), [1, false, 2]],
      [() => node.subnets.setPhase(0, 3), [1, false, 0]],
    ]) {
      step();
      await air.run({ seconds: 15 });
      const { iv, subnets } = follower;
      assert.deepEqual([iv.index, iv.updating, subnets.phase(0)], expected);
    }
    assert.deepEqual(distinct(heard, "kind"), ["private beacon"]);
    assert.equal(new Set(heard.map(({ data }) => data.slice(6, 32))).size, 5);
    assert.equal(distinct(heard, "address").length, 5);
  });

  it("give way to secure ones if they are switched off in an IV Update that the node began", async () => {
    const { air, node, heard } = setUp();
    node.privateBeacons.set(true);
    node.iv.testMode = true;
    node.iv.beginUpdate();
    node.privateBeacons.set(false);
    assert.deepEqual(distinct(await during(air, heard, 15), "kind"), ["secure beacon"]);
  });

  it("back off among neighbours", async () => {
    const air = new Air({ seed: 1 });
    const lamps = [2, 3, 4, 5, 6, 7, 8, 9].map((address) => addPrivateLamp(air, address));
    const heard = lamps.map((lamp) => overhear(air, lamp));
    for (const { node } of lamps) node.privateBeacons.set(true);
    await air.run({ seconds: 600 });
    const count = heard.flat().length;
    assert.ok(count >= 50 && count < 240, `${count} beacons in place of 480`);
  });

  it("are not sent by a Low Power node", async () => {
    const air = new Air({ seed: 1 });
    addNode(air, 1, { features: [friend()] });
    const sleeper = addLamp(air, 2, { features: [privateBeacons(), lowPower()] });
    sleeper.node.privateBeacons.set(true);
    await air.run({ seconds: 30 });
    assert.deepEqual(distinct(await during(air, overhear(air, sleeper), 90), "kind"), [
      "network PDU",
    ]);
  });

  it("leave no key behind when a NetKey goes", async () => {
    const keys = new Set();
    const crypto = (random) => {
      const { importKey, destroyKey, ...rest } = createPortableCrypto(random);
      return {
        ...rest,
        importKey: (value) => [...keys.add(importKey(value))].at(-1),
        destroyKey: (key) => void (keys.delete(key), destroyKey(key)),
      };
    };
    const { air, node } = setUp({ crypto });
    node.privateBeacons.set(true);
    await air.run({ seconds: 3 });
    const usual = keys.size;
    node.subnets.add(1, filled(7));
    node.subnets.update(0, filled(8));
    await air.run({ seconds: 3 });
    node.subnets.delete(1);
    node.subnets.setPhase(0, 3);
    await air.run({ seconds: 3 });
    assert.equal(keys.size, usual);
    node.reset();
    assert.equal(keys.size, 0);
  });
});

describe("a private proxy", () => {
  it("is found by a phone, carries its traffic, and brings it up to date", async () => {
    const { air, node } = setUp({ data: { ivIndex: 5 } });
    const far = addLamp(air, 3, { data: { ivIndex: 5 } });
    node.privateProxy.setEnabled(true);
    const phone = addPrivatePhone(air, 1);
    await air.until(phone.node.proxyClient.connect());
    assert.equal(phone.node.iv.index, 5);
    await air.until(phone.onOff.set(3, { on: true }));
    assert.equal(far.led.on, true);
  });

  it("is not found without the client's feature, the key, or the right address", async () => {
    const { air, node } = setUp();
    node.privateProxy.setEnabled(true);
    node.privateProxy.setIdentity(true);
    for (const [phone, address] of [
      [addPhone(air, 1)],
      [addPrivatePhone(air, 4, { data: { netKey: filled(1) } })],
      [addPrivatePhone(air, 5), 3],
    ]) {
      const connected = phone.node.proxyClient.connect({ address, timeoutMs: 3000 });
      await assert.rejects(air.until(connected), { code: "timeout" });
    }
  });

  it("gives access to itself alone through its Private Node Identity", async () => {
    const { air, lamp, node } = setUp();
    const other = addLamp(air, 3);
    node.privateProxy.setIdentity(true);
    const phone = addPrivatePhone(air, 1);
    await air.until(phone.node.proxyClient.connect({ address: 2 }));
    phone.onOff.setUnacknowledged(3, { on: true });
    await air.until(phone.onOff.set(2, { on: true }));
    await air.run({ seconds: 1 });
    assert.deepEqual([lamp.led.on, other.led.on], [true, false]);
  });

  it("advertises that identity for 60 s, on the one subnet, and anew at each start", async () => {
    const { air, node, heard } = setUp();
    node.subnets.add(1, filled(7));
    node.privateProxy.setIdentity(true, 1);
    await air.run({ seconds: 10 });
    node.privateProxy.setIdentity(true, 1);
    await air.run({ seconds: 80 });
    assert.deepEqual([distinct(heard, "data").length, distinct(heard, "address").length], [2, 2]);
    assert.equal(Math.round(heard.at(-1).seconds), 70);
    assert.equal(node.privateProxy.advertisesIdentity(1), false);
  });

  it("interleaves with the public advertising that the bindings allow", async () => {
    const { air, node, heard } = setUp();
    const kinds = async () => distinct(await during(air, heard, 1), "kind").sort();
    node.privateProxy.setEnabled(true);
    node.privateProxy.setIdentity(true);
    node.gattProxy.setIdentity(true);
    assert.deepEqual(await kinds(), ["node identity", "private network"]);
    node.gattProxy.setIdentity(false);
    node.privateProxy.setIdentity(true);
    node.gattProxy.setEnabled(true);
    assert.deepEqual(await kinds(), ["network ID", "private node"]);
  });

  it("is off after a power cut that interrupted the binding with GATT Proxy", () => {
    const { lamp, node } = setUp();
    node.privateProxy.setEnabled(true);
    lamp.flash.losePowerAtWrite(2);
    node.gattProxy.setEnabled(true);
    lamp.powerOn();
    assert.equal(lamp.node.gattProxy.enabled, true);
    assert.equal(lamp.node.gattProxy.setEnabled(false), Status.Success);
    assert.equal(lamp.node.privateProxy.enabled, false);
  });

  it("sends a client the kind of beacon that held when it connected, each with a new Random", async () => {
    const { air, node, heard } = setUp();
    const connect = async () => {
      const client = new RawClient(air);
      const { address } = (await during(air, heard, 1)).at(-1);
      assert.ok(await client.connect({ controller: { address: fromHex(address) } }));
      return client;
    };
    node.privateProxy.setEnabled(true);
    const first = await connect();
    node.gattProxy.setEnabled(true);
    const second = await connect();
    node.iv.testMode = true;
    node.iv.beginUpdate();
    await air.run({ ms: 500 });
    const types = ({ values }) => values.map((value) => value.slice(0, 4));
    assert.deepEqual(types(first), ["0102", "0102"]);
    assert.deepEqual(types(second), ["0101", "0101"]);
    assert.notEqual(first.values[0].slice(4, 30), first.values[1].slice(4, 30));
  });

  it("gets a phone's news in private beacons, and follows them", async () => {
    const { air, lamp, node, heard } = setUp();
    node.privateProxy.setEnabled(true);
    const [{ data }] = await during(air, heard, 1);
    const phone = addPrivatePhone(air, 1);
    node.iv.testMode = phone.node.iv.testMode = true;
    await air.until(phone.node.proxyClient.connect());
    phone.node.iv.beginUpdate();
    await air.until(() => node.iv.updating, { seconds: 1 });

    phone.node.proxyClient.disconnect();
    lamp.powerOff();
    const connected = phone.node.proxyClient.connect();
    const server = new RawServer(air);
    await server.accept(PROXY_SERVICE, data);
    await air.until(connected);
    phone.node.iv.endUpdate();
    await air.run({ ms: 500 });
    assert.match(server.values.join(), /^0102[0-9a-f]{52}$/);
  });
});
