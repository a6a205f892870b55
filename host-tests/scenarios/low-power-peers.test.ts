// A Low Power node with a scripted friend, which does what BlueZ's does and ours never would.

import assert from "node:assert/strict";
import { Air } from "../../host/simulator/index.ts";
import { be, Forger } from "../support/forger.ts";
import { addSleeper, FRIEND, SLEEPER } from "../support/friendship.ts";
import { filled } from "../support/network.ts";

const TO_SLEEPER = { destination: SLEEPER, ttl: 0, control: true };
const [POLL, SUBSCRIPTION_ADD, SUBSCRIPTION_CONFIRM] = [1, 7, 9];

const update = ({ keyRefresh = false, ivUpdate = false, more = false } = {}) => [
  2,
  (keyRefresh ? 1 : 0) | (ivUpdate ? 2 : 0),
  ...be(ivUpdate ? 1 : 0, 4),
  more ? 1 : 0,
];

/** Ends as the friend has answered the first poll, with sequence number 100. */
async function scripted({ subscriptionListSize = 0 } = {}) {
  const air = new Air({ collisions: false });
  const sleeper = addSleeper(air, SLEEPER, { automaticPolling: false }, { position: undefined });
  const flooding = new Forger(air, { source: FRIEND });
  const p = [1, ...be(SLEEPER, 2), ...be(FRIEND, 2), 0, 0, 0, 0];
  const friend = new Forger(air, { source: FRIEND, p });
  const whenListening = async () => {
    await air.until(() => sleeper.controller.scanning);
    await air.run({ ms: 5 });
  };
  const nextRequest = async () => {
    await air.until(() => friend.heard.length > 0);
    return [...friend.heard.shift().transport];
  };
  /** Gives the request that it has answered. */
  const answer = async (transport, seq) => {
    const request = await nextRequest();
    await whenListening();
    await friend.send(transport, { ...TO_SLEEPER, seq }, 1);
    return request;
  };
  sleeper.node.lowPower.search();
  await air.until(() => flooding.heard.length > 0);
  await whenListening();
  await flooding.send([4, 250, 32, subscriptionListSize, 0xd8, 0, 0], TO_SLEEPER);
  await answer(update(), 100);
  assert.equal(sleeper.node.lowPower.friendAddress, FRIEND);
  return { air, sleeper, friend, whenListening, nextRequest, answer };
}

describe("a Low Power node with another stack's friend", () => {
  it("polls past a queued Friend Update that a newer one has overtaken", async () => {
    for (const more of [true, false]) {
      const { air, sleeper, answer } = await scripted();
      const polled = sleeper.node.lowPower.poll();
      assert.deepEqual(await answer(update({ more }), 99), [POLL, 1]);
      assert.deepEqual(await answer(update(), 101), [POLL, 0]);
      await air.until(polled);
    }
  });

  it("does not take its security state from an overtaken Friend Update", async () => {
    const { sleeper, answer } = await scripted();
    sleeper.node.iv.testMode = true;
    sleeper.node.lowPower.poll();
    await answer(update({ ivUpdate: true }), 99);
    assert.equal(sleeper.node.iv.updating, false);
    await answer(update({ ivUpdate: true }), 101);
    assert.equal(sleeper.node.iv.updating, true);
  });

  it("takes an overtaken Friend Update once, and none from before the last but one", async () => {
    const { sleeper, answer } = await scripted();
    sleeper.node.lowPower.poll();
    await answer(update({ more: true }), 110);
    await answer(update({ more: true }), 120);
    await answer(update({ more: true }), 115);
    await answer(update({ more: true }), 117);
    // Each with other bytes than before, so that the radio does not drop it as a repeat.
    for (const seq of [100, 105, 110, 115, 120]) {
      assert.deepEqual(await answer(update({ ivUpdate: true }), seq), [POLL, 1], `SEQ ${seq}`);
    }
    assert.deepEqual(await answer(update(), 121), [POLL, 1]);
  });

  it("enters phase 2 of Key Refresh on an update under the old key, and keeps that key", async () => {
    const { air, sleeper, friend, whenListening, answer } = await scripted();
    const { subnets, lowPower } = sleeper.node;
    subnets.update(0, filled(0xe1));
    lowPower.poll();
    await answer(update({ more: true }), 101);
    assert.equal(subnets.phase(0), 1);
    await answer(update({ keyRefresh: true }), 102);
    assert.equal(subnets.phase(0), 2);

    const polled = lowPower.poll();
    await whenListening();
    await friend.send(update(), { ...TO_SLEEPER, seq: 103 });
    await air.until(polled);
    assert.equal(subnets.phase(0), 2);
  });

  it("hears a friend that confirms its groups without the receive delay", async () => {
    const { air, sleeper, friend, nextRequest } = await scripted({ subscriptionListSize: 8 });
    let isDone = false;
    sleeper.node.lowPower.onPolled.listen(() => (isDone = true));
    for (let attempt = 0; attempt < 2; attempt++) {
      assert.deepEqual(await nextRequest(), [SUBSCRIPTION_ADD, 0, 0xff, 0xff]);
      await air.run({ ms: 20 });
      await friend.send([SUBSCRIPTION_CONFIRM, 0], { ...TO_SLEEPER, seq: 101 + attempt });
    }
    assert.deepEqual([isDone, sleeper.controller.scanning], [true, false]);
  });
});
