import assert from "node:assert/strict";
import { defineModel, Model, relay, Status } from "xs-mesh";
import { createPortableCrypto } from "xs-mesh/porting";
import { Air } from "../../host/simulator/index.ts";
import light from "../../firmware/apps/light.ts";
import { Forger } from "../support/forger.ts";
import { lifeOf, stateOf } from "../support/life.ts";
import { addNode, APP_KEY, filled, NET_KEY, network, toHex } from "../support/network.ts";
import { withChecksum, withoutChecksum } from "../support/records.ts";

const PING = Uint8Array.of(0x70);
/** The forger goes on listening with the primary subnet's first key. */
const LIFE = lifeOf(1);

describe("stored state", () => {
  it("is the old or the new after a power cut at any write, and no sequence number repeats", async () => {
    const reference = new Air().add(light);
    const states = [stateOf(reference.node)];
    for (const step of LIFE) {
      assert.equal(step(reference.node), Status.Success);
      states.push(stateOf(reference.node));
    }

    let cuts = 0;
    for (let write = 1, wasCut = true; wasCut; write++) {
      for (const leaves of ["old", "new"]) {
        const air = new Air();
        const forger = new Forger(air, { ivIndex: 5 });
        const device = air.add(light);
        device.flash.losePowerAtWrite(write, leaves);
        wasCut = false;
        const recover = (allowed) => {
          if (device.powered) return;
          wasCut = true;
          cuts++;
          device.powerOn();
          assert.ok(allowed.includes(stateOf(device.node)), `write ${write}, ${leaves}`);
        };
        for (const [index, step] of LIFE.entries()) {
          step(device.node);
          recover(states.slice(index, index + 2));
          if (stateOf(device.node) !== states[index + 1]) step(device.node);
          device.node.send(9, PING, { appKeyIndex: 0 });
          await air.run({ ms: 10 });
          recover([states[index + 1]]);
        }
        const nonces = forger.heard.map(({ ivIndex, seq }) => `${ivIndex}:${seq}`);
        assert.ok(nonces.length >= 6 && new Set(nonces).size === nonces.length);
        assert.deepEqual(device.flash.names(), []);
      }
    }
    assert.ok(cuts > 60);
  });

  it("does not change, and says so, when the flash fails", () => {
    const device = new Air().add(light);
    for (const step of LIFE) {
      const before = stateOf(device.node);
      device.flash.failing = true;
      assert.equal(step(device.node), Status.StorageFailure);
      device.flash.failing = false;
      assert.equal(stateOf(device.node), before);
      assert.equal(device.errors.splice(0)[0].code, "storage");
      step(device.node);
    }
  });

  it("reserves sequence numbers in blocks, and sends nothing that it could not reserve", async () => {
    const { air, lamp } = network({ collisions: false });
    lamp.node.setNetworkTransmit({ count: 0, intervalSteps: 0 });
    const writes = lamp.flash.writes;
    for (let count = 0; count < 512; count++)
      await air.until(lamp.node.send(9, PING, { appKeyIndex: 0 }));
    assert.equal(lamp.flash.writes, writes + 1);
    lamp.flash.failing = true;
    await assert.rejects(lamp.node.send(9, PING, { appKeyIndex: 0 }), { code: "storage" });
  });

  for (const [name, damage, problem] of [
    ["seq", (flash) => flash.remove("seq"), "is missing"],
    ["key.node", (flash) => flash.remove("key.node"), "is missing"],
    [
      "key.net.000",
      (flash) => flash.set("key.net.000", withChecksum(filled(1, 9))),
      "is too short",
    ],
    ["iv", (flash) => flash.set("iv", withChecksum(filled(1, 20))), "is too long"],
    ["seq", (flash) => flash.set("seq", flash.get("seq").with(7, 0x7f)), "is damaged"],
    [
      "key.app.000",
      (flash) => flash.set("key.app.000", filled(2, 19)),
      "has version 2; this release reads 1",
    ],
  ]) {
    it(`refuses to start, and erases nothing, if "${name}" ${problem}`, () => {
      const { lamp } = network();
      damage(lamp.flash);
      const writes = lamp.flash.writes;
      assert.throws(() => lamp.restart(), {
        code: "storage",
        message: `The stored record "${name}" ${problem}`,
      });
      assert.equal(lamp.flash.writes, writes);
    });
  }

  it("has the formats of docs/storage.md", async () => {
    const air = new Air();
    const { node, flash } = air.add(light);
    for (const step of LIFE.slice(0, 12)) step(node);
    await new Forger(air, { ivIndex: 4 }).access(PING, { destination: 2 });
    node.flush();
    const key = (value) => toHex(filled(value));
    assert.deepEqual(
      Object.fromEntries(
        flash.names().map((name) => [name, toHex(withoutChecksum(flash.get(name)))]),
      ),
      {
        "key.node": `010002${key(1)}`,
        "key.net.000": `0100${key(0xa1)}`,
        "key.net.001": `0101${key(4)}${key(6)}`,
        "key.app.000": `010000${key(0xb2)}`,
        "key.app.001": `010001${key(5)}${key(7)}`,
        iv: "01000000040000",
        seq: "010000000400000000",
        replay: "0107000000000400000100000000",
        ttl: "010009",
        relay: "01000000020001",
        "b.00.1000": "0100000001",
        "s.00.1000": `018000${key(3)}`,
        "p.00.1000": "01c000000000ff00000000",
      },
    );
  });
});

