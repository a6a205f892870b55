import assert from "node:assert/strict";
import { ConfigurationClient, createNode, FeatureBit, lowPower } from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { Forger } from "../support/forger.ts";
import {
  addFriend,
  addSleeper,
  befriend,
  CONTROLLER,
  FRIEND,
  friendship,
  runFriendshipScenario,
  SLEEPER,
} from "../support/friendship.ts";
import {
  addController,
  addNode,
  APP_KEY,
  deviceKeyOf,
  filled,
  join,
  NET_KEY,
  product,
} from "../support/network.ts";

const KEY = { appKeyIndex: 0 };
const AUTOMATIC = { automaticPolling: true };

/** Adds up the time for which a device's receiver is on. */
function meter(air, { controller }) {
  const scan = controller.scan.bind(controller);
  let since = controller.scanning ? air.nowUs : undefined;
  let totalUs = 0;
  const settle = () => {
    if (since !== undefined) totalUs += air.nowUs - since;
    since = controller.scanning ? air.nowUs : undefined;
    return totalUs / 1000;
  };
  controller.scan = (on) => (scan(on), settle());
  return settle;
}

describe("a Low Power node", () => {
  it("has a message kept until it polls", async () => {
    const { air, controller, sleeper } = await friendship();
    controller.onOff.setUnacknowledged(sleeper.address, { on: true });
    await air.run({ seconds: 1 });
    assert.equal(sleeper.led.on, false);
    await air.until(sleeper.node.lowPower.poll());
    assert.equal(sleeper.led.on, true);
  });

  it("picks the offer that suits its criteria", async () => {
    for (const [criteria, chosen] of [
      [{ rssiFactor: 2.5 }, 2],
      [{ receiveWindowFactor: 2.5 }, 3],
    ]) {
      const air = new Air();
      addFriend(air, 2, { receiveWindowMs: 40 }, { position: { x: 39, y: 0 } });
      addFriend(air, 3, { receiveWindowMs: 10 }, { position: { x: 15, y: 0 } });
      const sleeper = addSleeper(air, SLEEPER, criteria);
      sleeper.restart();
      await befriend(air, sleeper);
      assert.equal(sleeper.node.lowPower.friendAddress, chosen);
    }
  });

  it("takes 380 octets and sends as many, with the friend acknowledging", async () => {
    const { air, controller, sleeper } = await friendship({ lowPower: AUTOMATIC });
    await air.until(controller.node.send(SLEEPER, filled(1, 380), KEY));
    await air.until(() => sleeper.inbox.length > 0);
    await air.until(sleeper.node.send(CONTROLLER, filled(2, 380), KEY));
    assert.deepEqual(
      [sleeper, controller].map(({ inbox }) => inbox.map(({ payload }) => payload)),
      [[filled(1, 380)], [filled(2, 380)]],
    );
  });

  it("gets a segmented message that a short one has overtaken in the queue", async () => {
    const { air, controller, sleeper } = await friendship({ collisions: false });
    await air.until(
      Promise.all([30, 3].map((length) => controller.node.send(SLEEPER, filled(1, length), KEY))),
    );
    await air.until(sleeper.node.lowPower.poll());
    assert.deepEqual(
      sleeper.inbox.map(({ payload }) => payload.length),
      [3, 30],
    );
  });

  it("polls while its app sends one request after another", async () => {
    const air = new Air();
    const keeper = addFriend(air, FRIEND);
    const client = addController(air, SLEEPER, { features: [lowPower()] });
    await befriend(air, client);
    let polls = 0;
    keeper.node.friend.onPolled.listen(() => polls++);
    for (let count = 0; count < 20; count++) {
      client.onOff.get(9, { retries: 0 }).catch(() => {});
      await air.run({ ms: 200 });
    }
    assert.ok(polls >= 5, `${polls} polls`);
  });

  it("keeps its friend when the app polls just before the time-out", async () => {
    const { air, sleeper } = await friendship({ collisions: false });
    await air.run({ ms: sleeper.node.lowPower.nextPollMs - 200 });
    sleeper.node.lowPower.poll();
    sleeper.onOff.subscriptions.add(0xc000);
    await air.until(sleeper.node.lowPower.poll());
    assert.equal(sleeper.node.lowPower.friendAddress, FRIEND);
  });

  it("does not take a recorded Friend Update for the answer to a poll", async () => {
    const { air, controller, keeper, sleeper } = await friendship({ collisions: false });
    for (const { node } of [controller, keeper]) node.beacons.setEnabled(false);
    const replies = [];
    air.listen(({ sender, data }) => sender === keeper && replies.push(data));
    // Enough for the radio to forget the first.
    for (let count = 0; count < 20; count++) await air.until(sleeper.node.lowPower.poll());
    await air.until(keeper.node.send(SLEEPER, filled(1, 3), KEY));
    const polled = sleeper.node.lowPower.poll();
    await air.until(() => sleeper.controller.scanning);
    await air.run({ ms: 1 });
    air.inject(replies[0]);
    await air.until(polled);
    assert.equal(sleeper.inbox.length, 1);
  });

  it("publishes through its friend where that is configured, even if that is no relay", async () => {
    const { air, controller, keeper, sleeper } = await friendship();
    keeper.node.relay.set(false);
    for (const [friendshipCredentials, arrived] of [
      [false, 0],
      [true, 1],
    ]) {
      sleeper.onOff.publication.set({
        destination: CONTROLLER,
        appKeyIndex: 0,
        friendshipCredentials,
      });
      sleeper.onOff.set(!sleeper.onOff.on);
      await air.run({ seconds: 1 });
      assert.equal(controller.inbox.length, arrived);
    }
  });

  it("registers its groups and labels again after a restart, and gives them up", async () => {
    const { air, controller, keeper, sleeper } = await friendship();
    const groups = [0xc001, 0xc002, 0xc003, 0xc004, 0xc005, 0xc006, filled(5)];
    for (const group of groups) sleeper.onOff.subscriptions.add(group);
    sleeper.restart();
    await befriend(air, sleeper);
    sleeper.onOff.subscriptions.delete(0xc001);
    await air.run({ seconds: 1 });
    for (const group of groups) await air.until(controller.node.send(group, filled(0x70, 1), KEY));
    let polls = 0;
    keeper.node.friend.onPolled.listen(() => polls++);
    await air.until(sleeper.node.lowPower.poll());
    assert.deepEqual([sleeper.inbox.length, polls], [6, 7]);
  });

  it("keeps its friend through Key Refresh and IV Update", async () => {
    const { air, controller, keeper, sleeper } = await friendship({
      lowPower: { ...AUTOMATIC, pollIntervalMs: 2000 },
    });
    let ended = 0;
    sleeper.node.lowPower.onTerminated.listen(() => ended++);
    for (const { node } of [controller, keeper, sleeper]) {
      node.subnets.update(0, filled(0xe1));
      node.iv.testMode = true;
    }
    const { subnets, iv } = controller.node;
    for (const [step, state] of [
      [() => subnets.setPhase(0, 2), [2, 0, false]],
      [() => iv.beginUpdate(), [2, 1, true]],
      [() => subnets.setPhase(0, 3), [0, 1, true]],
      [() => iv.endUpdate(), [0, 1, false]],
    ]) {
      step();
      await air.run({ seconds: 20 });
      await air.until(controller.onOff.get(SLEEPER));
      assert.deepEqual(
        [sleeper.node.subnets.phase(0), sleeper.node.iv.index, sleeper.node.iv.updating],
        state,
      );
    }
    assert.equal(ended, 0);
  });

  it("keeps its old keys when a Friend Update from before phase 2 is still queued", async () => {
    const { air, keeper, sleeper } = await friendship();
    for (const { node } of [keeper, sleeper]) node.subnets.update(0, filled(0xe1));
    keeper.node.iv.testMode = true;
    keeper.node.iv.beginUpdate();
    keeper.node.subnets.setPhase(0, 2);
    await air.until(sleeper.node.lowPower.poll());
    assert.deepEqual([sleeper.node.subnets.phase(0), sleeper.node.iv.index], [2, 1]);
  });

  it("finds another friend when its own loses power", async () => {
    const result = await runFriendshipScenario({ seed: 1, onPacket: () => {} });
    assert.deepEqual(result, { friends: [2, 3], states: [true, false], length: 60 });
  });

  it("recovers the IV Index from a beacon when no friend understands it", async () => {
    const air = new Air();
    addFriend(air, FRIEND, {}, { data: { ivIndex: 5 } });
    const sleeper = addSleeper(air, SLEEPER);
    await befriend(air, sleeper);
    assert.equal(sleeper.node.iv.index, 5);
  });

  it("gets each queued message once and in order under 30% loss, with one friendship", async () => {
    for (let seed = 1; seed <= 5; seed++) {
      const { air, keeper, sleeper } = await friendship({
        seed,
        loss: 0.3,
        lowPower: { ...AUTOMATIC, pollIntervalMs: 3000 },
      });
      let ended = 0;
      sleeper.node.lowPower.onTerminated.listen(() => ended++);
      for (let count = 0; count < 40; count++) {
        await air.until(keeper.node.send(SLEEPER, filled(count, count % 4 === 0 ? 30 : 3), KEY));
        await air.run({ seconds: 2 });
      }
      await air.run({ seconds: 20 });
      assert.deepEqual(
        [sleeper.inbox.map(({ payload }) => payload[0]), ended],
        [[...Array(40).keys()], 0],
      );
    }
  });

  it("tells its friend when it is switched off, listens again, and triggers heartbeats", async () => {
    const { air, controller, keeper, sleeper } = await friendship();
    const features = [];
    controller.node.heartbeatSubscription.set(SLEEPER, CONTROLLER, 600);
    controller.node.heartbeatSubscription.onHeartbeat.listen((beat) =>
      features.push(beat.features),
    );
    const trigger = {
      count: 0,
      periodLog: 0,
      ttl: 5,
      features: FeatureBit.LowPower,
      netKeyIndex: 0,
    };
    sleeper.node.heartbeatPublication.set({ destination: CONTROLLER, ...trigger });
    sleeper.node.lowPower.setEnabled(false);
    await air.until(controller.onOff.get(SLEEPER));
    assert.deepEqual(keeper.node.friend.list(), []);
    await assert.rejects(sleeper.node.lowPower.poll(), /no friend/);
    sleeper.node.lowPower.setEnabled(true);
    await befriend(air, sleeper);
    assert.deepEqual(features, [0, FeatureBit.LowPower]);
  });

  it("refuses timers that cannot work", () => {
    const add = (options) => () => addSleeper(new Air(), SLEEPER, options);
    assert.throws(
      add({ pollTimeoutMs: 5000, pollIntervalMs: 5000 }),
      /pollIntervalMs .* 1 to 4999/,
    );
    assert.throws(add({ receiveDelayMs: 9 }), /receiveDelayMs .* 10 to 255/);
    assert.throws(add({ minimumQueueSize: 3 }), /minimumQueueSize must be one of 2, 4/);
  });
});

