import assert from "node:assert/strict";
import * as mesh from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { Forger } from "../support/forger.ts";
import { addLamp, addNode, filled, fromHex, network, toHex } from "../support/network.ts";

const { defineModel, GenericOnOffServer, message, on, Status, u8, vendorOpcode } = mesh;

const CounterAdd = message(vendorOpcode(0xffff, 1), { amount: u8 });
const CounterStatus = message(vendorOpcode(0xffff, 2), { count: u8 });

/** A vendor model with stored data, which extends OnOff. */
class Counter extends mesh.Model {
  count = 0;
  onOff = this.extend(new GenericOnOffServer());
  constructor() {
    super(counterDefinition);
  }
  onAttach() {
    this.count = this.loadData()?.[0] ?? 0;
  }
  add(amount) {
    if (amount === 0) throw new Error("The app has a fault");
    this.storeData(Uint8Array.of((this.count += amount)));
  }
}
const counterDefinition = defineModel({
  id: 1,
  companyId: 0xffff,
  handlers: [
    on(CounterAdd, (counter, { amount }, context) => {
      counter.add(amount);
      counter.reply(context, CounterStatus, { count: counter.count });
    }),
  ],
});
const counterClient = defineModel({
  id: 2,
  companyId: 0xffff,
  handlers: [mesh.expects(CounterStatus)],
});

function counting() {
  const air = new Air();
  const client = addNode(air, 1, {
    models: () => ({ model: new mesh.ClientModel(counterClient) }),
  });
  const server = addNode(air, 2, {
    models: () => ({ counter: new Counter() }),
    position: { x: 2, y: 0 },
  });
  const add = (amount, options, to = 2) =>
    client.model.request(to, CounterAdd, { amount }, CounterStatus, options);
  return { air, client, server, add };
}

describe("delivery to models", () => {
  function threeElements(features = []) {
    const air = new Air({ collisions: false });
    const servers = [0, 1, 2].map(() => new GenericOnOffServer());
    const device = addNode(air, 0x20, { elements: servers.map((server) => [server]), features });
    const forger = new Forger(air);
    async function reached(destination) {
      for (const server of servers) server.set(false);
      await forger.access([0x82, 0x03, 1, forger.seq], { destination });
      return servers.flatMap((server, index) => (server.on ? [index] : []));
    }
    return { device, servers, reached };
  }

  it("goes by element address, subscription and binding", async () => {
    const { servers, reached } = threeElements();
    assert.deepEqual(
      [await reached(0x21), await reached(0x23), await reached(0xc000)],
      [[1], [], []],
    );
    servers[1].subscriptions.add(0xc000);
    servers[2].subscriptions.add(0xc000);
    assert.deepEqual(await reached(0xc000), [1, 2]);
    servers[1].bindings.delete(0);
    assert.deepEqual([await reached(0xc000), await reached(0x21)], [[2], []]);
  });

  it("takes fixed groups on the primary element, while the feature is on", async () => {
    const { device, servers, reached } = threeElements([mesh.relay()]);
    assert.deepEqual(await reached(mesh.ALL_NODES), [0]);
    assert.deepEqual([await reached(mesh.ALL_RELAYS), await reached(mesh.ALL_FRIENDS)], [[0], []]);
    device.node.relay.set(false);
    servers[2].subscriptions.add(mesh.ALL_RELAYS);
    assert.deepEqual(await reached(mesh.ALL_RELAYS), [2]);
  });

  it("brings an extended model along, with one subscription list", async () => {
    const { air, server, add } = counting();
    const ids = server.node.composition.elements[0].models;
    assert.deepEqual(ids, [{ id: 0 }, { id: 2 }, { id: 0x1000 }, { companyId: 0xffff, id: 1 }]);
    server.counter.onOff.subscriptions.add(0xc001);
    server.restart();
    assert.deepEqual(await air.until(add(2, {}, 0xc001)), { count: 2 });
  });

  it("keeps a model's data over a restart, and not over a reset", async () => {
    const { air, server, add } = counting();
    await air.until(add(5));
    server.restart();
    assert.equal(server.counter.count, 5);
    server.node.reset();
    server.restart();
    assert.deepEqual([server.counter.count, server.flash.names()], [0, []]);
  });

  it("reports a handler's exception and carries on", async () => {
    const { air, server, add } = counting();
    await assert.rejects(air.until(add(0, { retries: 0 })), { code: "timeout" });
    assert.deepEqual(
      server.errors.map((error) => error.message),
      ["The app has a fault"],
    );
    assert.deepEqual(await air.until(add(1)), { count: 1 });
  });

  it("reports an exception in a reply's completion and carries on", async () => {
    const { air, server, add } = counting();
    await air.until(add(1));
    const done = () => assert.fail("The app has a fault");
    const reply = () =>
      server.counter.reply(server.inbox[0].context, CounterStatus, { count: 1 }, { done });
    reply();
    await air.run({ seconds: 1 });
    reply();
    assert.deepEqual([server.node.reset(), server.errors.length], [Status.Success, 2]);
  });

  it("refuses the same model twice on an element", () => {
    const elements = [[new GenericOnOffServer(), new GenericOnOffServer()]];
    assert.throws(() => addNode(new Air(), 1, { elements }), /Element 0 has model 1000 twice/);
  });

  it("replies after 20 to 50 ms, or up to 500 ms for a group, and with TTL 0 to TTL 0", async () => {
    const air = new Air({ collisions: false });
    addLamp(air, 2).node.beacons.setEnabled(false);
    const forger = new Forger(air);
    for (const [destination, ttl, longest] of [
      [2, 0, 50],
      [mesh.ALL_NODES, 5, 500],
    ]) {
      const delays = [];
      for (let count = 0; count < 30; count++) {
        const askedAt = air.now;
        await forger.access([0x82, 0x01], { destination, ttl });
        await air.run({ ms: 700 });
        const [reply] = forger.heard.splice(0);
        assert.equal(reply.ttl, ttl === 0 ? 0 : 7);
        delays.push(reply.timesMs[0] - askedAt);
      }
      assert.ok(Math.min(...delays) >= 20 && Math.min(...delays) < longest * 0.6);
      assert.ok(Math.max(...delays) <= longest + 12 && Math.max(...delays) > longest * 0.8);
    }
  });
});

