import assert from "node:assert/strict";
import fc from "fast-check";
import { ALL_NODES, relay, Status } from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { Forger } from "../support/forger.ts";
import { addLamp, addNode, filled, network } from "../support/network.ts";

const PING = Uint8Array.of(0x70, 1);
const KEY = { appKeyIndex: 0 };

function relayBench(options = {}) {
  const air = new Air({ collisions: false });
  const device = addNode(air, 5, { features: [relay()], ...options });
  return { air, device, forger: new Forger(air) };
}

describe("the network layer", () => {
  it("carries a message over relays, each of which lowers the TTL by one", async () => {
    const { air, controller, lamp } = network({ relays: 3 });
    await air.until(controller.onOff.set(2, { on: true }));
    assert.equal(lamp.led.on, true);
    assert.equal(lamp.inbox[0].context.ttl, 4);
    assert.ok(lamp.inbox[0].context.rssi < -30);
  });

  it("does not carry it further than its TTL, or over a relay that is off", async () => {
    const { air, controller, lamp, relays } = network({ relays: 2 });
    controller.onOff.setUnacknowledged(2, { on: true }, { ttl: 2 });
    await air.run({ seconds: 1 });
    relays[1].node.relay.set(false);
    controller.onOff.setUnacknowledged(2, { on: true }, { ttl: 3 });
    await air.run({ seconds: 1 });
    assert.equal(lamp.led.on, false);
    relays[1].node.relay.set(true);
    controller.onOff.setUnacknowledged(2, { on: true }, { ttl: 3 });
    await air.run({ seconds: 1 });
    assert.equal(lamp.led.on, true);
  });

  it("relays a PDU once, with the retransmit state, whatever TTL it comes back with", async () => {
    const { air, device, forger } = relayBench();
    device.node.relay.set(true, { count: 3, intervalSteps: 4 });
    await forger.access(PING, { destination: 9, seq: 1, ttl: 5 });
    await forger.access(PING, { destination: 9, seq: 1, ttl: 3 });
    await air.run({ seconds: 1 });
    const [{ ttl, seq, source, timesMs }, ...others] = forger.heard;
    assert.deepEqual([ttl, seq, source, timesMs.length, others], [4, 1, 0x0700, 4, []]);
    for (const index of [1, 2, 3])
      assert.ok(Math.abs(timesMs[index] - timesMs[index - 1] - 58) <= 9);
    assert.equal(device.node.counters.duplicates, 1);
  });

  it("relays neither TTL 0 and 1, nor what is for itself or from itself", async () => {
    const { air, forger } = relayBench();
    await forger.access(PING, { destination: 9, ttl: 0 });
    await forger.access(PING, { destination: 9, ttl: 1 });
    await forger.access(PING, { destination: 5 });
    await forger.access(PING, { destination: 9, source: 5 });
    await air.run({ seconds: 1 });
    assert.deepEqual(forger.heard, []);
  });

  it("drops and counts PDUs with addresses that are not valid", async () => {
    const { air, device, forger } = relayBench();
    await forger.access(PING, { destination: 0 });
    await forger.access(PING, { destination: 9, source: 0 });
    await forger.access(PING, { destination: 9, source: 0xc000 });
    await forger.send([0x0a, 5, 0, 0], { destination: 0x8001, control: true });
    await air.run({ seconds: 1 });
    assert.deepEqual([forger.heard, device.node.counters.malformed], [[], 4]);
  });

  it("keeps subnets apart", async () => {
    const { air, controller, lamp, relays } = network({ relays: 1 });
    for (const { node } of [controller, lamp]) {
      node.subnets.add(3, filled(3));
      node.appKeys.add(3, 1, filled(4));
    }
    controller.node.send(2, PING, { appKeyIndex: 1 });
    await air.run({ seconds: 1 });
    assert.equal(lamp.inbox.length, 0);
    relays[0].node.subnets.add(3, filled(3));
    controller.node.send(2, PING, { appKeyIndex: 1 });
    await air.run({ seconds: 1 });
    assert.deepEqual(
      lamp.inbox.map(({ context }) => [context.netKeyIndex, context.appKeyIndex]),
      [[3, 1]],
    );

    // An app key is no good on a subnet that it is not bound to.
    await new Forger(air, { appKey: filled(4) }).access(PING, { destination: 2 });
    assert.equal(lamp.inbox.length, 1);
  });

  it("loops messages back without the air, and sends TTL 1 nowhere else", async () => {
    const { air, controller, lamp } = network();
    const forger = new Forger(air);
    await air.until(controller.node.send(1, filled(1, 300), KEY));
    await air.until(controller.node.send(ALL_NODES, PING, { ...KEY, ttl: 1 }));
    await air.run({ seconds: 1 });
    assert.deepEqual([controller.inbox.length, lamp.inbox.length, forger.heard], [2, 0, []]);
    controller.node.send(ALL_NODES, PING, KEY);
    await air.run({ seconds: 1 });
    assert.deepEqual([controller.inbox.length, lamp.inbox.length], [3, 1]);
  });

  it("survives any authenticated transport PDU, and then serves a good message", async () => {
    const air = new Air({ collisions: false });
    const lamp = addLamp(air, 2, { features: [relay()] });
    const forger = new Forger(air);
    const pdus = fc.record({
      transport: fc.uint8Array({ minLength: 1, maxLength: 16, size: "max" }),
      control: fc.boolean(),
      destination: fc.constantFrom(2, 9, 0x8001, ALL_NODES),
      source: fc.integer({ min: 0x100, max: 0x108 }),
    });
    forger.seq = 0x2000;
    for (const { transport, ...header } of fc.sample(pdus, { seed: 1, numRuns: 2000 })) {
      await forger.send(transport.subarray(0, header.control ? 12 : 16), header);
    }
    for (const data of fc.sample(fc.uint8Array({ maxLength: 28, size: "max" }), {
      seed: 1,
      numRuns: 500,
    })) {
      await forger.inject(Uint8Array.of(data.length + 2, 0x2a, forger.nid, ...data));
      await forger.inject(Uint8Array.of(data.length + 2, 0x2b, 1, ...data));
    }
    await forger.access([0x82, 0x03, 1, 1], { destination: 2 });
    assert.deepEqual([lamp.led.on, lamp.errors, lamp.inbox.length], [true, [], 1]);
    assert.ok(lamp.node.counters.malformed > 500 && lamp.node.counters.unauthenticated > 300);
  });
});