describe("the power that a Low Power node spends", () => {
  it("is one packet and a few milliseconds of listening for each poll", async () => {
    const { air, sleeper } = await friendship({
      collisions: false,
      lowPower: { ...AUTOMATIC, pollIntervalMs: 10_000 },
    });
    const listenedMs = meter(air, sleeper);
    let packets = 0;
    air.listen(({ sender }) => (packets += sender === sleeper ? 1 : 0));
    assert.ok(sleeper.node.lowPower.nextPollMs > 9900);
    await air.run({ seconds: 105 });
    assert.equal(packets, 10);
    assert.ok(listenedMs() < 10 * 10, `${listenedMs()} ms`);
  });

  it("is nothing between polls: no timer of its own expires", async () => {
    const air = new Air({ collisions: false });
    addFriend(air, FRIEND);
    let expiries = 0;
    const device = air.add((board) => {
      const { clock } = board.platform;
      const createTimer = (onExpiry) => clock.createTimer(() => (expiries++, onExpiry()));
      const platform = { ...board.platform, clock: { now: () => clock.now(), createTimer } };
      return createNode(platform, { product, features: [lowPower({ pollTimeoutMs: 7_200_000 })] });
    });
    await befriend(air, join(device, SLEEPER));
    device.node.flush();
    expiries = 0;
    await air.run({ minutes: 39 });
    assert.equal(expiries, 0);
  });

  it("ends the friendship if polling is left to an app that forgets", async () => {
    const { air, sleeper } = await friendship({ lowPower: { pollTimeoutMs: 5000, requests: 1 } });
    const ended = new Promise((resolve) => sleeper.node.lowPower.onTerminated.listen(resolve));
    const dueAt = air.now + sleeper.node.lowPower.nextPollMs;
    assert.deepEqual(
      [await air.until(ended), air.now],
      [{ address: FRIEND, reason: "timeout" }, dueAt],
    );
  });

  it("stays under 0.5% of the time when there is no friend, and the app can set the requests", async () => {
    const air = new Air();
    const sleeper = addSleeper(air, SLEEPER);
    sleeper.restart();
    const listenedMs = meter(air, sleeper);
    const forger = new Forger(air);
    await air.run({ hours: 24 });
    assert.ok(listenedMs() < 0.005 * air.now, `${listenedMs()} ms`);
    forger.heard.length = 0;
    sleeper.node.lowPower.search({
      requestIntervalMs: 5000,
      longestRequestIntervalMs: 5000,
      requests: 3,
    });
    await air.run({ hours: 1 });
    const times = forger.heard.map(({ timesMs }) => timesMs[0]);
    assert.deepEqual(
      times.map((time) => Math.round((time - times[0]) / 1000)),
      [0, 6, 12],
    );
  });

  it("goes on listening until it is configured, and then looks for a friend within 30 s", async () => {
    const air = new Air();
    const manager = addNode(air, 1, { models: () => ({ client: new ConfigurationClient() }) });
    manager.node.deviceKeys.add(SLEEPER, deviceKeyOf(SLEEPER));
    const device = air.add((board) =>
      createNode(board.platform, { product, features: [lowPower()] }),
    );
    device.node.provision({ address: SLEEPER, netKey: NET_KEY, deviceKey: deviceKeyOf(SLEEPER) });
    const once = { retries: 0 };
    await air.run({ minutes: 9 });
    await air.until(manager.client.compositionDataGet(SLEEPER, once));
    await air.run({ minutes: 5 });
    await air.until(manager.client.appKeyAdd(SLEEPER, 0, 0, APP_KEY, once));
    await air.run({ seconds: 15 });
    await air.until(manager.client.modelAppBind(SLEEPER, { id: 2 }, 0, once));
    addFriend(air, FRIEND);
    await befriend(air, device, { seconds: 30 });
    assert.equal(device.controller.scanning, false);
    assert.equal(await air.until(manager.client.defaultTtlGet(SLEEPER)), 7);
  });
});