describe("acknowledged requests", () => {
  it("can be open several at once, and each gets its own node's reply", async () => {
    const { air, controller, lamp } = network();
    addLamp(air, 3, { position: { x: 4, y: 0 } });
    lamp.onOff.set(true);
    const replies = await air.until(Promise.all([3, 2, 3].map((to) => controller.onOff.get(to))));
    assert.deepEqual(replies, [{ on: false }, { on: true }, { on: false }]);
  });

  it("are tried again, and time out with the address in the message", async () => {
    const { air, server, add } = counting();
    air.loss = 1;
    const late = add(1);
    await air.run({ seconds: 1 });
    air.loss = 0;
    assert.deepEqual(await air.until(late), { count: 1 });

    server.powerOff();
    await air.run({ ms: 200 });
    const forger = new Forger(air);
    const startedAt = air.now;
    const lost = add(1, { timeoutMs: 5000, retries: 3, retryIntervalMs: 500 });
    await assert.rejects(air.until(lost), { code: "timeout", message: /0x0002 within 5000 ms/ });
    assert.deepEqual([forger.heard.length, air.now - startedAt], [4, 5000]);
  });

  it("stop when cancelled, by our own signal or the standard one", async () => {
    const { air, server, add } = counting();
    server.powerOff();
    const forger = new Forger(air);
    const [own, standard] = [new mesh.Cancellation(), new AbortController()];
    const results = Promise.allSettled([
      add(1, { signal: own }),
      add(1, { signal: standard.signal }),
    ]);
    own.cancel();
    standard.abort();
    assert.deepEqual(
      (await results).map(({ reason }) => reason.code),
      ["cancelled", "cancelled"],
    );
    await assert.rejects(add(1, { signal: own }), { code: "cancelled" });
    await air.run({ seconds: 10 });
    assert.equal(forger.heard.length, 2);
  });

  it("reject with the cause when they cannot be sent", async () => {
    const { client, add } = counting();
    await assert.rejects(add(256), { code: "invalid-argument", message: /amount/ });
    await assert.rejects(add(1, {}, 0x8001), /give its Label UUID/);
    await assert.rejects(add(1, { appKeyIndex: 4 }), { code: "no-key", message: /AppKey 4/ });
    const open = add(1);
    client.node.suspend();
    await assert.rejects(open, { code: "not-running" });
    await assert.rejects(add(1), { code: "not-running" });
  });
});