describe("a node's life", () => {
  it("destroys every key handle by its end", () => {
    const live = new Set();
    const crypto = (random) => {
      const inner = createPortableCrypto(random);
      return Object.assign(Object.create(inner), {
        importKey: (value) => [...live.add(inner.importKey(value))].pop(),
        destroyKey: (key) => (live.delete(key), inner.destroyKey(key)),
      });
    };
    const { node } = new Air().add(light, { crypto });
    for (const step of LIFE.slice(0, -1)) step(node);
    // The NetKey with its three derived keys, the AppKey and the device key.
    assert.equal(live.size, 6);
    node.reset();
    assert.equal(live.size, 0);
  });

  it("is silent and deaf while suspended, and goes on after resuming", async () => {
    const { air, controller, lamp } = network({ lamp: { features: [relay()] } });
    lamp.onOff.publication.set({
      destination: 1,
      appKeyIndex: 0,
      periodSteps: 1,
      periodResolution: 1,
    });
    lamp.node.suspend();
    let sent = 0;
    air.listen(({ sender }) => (sent += sender === lamp ? 1 : 0));
    await assert.rejects(air.until(controller.onOff.set(2, { on: true })), { code: "timeout" });
    assert.deepEqual([sent, lamp.led.on], [0, false]);
    lamp.node.resume();
    await air.run({ seconds: 2.5 });
    assert.equal(controller.inbox.length, 2);
  });

  it("finishes stopping before it resumes for a callback", async () => {
    const { air, controller, lamp } = network();
    lamp.node.attention.set(10);
    lamp.node.attention.onChange.listen(() => lamp.node.resume());
    lamp.node.suspend();
    assert.deepEqual(await air.until(controller.onOff.set(2, { on: true })), { on: true });
  });

  it("stops a model before it resets it for a callback", () => {
    const events = [];
    class Recorder extends Model {
      onStop = () => events.push("stop");
      onReset = () => events.push("reset");
    }
    const definition = defineModel({ id: 1, companyId: 0xffff, handlers: [] });
    const { node } = addNode(new Air(), 2, { models: () => ({ model: new Recorder(definition) }) });
    node.attention.set(10);
    node.attention.onChange.listen(() => node.reset());
    node.suspend();
    assert.deepEqual([events, node.isProvisioned], [["stop", "reset"], false]);
  });

  it("can be reset on hearing that the first of a subnet's app keys is gone", () => {
    const { node, errors, flash } = network().lamp;
    node.subnets.add(1, filled(4));
    for (const index of [1, 2]) node.appKeys.add(1, index, filled(index));
    const deleted = [];
    node.appKeys.onDelete.listen((index) => (deleted.push(index), node.reset()));
    node.subnets.delete(1);
    assert.deepEqual([deleted, errors, flash.names()], [[1], [], []]);
  });

  it("can join another network after a reset, with the defaults again", async () => {
    const { air, controller, lamp } = network();
    const data = { address: 7, netKey: NET_KEY, deviceKey: filled(1) };
    lamp.node.setDefaultTtl(3);
    assert.equal(lamp.node.provision(data), Status.CannotSet);
    lamp.node.reset();
    assert.deepEqual([lamp.node.provision(data), lamp.node.defaultTtl], [Status.Success, 7]);
    lamp.node.appKeys.add(0, 0, APP_KEY);
    lamp.onOff.bindings.add(0);
    assert.deepEqual(await air.until(controller.onOff.set(7, { on: true })), { on: true });
  });
});
