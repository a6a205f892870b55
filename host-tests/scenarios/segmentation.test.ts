import assert from "node:assert/strict";
import fc from "fast-check";
import { Air } from "../../host/simulator/index.ts";
import { virtualAddress } from "../../stack/core/crypto/derivation.ts";
import { be, crypto, Forger } from "../support/forger.ts";
import { addLamp, filled, network, toHex } from "../support/network.ts";

const KEY = { appKeyIndex: 0 };
const TO_LAMP = { destination: 2 };
const payloadOf = (length, first = 1) =>
  Uint8Array.from({ length }, (_, index) => (first + index) % 0x7f);
const payloadsOf = (device) => device.inbox.map(({ payload }) => toHex(payload));

function bench(options = {}) {
  const air = new Air({ collisions: false });
  const lamp = addLamp(air, 2, options);
  const forger = new Forger(air);
  const sendAll = async (segments, header = TO_LAMP) => {
    for (const segment of segments) await forger.send(segment, header);
  };
  return { air, lamp, forger, sendAll };
}

describe("segmentation", () => {
  for (const [length, longMic, pdus] of [
    [11, false, 1],
    [12, false, 2],
    [4, true, 1],
    [380, false, 32],
    [376, true, 32],
  ]) {
    it(`sends ${length} octets with a ${longMic ? 64 : 32}-bit MIC in ${pdus} PDUs`, async () => {
      const { air, controller, lamp } = network({ collisions: false });
      const forger = new Forger(air);
      await air.until(controller.node.send(2, payloadOf(length), { ...KEY, longMic }));
      assert.deepEqual(payloadsOf(lamp), [toHex(payloadOf(length))]);
      assert.equal(forger.heard.filter(({ source }) => source === 1).length, pdus);
    });
  }

  it("refuses what is too long, naming the limit", () => {
    const { node } = network().controller;
    assert.throws(() => node.send(2, payloadOf(381), KEY), /from 1 to 380, not 381/);
    assert.throws(() => node.send(2, payloadOf(377), { ...KEY, longMic: true }), /from 1 to 376/);
  });

  it("gets 380 octets over two relays with 20% loss", async () => {
    for (let seed = 1; seed <= 5; seed++) {
      const { air, controller, lamp } = network({ relays: 2, loss: 0.2, seed });
      await air.until(controller.node.send(2, payloadOf(380), KEY));
      assert.deepEqual(payloadsOf(lamp), [toHex(payloadOf(380))]);
    }
  });

  it("sends to one destination in turn, and to several at once", async () => {
    const { air, controller, lamp } = network();
    const forger = new Forger(air);
    addLamp(air, 3, { position: { x: 4, y: 0 } });
    const sends = [
      [2, 1],
      [2, 2],
      [3, 3],
    ].map(([to, first]) => controller.node.send(to, payloadOf(40, first), KEY));
    await air.until(Promise.all(sends));
    assert.deepEqual(
      lamp.inbox.map(({ payload }) => payload[0]),
      [1, 2],
    );
    const segments = forger.heard.filter(({ source }) => source === 1);
    assert.deepEqual(
      segments.slice(0, 2).map(({ destination }) => destination),
      [2, 3],
    );
  });

  it("follows the timers of the SAR Transmitter state, and then times out", async () => {
    const { air, lamp, forger } = bench();
    lamp.node.setNetworkTransmit({ count: 0, intervalSteps: 0 });
    lamp.node.sar.setTransmitter({ segmentIntervalStep: 9, unicastRetransmissionsCount: 1 });
    const sent = lamp.node.send(9, payloadOf(20), { ...KEY, ttl: 5 });
    await assert.rejects(air.until(sent), { code: "timeout" });
    const times = forger.heard.map(({ timesMs }) => timesMs[0]);
    const gaps = times.slice(1).map((time, index) => Math.round((time - times[index]) / 25) * 25);
    // 200 ms, and 50 ms for each of four more hops.
    assert.deepEqual(gaps, [100, 400, 100]);
  });

  it("ignores acknowledgments of others, and gives up on an empty one", async () => {
    const { air, lamp, forger } = bench();
    const sent = lamp.node.send(0x700, payloadOf(20), KEY);
    const control = { ...TO_LAMP, control: true };
    await forger.send([0, ...be(0, 2), ...be(3, 4)], { ...control, source: 0x701 });
    await forger.send([0, ...be(1 << 2, 2), ...be(3, 4)], control);
    await forger.send([0, ...be(0, 2), ...be(0, 4)], control);
    await assert.rejects(air.until(sent), { code: "refused" });
  });

  it("frees the slot and tells the caller when the first segment cannot be sent", async () => {
    const capacities = { advertisements: 1, segmentedMessages: 1 };
    const { air, controller, lamp } = network({ controller: { capacities } });
    controller.node.send(9, payloadOf(2), KEY);
    await assert.rejects(controller.node.send(2, payloadOf(20), KEY), { code: "busy" });
    await air.run({ ms: 100 });
    await air.until(controller.node.send(2, payloadOf(20), KEY));
    assert.equal(lamp.inbox.length, 1);
  });

  it("has every buffer back after many messages to a group", async () => {
    const capacities = { advertisements: 2, segmentedMessages: 1, reassemblies: 1 };
    const { air, controller, lamp } = network({ controller: { capacities }, lamp: { capacities } });
    const forger = new Forger(air);
    for (const group of [0xc000, 0xc001]) lamp.node.listenTo(group);
    for (let count = 0; count < 30; count++) {
      await air.until(controller.node.send(0xc000 + (count % 2), payloadOf(20, count), KEY));
    }
    assert.deepEqual(
      lamp.inbox.map(({ payload }) => payload[0]),
      [...Array(30).keys()],
    );
    assert.deepEqual([forger.heard.length, forger.acknowledgments], [30 * 2 * 3, []]);
  });
});

