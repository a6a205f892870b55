import assert from "node:assert/strict";
import { ALL_FRIENDS, ALL_NODES, ConfigurationClient } from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { be, Forger } from "../support/forger.ts";
import {
  addFriend,
  addSleeper,
  befriend,
  FRIEND,
  friendship,
  SLEEPER,
} from "../support/friendship.ts";
import { addNode, deviceKeyOf, filled, fromHex, toHex } from "../support/network.ts";

const KEY = { appKeyIndex: 0 };
const firstOctets = (device) => device.inbox.map(({ payload }) => payload[0]);
const CONTROL = { destination: FRIEND, ttl: 0, control: true };

/** A friend with a scripted Low Power node, so that each PDU from the queue can be looked at. */
async function scripted(options = {}, { previous = 0, pollTimeout = 600 } = {}) {
  const air = new Air({ collisions: false });
  const keeper = addFriend(air, FRIEND, options);
  keeper.node.relay.set(false);
  const others = new Forger(air);
  const request = [3, 0x01, 10, ...be(pollTimeout, 3), ...be(previous, 2), 2, 0, 7];
  await others.send(
    request,
    { ...CONTROL, source: SLEEPER, destination: ALL_FRIENDS, seq: 0 },
    200,
  );
  const node = new Forger(air, {
    source: SLEEPER,
    p: [1, ...be(SLEEPER, 2), ...be(FRIEND, 2), 0, 7, 0, 0],
  });
  let fsn = 1;
  const ask = async (transport) => {
    node.heard.length = 0;
    await node.send(transport, CONTROL, 30);
    return node.heard[0];
  };
  const poll = (next = true) => ask([1, next ? (fsn ^= 1) : fsn]);
  const drain = async () => {
    const pdus = [];
    for (let pdu = await poll(); toHex(pdu.transport) !== "02000000000000"; pdu = await poll())
      pdus.push(pdu);
    return pdus;
  };
  await poll();
  others.heard.length = 0;
  return { air, keeper, others, node, ask, poll, drain };
}

describe("a friend's queue", () => {
  const TO_SLEEPER = { destination: SLEEPER };

  it("takes what is for any element with TTL 2 or more, and lowers that by one", async () => {
    const { others, drain } = await scripted();
    for (const [destination, ttl] of [
      [SLEEPER, 5],
      [SLEEPER + 1, 2],
      [SLEEPER + 2, 5],
      [SLEEPER, 1],
      [0xc000, 5],
    ]) {
      await others.access([0x70], { destination, ttl });
    }
    assert.deepEqual(
      (await drain()).map(({ destination, ttl }) => [destination, ttl]),
      [
        [SLEEPER, 4],
        [SLEEPER + 1, 1],
      ],
    );
  });

  it("sends the very same PDU until a poll acknowledges it", async () => {
    const { others, poll } = await scripted();
    const update = await poll();
    await others.access([0x70], TO_SLEEPER);
    assert.equal((await poll(false)).bytes, update.bytes);
    const message = await poll();
    assert.deepEqual([message.source, (await poll(false)).bytes], [0x700, message.bytes]);
  });

  it("follows the subscription list, up to its size, and never queues the node's own message", async () => {
    const { others, ask, drain } = await scripted({ subscriptionListSize: 2 });
    assert.equal(toHex((await ask(fromHex("07 05 c001 c002 c003"))).transport), "0905");
    assert.equal(toHex((await ask(fromHex("08 06 c001"))).transport), "0906");
    for (const destination of [0xc001, 0xc002, 0xc003])
      await others.access([0x70], { destination });
    await others.access([0x70], { destination: 0xc002, source: SLEEPER + 1 });
    assert.deepEqual(
      (await drain()).map(({ source, destination }) => [source, destination]),
      [[0x700, 0xc002]],
    );
  });

  it("holds segments back until all are there, each with its own sequence number", async () => {
    const { air, others, drain } = await scripted();
    const segments = others.segments(filled(1, 30), TO_SLEEPER);
    await others.send(segments[0], TO_SLEEPER);
    await others.send(segments[2], TO_SLEEPER, 200);
    assert.deepEqual(await drain(), []);
    await others.send(segments[1], TO_SLEEPER, 200);
    await others.send(segments[1], TO_SLEEPER);
    await air.run({ ms: 200 });
    const queued = await drain();
    assert.deepEqual(
      queued.map(({ seq, transport }) => [seq, [...transport]]),
      [
        [1, segments[0]],
        [3, segments[1]],
        [2, segments[2]],
      ],
    );
    assert.deepEqual(others.acknowledgments, [5, 7, 7]);
    assert.ok(
      others.heard.every(({ source, transport }) => source === FRIEND && transport[1] >= 0x80),
    );
  });

  it("refuses a message that could never fit", async () => {
    const { others } = await scripted({ queueSize: 2 });
    await others.send(others.segments(filled(1, 30), TO_SLEEPER)[0], TO_SLEEPER, 50);
    assert.deepEqual(others.acknowledgments, [0]);
  });

  it("discards the oldest messages whole when full, but no Friend Update", async () => {
    const { keeper, others, poll } = await scripted({ queueSize: 4 });
    for (const segment of others.segments(filled(1, 30), TO_SLEEPER))
      await others.send(segment, TO_SLEEPER);
    keeper.node.iv.testMode = true;
    keeper.node.iv.beginUpdate();
    for (let count = 0; count < 2; count++) await others.access([0x70], TO_SLEEPER);
    const queued = [await poll(), await poll(), await poll()];
    assert.deepEqual(
      queued.map(({ control, source }) => [control, source]),
      [
        [true, FRIEND],
        [false, 0x700],
        [false, 0x700],
      ],
    );
    assert.deepEqual([queued[1].seq, keeper.node.counters.friendQueueDiscards], [4, 3]);
  });

  it("keeps only the newest acknowledgment of a message", async () => {
    const { others, drain } = await scripted();
    for (const hex of ["00 0004 00000001", "00 0008 00000001", "00 0004 00000003"]) {
      await others.send(fromHex(hex), { ...TO_SLEEPER, control: true });
    }
    assert.deepEqual(
      (await drain()).map(({ transport }) => toHex(transport)),
      ["00000800000001", "00000400000003"],
    );
  });

  it("tells of a security update, and that more is waiting", async () => {
    const { keeper, others, poll } = await scripted();
    keeper.node.iv.testMode = true;
    keeper.node.iv.beginUpdate();
    await others.access([0x70], TO_SLEEPER);
    assert.equal(toHex((await poll()).transport), "02020000000101");
  });
});

