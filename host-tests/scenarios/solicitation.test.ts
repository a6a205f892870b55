import assert from "node:assert/strict";
import { Air } from "../../host/simulator/index.ts";
import { RawClient } from "../support/gatt-peer.ts";
import { addLamp, filled, fromHex } from "../support/network.ts";
import { addPrivateLamp, addPrivatePhone, distinct, during, overhear } from "../support/privacy.ts";
import { withChecksum } from "../support/records.ts";

function setUp(onDemand) {
  const air = new Air({ seed: 1, collisions: false });
  const lamp = addPrivateLamp(air, 2, { onDemand });
  lamp.node.onDemandProxy.setSeconds(5);
  const phone = addPrivatePhone(air, 1);
  const [heard, sent] = [overhear(air, lamp), overhear(air, phone)];
  const solicit = (device = phone, netKeyIndex) =>
    air.until(device.node.solicitation.send(netKeyIndex));
  /** Whether the lamp advertises now. It returns when that is over. */
  const wakes = async () => (await during(air, heard, 6)).length > 0;
  const replay = ({ data }) => air.inject(fromHex(data));
  return { air, lamp, phone, heard, sent, solicit, wakes, replay };
}

describe("an on-demand proxy", () => {
  it("is silent until it is solicited, and then advertises for its time", async () => {
    const { air, heard, sent, solicit, wakes } = setUp();
    assert.equal(await wakes(), false);
    await solicit();
    await air.run({ seconds: 20 });
    assert.deepEqual(distinct(heard, "kind"), ["private network"]);
    assert.equal(Math.round(heard.at(-1).seconds - sent[0].seconds), 5);
  });

  it("carries traffic, stops advertising at a connection, and begins again after it", async () => {
    const { air, lamp, phone, heard, solicit } = setUp();
    const far = addLamp(air, 3);
    lamp.node.subnets.add(1, filled(7));
    phone.node.solicitation.send();
    await air.until(phone.node.proxyClient.connect());
    assert.deepEqual(await during(air, heard, 2), []);
    await air.until(phone.onOff.set(3, { on: true }));
    assert.equal(far.led.on, true);
    await air.run({ seconds: 10 });
    phone.node.proxyClient.disconnect();
    assert.equal(distinct(await during(air, heard, 6), "data").length, 1, "the solicited subnet");
    assert.deepEqual(await during(air, heard, 6), []);

    await solicit();
    const [{ address }] = await during(air, heard, 1);
    const client = new RawClient(air);
    await client.connect({ controller: { address: fromHex(address) } });
    assert.deepEqual(
      client.values.map((value) => value.slice(0, 4)),
      ["0102", "0102"],
    );
  });

  it("advertises only the subnet of the solicitation, also under a new key", async () => {
    const { air, lamp, phone, solicit } = setUp();
    for (const { node } of [lamp, phone]) {
      node.subnets.add(1, filled(7));
      node.subnets.update(1, filled(8));
    }
    phone.node.subnets.setPhase(1, 2);
    await solicit(phone, 1);
    const connect = (netKeyIndex) =>
      air.until(phone.node.proxyClient.connect({ netKeyIndex, timeoutMs: 2000 }));
    await assert.rejects(connect(0), { code: "timeout" });
    await connect(1);
  });

  it("does not wake with a state of 0, or beside a public proxy", async () => {
    const { air, lamp, heard, sent, solicit, wakes, replay } = setUp();
    lamp.node.onDemandProxy.setSeconds(0);
    await solicit();
    assert.equal(await wakes(), false);
    lamp.node.onDemandProxy.setSeconds(5);
    lamp.node.gattProxy.setEnabled(true);
    await solicit();
    assert.deepEqual(distinct(await during(air, heard, 2), "kind"), ["network ID"]);
    lamp.node.gattProxy.setEnabled(false);
    lamp.restart();
    replay(sent.at(-1));
    assert.equal(await wakes(), false);
  });

  it("refuses old solicitations after both sides restart, until the source is cleared", async () => {
    const { lamp, phone, sent, solicit, wakes, replay } = setUp();
    await solicit();
    await solicit();
    lamp.restart();
    phone.restart();
    const [first, second] = [sent[0], sent.at(-1)];
    [first, second].forEach(replay);
    assert.equal(await wakes(), false);
    assert.equal(lamp.node.counters.replayed, 2);
    await solicit();
    assert.equal(await wakes(), true);
    lamp.node.onDemandProxy.clearReplayEntries(1);
    lamp.restart();
    replay(first);
    assert.equal(await wakes(), true);
  });

  it("drops new sources when its list is full, and serves the known ones", async () => {
    const { air, lamp, solicit, wakes } = setUp({ replayEntries: 1 });
    await solicit();
    await wakes();
    await solicit(addPrivatePhone(air, 9));
    assert.deepEqual([await wakes(), lamp.node.counters.replayListFull], [false, 1]);
    await solicit();
    assert.equal(await wakes(), true);
  });

  it("ignores a solicitation that it cannot store", async () => {
    const { lamp, solicit, wakes } = setUp();
    lamp.flash.failing = true;
    await solicit();
    assert.deepEqual([await wakes(), lamp.errors.length], [false, 1]);
  });

  it("takes no PDU with a changed bit, and the good one after them all", async () => {
    const { air, lamp, sent, solicit, wakes, replay } = setUp();
    lamp.powerOff();
    await solicit();
    lamp.powerOn();
    const good = fromHex(sent[0].data);
    for (let bit = 9 * 8; bit < good.length * 8; bit++) {
      air.inject(good.with(bit >> 3, good[bit >> 3] ^ (1 << (bit % 8))));
    }
    assert.equal(await wakes(), false);
    replay(sent[0]);
    assert.deepEqual([await wakes(), lamp.errors], [true, []]);
  });
});

describe("a node that solicits", () => {
  it("sends each PDU from a new address, as often as its Network Transmit state says", async () => {
    const { sent, solicit } = setUp();
    await solicit();
    await solicit();
    assert.deepEqual([sent.length, distinct(sent, "address").length], [6, 2]);
  });

  it("sends no number that it has not stored, and stops at the last", async () => {
    const { phone, sent, solicit } = setUp();
    phone.flash.failing = true;
    await assert.rejects(solicit(), { code: "storage" });
    assert.deepEqual(sent, []);
    phone.flash.failing = false;
    phone.flash.set("solicit.seq", withChecksum(fromHex("01 fffffe")));
    phone.restart();
    await solicit();
    await assert.rejects(solicit(), { code: "sequence-exhausted" });
  });

  it("says why it cannot", async () => {
    const { air, phone, solicit } = setUp();
    await assert.rejects(solicit(phone, 5), { code: "no-key" });
    const first = phone.node.solicitation.send();
    await assert.rejects(phone.node.solicitation.send(), { code: "busy" });
    phone.node.suspend();
    await assert.rejects(first, { code: "not-running" });
    await assert.rejects(solicit(), { code: "not-running" });
    phone.node.resume();
    await solicit();
    const last = phone.node.solicitation.send();
    phone.node.reset();
    await assert.rejects(air.until(last), { code: "not-running" });
  });
});