describe("the advertiser", () => {
  it("interleaves the repeats of several PDUs, and keeps their order", async () => {
    const { air, forger } = relayBench();
    for (let count = 0; count < 8; count++)
      await forger.send([0x40, 1, 2, 3, 4, 5], { destination: 9 }, 1);
    await air.run({ seconds: 1 });
    assert.deepEqual(
      forger.heard.map(({ seq, timesMs }) => [seq, timesMs.length]),
      [1, 2, 3, 4, 5, 6, 7, 8].map((seq) => [seq, 3]),
    );
    assert.ok(forger.heard[1].timesMs[0] < forger.heard[0].timesMs[1]);
  });

  it("sheds relayed traffic under overload, and sends the node's own first", async () => {
    const { air, device, forger } = relayBench();
    for (let count = 0; count < 100; count++)
      await forger.send([0x40, 1, 2, 3, 4, 5], { destination: 9 }, 0.2);
    const before = forger.heard.length;
    await air.until(device.node.send(9, PING, KEY));
    assert.ok(forger.heard.findIndex(({ source }) => source === 5) <= before + 1);
    await air.run({ seconds: 2 });
    const { relayOverflows, sendOverflows } = device.node.counters;
    assert.ok(relayOverflows > 50);
    assert.deepEqual([forger.heard.length - 1 + relayOverflows, sendOverflows], [100, 0]);
  });

  it("tells the sender when the queue is full or the radio refuses", async () => {
    const { air, device } = relayBench({ capacities: { advertisements: 2 } });
    const sends = [1, 2, 3].map(() => device.node.send(9, PING, KEY));
    const results = await air.until(Promise.allSettled(sends));
    assert.deepEqual(
      results.map((result) => result.reason?.code),
      [undefined, undefined, "busy"],
    );
    device.refusesAdvertising = true;
    await assert.rejects(air.until(device.node.send(9, PING, KEY)), { code: "radio" });
  });
});