describe("a friend", () => {
  it("ignores requests with prohibited values or that it cannot meet", async () => {
    const air = new Air({ collisions: false });
    addFriend(air, FRIEND, { queueSize: 8 });
    const forger = new Forger(air);
    const header = { ...CONTROL, destination: ALL_FRIENDS };
    for (const hex of [
      "00 0a 00000a 0000 01 0000",
      "04 0a 00000a 0000 01 0000",
      "01 09 00000a 0000 01 0000",
      "01 0a 000009 0000 01 0000",
      "01 0a 34bc00 0000 01 0000",
      "01 0a 00000a c000 01 0000",
      "01 0a 00000a 0000 00 0000",
      "01 0a 00000a 0000 01 00",
    ]) {
      await forger.send([3, ...fromHex(hex)], header, 300);
    }
    assert.deepEqual(forger.heard, []);
    await forger.send([3, ...fromHex("03 0a 00000a 0000 01 0000")], header, 300);
    assert.equal(forger.heard.length, 1);
  });

  it("ignores a poll that is replayed, malformed or without the friendship's credentials", async () => {
    const { keeper, others, node, ask } = await scripted();
    let polls = 0;
    keeper.node.friend.onPolled.listen(() => polls++);
    await node.send([1, 1], { ...CONTROL, seq: 50 }, 30);
    await node.send([1, 0], { ...CONTROL, seq: 49 }, 30);
    node.seq = 60;
    await ask([1, 2]);
    await others.send([1, 0], { ...CONTROL, source: SLEEPER, seq: 70 }, 30);
    assert.equal(polls, 1);
  });

  it("ends the friendship at the poll time-out, and keeps its replay list", async () => {
    const { air, keeper, others, poll } = await scripted({}, { pollTimeout: 20 });
    const ended = [];
    keeper.node.friend.onTerminated.listen((event) => ended.push(event));
    await others.access([0x70], { destination: FRIEND, source: SLEEPER, seq: 500 });
    await air.run({ ms: 1900 });
    assert.deepEqual(ended, []);
    await air.run({ ms: 100 });
    assert.deepEqual([ended, await poll()], [[{ address: SLEEPER, reason: "timeout" }], undefined]);
    await others.access([0x70], { destination: FRIEND, source: SLEEPER, seq: 499 });
    assert.equal(keeper.inbox.length, 1);
  });

  it("clears the previous friend at doubling intervals, until confirmed or for two time-outs", async () => {
    for (const [confirmAfter, expected] of [
      [60, [1, 3, 7, 15]],
      [2, [1]],
    ]) {
      const { air, keeper, others, poll } = await scripted(
        {},
        { previous: 0x700, pollTimeout: 100 },
      );
      keeper.node.setNetworkTransmit({ count: 0, intervalSteps: 0 });
      await air.run({ ms: 100 });
      others.heard.length = 0;
      for (let second = 1; second <= 40; second++) {
        await air.run({ ms: 970 });
        await poll();
        if (second === confirmAfter) await others.send([6, ...be(SLEEPER, 2), 0, 7], CONTROL);
      }
      assert.deepEqual(
        others.heard.map(({ timesMs }) => Math.round(timesMs[0] / 1000)),
        expected,
      );
      assert.deepEqual(
        [others.heard[0].ttl, toHex(others.heard[0].transport)],
        [127, "0500100007"],
      );
    }
  });

  it("gives way to a Friend Clear whose counter is at most 255 ahead", async () => {
    const { keeper, others } = await scripted();
    for (const counter of [6, 7 + 256])
      await others.send([5, ...be(SLEEPER, 2), ...be(counter, 2)], CONTROL, 50);
    assert.deepEqual([keeper.node.friend.list(), others.heard], [[SLEEPER], []]);
    await others.send([5, ...be(SLEEPER, 2), ...be(7 + 255, 2)], CONTROL, 50);
    assert.deepEqual(
      [keeper.node.friend.list(), toHex(others.heard[0].transport)],
      [[], "0600100106"],
    );
  });

  it("confirms a repeated Friend Clear until the poll time-out", async () => {
    const { air, others } = await scripted({}, { pollTimeout: 100 });
    const clear = async (address) => {
      others.heard.length = 0;
      await others.send([5, ...be(address, 2), 0, 7], CONTROL, 1000);
      return others.heard.map(({ transport }) => toHex(transport));
    };
    await clear(SLEEPER);
    assert.deepEqual(await clear(SLEEPER), ["0600100007"]);
    assert.deepEqual(await clear(SLEEPER + 1), []);
    await air.run({ seconds: 8 });
    assert.deepEqual(await clear(SLEEPER), []);
  });

  it("serves several nodes, and no more than it has room for", async () => {
    const { air, controller, keeper, sleeper } = await friendship();
    const [second, third] = [1, 2].map((step) =>
      addSleeper(air, SLEEPER + step, { enabled: false }),
    );
    second.node.lowPower.setEnabled(true);
    await befriend(air, second);
    third.node.lowPower.setEnabled(true);
    await air.run({ seconds: 5 });
    await air.until(controller.node.send(ALL_NODES, filled(0x70, 40), KEY));
    for (const { node } of [sleeper, second]) await air.until(node.lowPower.poll());
    assert.deepEqual([sleeper, second].map(firstOctets), [[0x70], [0x70]]);
    assert.equal(third.node.lowPower.friendAddress, undefined);
    assert.equal(keeper.node.friend.terminate(SLEEPER), true);
    await befriend(air, third);
    assert.deepEqual(keeper.node.friend.list(), [SLEEPER + 1, SLEEPER + 2]);
  });

  it("gets its own messages to the node, segmented or not, around a change of subscriptions", async () => {
    const { air, keeper, sleeper } = await friendship();
    await air.until(keeper.node.send(SLEEPER, filled(1, 5), KEY));
    await air.until(keeper.node.send(SLEEPER, filled(2, 100), KEY));
    await air.until(keeper.node.send(ALL_NODES, filled(3, 30), { ...KEY, ttl: 0 }));
    sleeper.onOff.subscriptions.add(0xc000);
    await air.until(sleeper.node.lowPower.poll());
    assert.deepEqual(firstOctets(sleeper), [1, 2, 3]);
  });

  it("answers inside the receive window while it relays at full load", async () => {
    const { air, keeper, others, node } = await scripted({ receiveWindowMs: 10 });
    keeper.node.relay.set(true, { count: 7, intervalSteps: 0 });
    for (let count = 0; count < 20; count++) {
      node.heard.length = 0;
      const polledAt = air.nowUs / 1000;
      await node.send([1, count % 2], CONTROL, 0);
      for (let step = 0; step < 30; step++)
        await others.send([0x40, 1, 2, 3, 4, 5], { destination: 9 }, 1);
      const delay = node.heard[0].timesMs[0] - polledAt;
      assert.ok(delay >= 10 && delay <= 20, `${delay} ms`);
    }
    assert.ok(keeper.node.counters.relayOverflows > 100);
  });

  it("is read and switched off by the Configuration Server, for good", async () => {
    const { air, keeper } = await friendship();
    const manager = addNode(air, 5, { models: () => ({ client: new ConfigurationClient() }) });
    manager.node.deviceKeys.add(FRIEND, deviceKeyOf(FRIEND));
    await air.run({ seconds: 10 });
    const remainingMs = await air.until(manager.client.lowPowerNodePollTimeoutGet(FRIEND, SLEEPER));
    assert.ok(remainingMs > 49_000 && remainingMs <= 50_000, `${remainingMs}`);
    assert.equal(await air.until(manager.client.friendSet(FRIEND, false)), "disabled");
    assert.equal(await air.until(manager.client.lowPowerNodePollTimeoutGet(FRIEND, SLEEPER)), 0);
    keeper.restart();
    assert.equal(await air.until(manager.client.friendGet(FRIEND)), "disabled");
  });
});