describe("reassembly", () => {
  it("acknowledges what it has after the delay, and everything at once when complete", async () => {
    const { air, forger, sendAll } = bench();
    const segments = forger.segments(payloadOf(40), TO_LAMP);
    await sendAll([segments[0], segments[2]]);
    await air.run({ ms: 140 });
    assert.deepEqual(forger.acknowledgments, []);
    await air.run({ ms: 20 });
    await sendAll([segments[3], segments[1]]);
    await air.run({ ms: 20 });
    assert.deepEqual(forger.acknowledgments, [0b0101, 0b1111]);
  });

  it("acknowledges again but does not deliver again, even after a restart", async () => {
    const { air, lamp, forger, sendAll } = bench();
    const segments = forger.segments(payloadOf(20), TO_LAMP);
    for (const before of [() => {}, () => {}, () => (lamp.node.flush(), lamp.restart())]) {
      before();
      await air.run({ ms: 10 });
      await sendAll(segments);
      await air.run({ ms: 300 });
    }
    assert.deepEqual([forger.acknowledgments, lamp.inbox.length], [[3, 3, 3], 1]);
  });

  it("delivers nothing twice when a segment of an earlier message comes late", async () => {
    const { lamp, forger, sendAll } = bench();
    const first = forger.segments(payloadOf(20, 1), TO_LAMP);
    await sendAll(first);
    const second = forger.segments(payloadOf(20, 2), TO_LAMP);
    await sendAll([second[0], ...first, second[1], ...first, ...second]);
    assert.deepEqual(
      lamp.inbox.map(({ payload }) => payload[0]),
      [1, 2],
    );
  });

  const change = (segment, index, value) =>
    segment.map((octet, at) => (at === index ? value(octet) : octet));
  for (const [fault, spoil] of Object.entries({
    "SegO above SegN": (segment) => change(segment, 3, (octet) => octet | 0x60),
    "a SegN that changes": (segment) => change(segment, 3, (octet) => octet + 1),
    "an AID that changes": (segment) => change(segment, 0, (octet) => octet ^ 1),
    "a SZMIC that changes": (segment) => change(segment, 1, (octet) => octet ^ 0x80),
    "a short middle segment": (segment) => segment.slice(0, -1),
    "an empty segment": (segment) => change(segment.slice(0, 4), 3, () => 0x42),
  })) {
    it(`drops ${fault}, and the message still gets through`, async () => {
      const { lamp, forger, sendAll } = bench();
      const [first, second, third] = forger.segments(payloadOf(30), TO_LAMP);
      await sendAll([first, spoil(second), third]);
      assert.deepEqual([lamp.inbox.length, lamp.node.counters.malformed], [0, 1]);
      await sendAll([second]);
      assert.deepEqual(payloadsOf(lamp), [toHex(payloadOf(30))]);
    });
  }

  it("refuses a message while full, and has room again after the discard time-out", async () => {
    const { air, lamp, forger, sendAll } = bench({ capacities: { reassemblies: 1 } });
    const stalled = forger.segments(payloadOf(20), TO_LAMP);
    await sendAll([stalled[0]]);
    const other = { ...TO_LAMP, source: 0x701 };
    await sendAll([forger.segments(payloadOf(20), other)[0]], other);
    await air.run({ seconds: 10 });
    assert.deepEqual(forger.acknowledgments, [0, 1]);
    await sendAll([stalled[1]]);
    await sendAll(forger.segments(payloadOf(20), other), other);
    assert.deepEqual(
      lamp.inbox.map(({ context }) => context.source),
      [0x701],
    );
  });

  it("delivers each message at most once, and for certain once it has all segments", async () => {
    const arrival = fc.record({ sender: fc.nat(2), segment: fc.nat(31), isCopy: fc.boolean() });
    const message = fc.record({ length: fc.integer({ min: 1, max: 100 }), longMic: fc.boolean() });
    const messages = fc.array(message, { minLength: 3, maxLength: 3 });
    let completed = 0;
    const property = fc.asyncProperty(
      messages,
      fc.array(arrival, { maxLength: 80, size: "max" }),
      async (plans, arrivals) => {
        const { air, lamp } = bench();
        const senders = plans.map(({ length, longMic }, index) => {
          const forger = new Forger(air, { source: 0x700 + index });
          // So that SeqZero wraps within the message.
          forger.seq = 0x1ffe;
          const payload = payloadOf(length, index);
          return {
            forger,
            payload,
            segments: forger.segments(payload, { ...TO_LAMP, longMic }),
            sent: new Map(),
          };
        });
        for (const { sender, segment, isCopy } of arrivals) {
          const { forger, segments, sent } = senders[sender];
          const segO = segment % segments.length;
          if (isCopy && sent.has(segO)) await forger.inject(sent.get(segO));
          else sent.set(segO, await forger.send(segments[segO], TO_LAMP));
        }
        const whole = senders.filter(({ sent, segments }) => sent.size === segments.length);
        completed += whole.length;
        assert.deepEqual(
          payloadsOf(lamp).sort(),
          whole.map(({ payload }) => toHex(payload)).sort(),
        );
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 80 });
    assert.ok(completed > 50);
  });
});

describe("virtual addresses", () => {
  it("tell apart labels that have the same address", async () => {
    const byAddress = new Map();
    let labels;
    for (let count = 0; labels === undefined; count++) {
      const label = Uint8Array.of(...be(count, 2), ...filled(9, 14));
      const address = virtualAddress(crypto, label);
      if (byAddress.has(address)) labels = [byAddress.get(address), label];
      byAddress.set(address, label);
    }
    const { air, controller, lamp } = network();
    lamp.onOff.subscriptions.add(labels[0]);
    const stopListening = lamp.node.listenTo(labels[1]);
    await air.until(controller.onOff.setUnacknowledged(labels[1], { on: true }));
    assert.deepEqual([lamp.inbox[0].context.label, lamp.led.on], [labels[1], false]);
    stopListening();
    await air.until(controller.onOff.setUnacknowledged(labels[1], { on: true }));
    await air.until(
      controller.onOff.setUnacknowledged(labels[0], { on: true }, { segmented: true }),
    );
    assert.deepEqual([lamp.inbox.length, lamp.led.on], [2, true]);
  });
});