describe("publication", () => {
  const timesOf = (forger) => forger.heard.splice(0).map(({ timesMs }) => timesMs[0]);

  it("repeats with its period and retransmissions, also after a restart", async () => {
    const { air, lamp } = network({ collisions: false });
    const forger = new Forger(air);
    const timing = {
      periodSteps: 2,
      periodResolution: 1,
      retransmitCount: 2,
      retransmitIntervalSteps: 3,
    };
    assert.equal(
      lamp.onOff.publication.set({ destination: 1, appKeyIndex: 0, ...timing }),
      Status.Success,
    );
    lamp.restart();
    await air.run({ seconds: 5 });
    const times = timesOf(forger).map((time) => Math.floor(time / 100) * 100);
    assert.deepEqual(times, [2000, 2200, 2400, 4000, 4200, 4400]);
  });

  it("drops the retransmissions of a message for those of a newer one", async () => {
    const { air, controller, lamp } = network({ collisions: false });
    lamp.onOff.publication.set({
      destination: 1,
      appKeyIndex: 0,
      retransmitCount: 2,
      retransmitIntervalSteps: 3,
    });
    const states = [];
    controller.onOff.onStatus.listen(({ status }) => states.push(status.on));
    lamp.onOff.set(true);
    await air.run({ ms: 100 });
    lamp.onOff.set(false);
    await air.run({ seconds: 2 });
    assert.deepEqual(states, [true, false, false, false]);
  });

  it("does not retransmit a message that it has refused", async () => {
    const { air, lamp } = network();
    const forger = new Forger(air);
    lamp.onOff.publication.set({ destination: 1, appKeyIndex: 0, retransmitCount: 2 });
    const Long = message(vendorOpcode(0xffff, 3), { data: mesh.bytes(380) });
    assert.throws(() => lamp.onOff.publish(Long, { data: filled(1, 380) }), /from 1 to 380/);
    await air.run({ seconds: 1 });
    assert.deepEqual([forger.heard, lamp.errors], [[], []]);
  });

  it("is where a client sends without a destination, and ends with its key", async () => {
    const { air, controller, lamp } = network();
    await assert.rejects(controller.onOff.get(), /no destination and no publication/);
    lamp.onOff.subscriptions.add(filled(6));
    controller.onOff.publication.set({ destination: filled(6), appKeyIndex: 0 });
    assert.deepEqual(await air.until(controller.onOff.set(undefined, { on: true })), { on: true });
    controller.node.appKeys.delete(0, 0);
    assert.deepEqual(
      [controller.onOff.publication.get(), controller.onOff.bindings.list()],
      [undefined, []],
    );
  });
});

describe("Generic OnOff", () => {
  it("sends and answers the specification's octets", async () => {
    const { air, controller, lamp } = network();
    const status = await air.until(
      controller.onOff.set(2, { on: true, transitionTimeMs: 20_000, delayMs: 500 }),
    );
    assert.match(toHex(lamp.inbox[0].payload), /^820201..5464$/);
    assert.equal(toHex(controller.inbox[0].payload), "8204000155");
    assert.deepEqual(status, { on: false, targetOn: true, remainingTimeMs: 21_000 });
  });

  it("is on from the start of a transition to on, and until the end of one to off", async () => {
    const { air, controller, lamp } = network();
    for (const [on, expected] of [
      [true, [false, true, true]],
      [false, [true, true, false]],
    ]) {
      controller.onOff.setUnacknowledged(2, { on, transitionTimeMs: 1000, delayMs: 500 });
      const seen = [];
      for (const ms of [400, 900, 400]) {
        await air.run({ ms });
        seen.push(lamp.led.on);
      }
      assert.deepEqual(seen, expected);
    }
  });

  it("ignores a repeated transaction for 6 s, and a prohibited value", async () => {
    const { air, lamp } = network();
    const forger = new Forger(air);
    const set = (hex) => forger.access(fromHex(hex), { destination: 2 });
    await set("8203 01 07");
    await set("8203 00 07");
    await set("8203 02 08");
    assert.equal(lamp.led.on, true);
    await air.run({ seconds: 6 });
    await set("8203 00 07");
    assert.equal(lamp.led.on, false);
  });
});