describe("replay protection", () => {
  const forget = async (forger) => {
    for (let count = 0; count < 70; count++) await forger.access(PING, { destination: 9 });
  };

  it("drops a recorded message that the cache has forgotten", async () => {
    const { air, lamp } = network();
    const forger = new Forger(air);
    const recorded = await forger.access(PING, { destination: 2 });
    await forget(forger);
    await forger.inject(recorded);
    assert.deepEqual([lamp.inbox.length, lamp.node.counters.replayed], [1, 1]);
  });

  for (const [when, store] of [
    ["a flush", ({ lamp }) => lamp.node.flush()],
    ["its timer", ({ air }) => air.run({ seconds: 601 })],
  ]) {
    it(`outlives a power cut after ${when}, and does not write for each message`, async () => {
      const { air, lamp } = network();
      const forger = new Forger(air);
      const writes = lamp.flash.writes;
      await forger.access(PING, { destination: 2 });
      const recorded = await forger.access(PING, { destination: 2 });
      await store({ air, lamp });
      assert.equal(lamp.flash.writes, writes + 1);
      lamp.restart();
      await air.run({ ms: 10 });
      await forger.inject(recorded);
      assert.deepEqual([lamp.inbox.length, lamp.node.counters.replayed], [2, 1]);
    });
  }

  it("drops new sources when full and tells the app, and still serves known ones", async () => {
    const { air, lamp } = network({ lamp: { capacities: { replayEntries: 2 } } });
    const forger = new Forger(air);
    const dropped = [];
    lamp.node.replay.onFull.listen((source) => dropped.push(source));
    for (const source of [0x11, 0x12, 0x13, 0x11])
      await forger.access(PING, { destination: 2, source });
    assert.deepEqual(
      lamp.inbox.map(({ context }) => context.source),
      [0x11, 0x12, 0x11],
    );
    assert.deepEqual(dropped, [0x13]);
  });

  it("keeps nothing of a message whose listener resets the node", async () => {
    const { air, lamp } = network();
    lamp.node.heartbeatSubscription.set(0x700, 2, 60);
    lamp.node.heartbeatSubscription.onHeartbeat.listen(() => lamp.node.reset());
    await new Forger(air).send([0x0a, 5, 0, 0], { destination: 2, control: true });
    lamp.node.flush();
    assert.deepEqual(lamp.flash.names(), []);
  });

  it("pauses between attempts to write to a flash that fails", async () => {
    const { air, lamp } = network({ lamp: { replayStoreSeconds: 0 } });
    lamp.flash.failing = true;
    await new Forger(air).access(PING, { destination: 2 });
    await air.run({ ms: 2500 });
    assert.equal(lamp.errors.length, 3);
  });

  it("is not moved by a message that does not decrypt", async () => {
    const { air, lamp } = network();
    const forger = new Forger(air);
    await forger.send([0x40, 1, 2, 3, 4, 5, 6], { destination: 2, seq: 0xfffff0 });
    await forger.access(PING, { destination: 2 });
    assert.equal(lamp.inbox.length, 1);
  });

  it("frees its entries two IV Updates later", async () => {
    const air = new Air();
    const lamp = addLamp(air, 2, { capacities: { replayEntries: 1 } });
    const forger = new Forger(air);
    await forger.access(PING, { destination: 2, source: 0x11 });
    lamp.node.iv.testMode = true;
    for (const expected of [1, 2]) {
      assert.equal(lamp.node.iv.beginUpdate() || lamp.node.iv.endUpdate(), Status.Success);
      forger.ivIndex++;
      await forger.access(PING, { destination: 2, source: 0x12 });
      assert.equal(lamp.inbox.length, expected);
    }
  });
});
