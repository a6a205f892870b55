// The friendship exchange of Mesh Protocol 8.3, with a real node in each role.

import assert from "node:assert/strict";
import { createBareNode, friend, LOCAL_DEVICE_KEY, lowPower } from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { Forger } from "../support/forger.ts";
import { filled, fromHex, product, toHex } from "../support/network.ts";
import messages from "../vectors/messages.json" with { type: "json" };

const sample = (number) => messages.find(({ message }) => message === number);
const pdu = (number, index = 0) => sample(number).pdus[index].networkPdu;
const netKey = fromHex(sample(1).netKey);
const ivIndex = 0x12345678;

/** The samples have RSSI values and counters that no simulated air gives, so this plays the radio. */
function bench(features, address, sequenceNumber) {
  const air = new Air({ collisions: false });
  let listener;
  const device = air.add((board) => {
    const { radio } = board.platform;
    const open = (given) => radio.open((listener = given));
    const methods = ["scan", "acceptNids", "advertise"].map((name) => [
      name,
      radio[name].bind(radio),
    ]);
    const platform = { ...board.platform, radio: { open, ...Object.fromEntries(methods) } };
    return createBareNode(platform, { product, features });
  });
  const { node } = device;
  node.provision({
    address,
    netKey,
    ivIndex,
    sequenceNumber,
    deviceKey: fromHex(sample(6).devKey),
  });
  node.setNetworkTransmit({ count: 0, intervalSteps: 0 });
  node.setDefaultTtl(0x0b);
  node.appKeys.add(0, 0, filled(1));
  const sent = [];
  air.listen(({ data }) => data[1] === 0x2a && sent.push(toHex(data.subarray(2))));
  const hear = (hex, rssi = -70) => listener.networkPdu(fromHex(hex), hex.length / 2, rssi);
  const next = async () => (await air.until(() => sent.length > 0), sent.shift());
  return { air, device, node, hear, next, sent };
}

describe("the specification's friendship samples", () => {
  it("are what a Low Power node sends, and make it deliver the queued message", async () => {
    const options = { rssiFactor: 2, receiveWindowFactor: 1.5, minimumQueueSize: 8 };
    const timers = { receiveDelayMs: 0x50, pollTimeoutMs: 0x057e40 * 100, automaticPolling: false };
    const strict = bench([lowPower({ ...options, ...timers })], 0x1201, 1);
    strict.node.lowPower.search();
    assert.equal(await strict.next(), pdu(1));

    // Both sample offers have a smaller queue than the sample request asks for.
    const { air, device, node, hear, next } = bench(
      [lowPower({ ...options, ...timers, minimumQueueSize: 2 })],
      0x1201,
      1,
    );
    const answer = async (...pdus) => {
      await air.until(() => device.controller.scanning);
      pdus.forEach((each) => hear(each));
    };
    node.lowPower.search();
    await next();
    await answer(pdu(3), pdu(2));
    assert.equal(await next(), pdu(4));
    await answer(pdu(5));
    assert.equal(node.lowPower.friendAddress, 0x2345);

    // Our node now registers all-nodes, which the sample node does not. So that its polls still have
    // the samples' sequence numbers, a second one is offered no subscription list.
    const quiet = bench([lowPower({ ...options, ...timers, minimumQueueSize: 2 })], 0x1201, 1);
    const received = [];
    quiet.node.onMessage.listen(({ payload }) => received.push(toHex(payload)));
    const offer = new Forger(quiet.air, { source: 0x2345, netKey, ivIndex });
    const exchange = async (reply) => {
      const request = await quiet.next();
      await quiet.air.until(() => quiet.device.controller.scanning);
      if (reply !== undefined) quiet.hear(reply);
      return request;
    };
    quiet.node.lowPower.search();
    const header = { destination: 0x1201, ttl: 0, control: true };
    await exchange(toHex(offer.seal(fromHex("04320300ba072f"), header).subarray(2)));
    assert.equal(await exchange(pdu(5)), pdu(4));
    quiet.node.lowPower.poll();
    assert.equal(await exchange(), pdu(10));
    assert.equal(await exchange(pdu(13)), pdu(12));
    assert.equal(await quiet.next(), pdu(14));
    quiet.hear(pdu(15));
    assert.deepEqual(received, [sample(6).accessPayload]);
    quiet.node.send(3, fromHex(sample(16).accessPayload), { appKeyIndex: LOCAL_DEVICE_KEY });
    // The next poll goes ahead of it.
    await quiet.next();
    assert.equal(await quiet.next(), pdu(16));
  });

  /** Brings FriendCounter to the sample's value with requests of another node, an offer each. */
  async function friendAt(options, address, friendCounter, seq) {
    const result = bench([friend({ lowPowerNodes: 2, ...options })], address, seq - friendCounter);
    const other = new Forger(result.air, { netKey, ivIndex });
    const request = (criteria, source, seq) =>
      toHex(
        other
          .seal([3, criteria, ...fromHex("50057e400000010000")], {
            destination: 0xfffd,
            ttl: 0,
            control: true,
            source,
            seq,
          })
          .subarray(2),
      );
    for (let count = 0; count < friendCounter; count++) {
      result.hear(request(0x01, 0x700, count + 1));
      await result.next();
    }
    return { ...result, request };
  }

  it("are what a friend offers", async () => {
    const limits = { receiveWindowMs: 0xfa, queueSize: 2, subscriptionListSize: 5 };
    const { air, hear, next, request } = await friendAt(limits, 0x2fe3, 0x000a, 0x2b3832);
    hear(request(0x49, 0x1201, 1), -90);
    const askedAt = air.now;
    assert.equal(await next(), pdu(3));
    // 1.5 × 250 ms − 2 × −90 dBm
    assert.ok(air.now - askedAt >= 555 && air.now - askedAt <= 568);
  });

  it("make a friend with a large enough queue answer the request", async () => {
    const { air, hear, next } = bench([friend({ queueSize: 8 })], 0x2345, 0);
    const { heard } = new Forger(air, { netKey, ivIndex });
    hear(pdu(1));
    await next();
    assert.deepEqual([heard[0].destination, toHex(heard[0].transport)], [0x1201, "04320810ba0000"]);
  });

  it("are what a friend acknowledges, queues and sends", async () => {
    const limits = { receiveWindowMs: 0x32, queueSize: 3, subscriptionListSize: 8 };
    const { node, hear, next, request } = await friendAt(limits, 0x2345, 0x072f, 0x014820);
    // The sample request asks for a queue of 8, which the sample friend does not have.
    hear(request(0x49, 0x1201, 0));
    assert.equal(await next(), pdu(2));
    for (let seq = 0x014821; seq < 0x014834; seq++) {
      node.send(9, Uint8Array.of(1), { appKeyIndex: 0 });
      await next();
    }
    for (const [heard, answer] of [
      [pdu(4), 5],
      [pdu(6, 1), 7],
      [pdu(8), 9],
      [pdu(10), 11],
      [pdu(12), 13],
      [pdu(14), 15],
    ]) {
      hear(heard);
      assert.equal(await next(), pdu(answer), `message ${answer}`);
    }
  });
});
