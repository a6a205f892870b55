import assert from "node:assert/strict";
import { Status } from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { Forger } from "../support/forger.ts";
import { addLamp, addNode, filled, network } from "../support/network.ts";

const PING = Uint8Array.of(0x70, 1);
const KEY = { appKeyIndex: 0 };
const stateOf = ({ node }) => [node.iv.index, node.iv.updating];

/** One node that sends no beacons, so that days pass quickly. */
function lone(data = {}) {
  const air = new Air({ collisions: false });
  const lamp = addLamp(air, 2, { data: { ivIndex: 10, ...data } });
  lamp.node.beacons.setEnabled(false);
  return { air, lamp, forger: new Forger(air, { ivIndex: 10 }) };
}

describe("secure network beacons", () => {
  async function beaconsIn(nodes, minutes) {
    const air = new Air();
    for (let address = 1; address <= nodes; address++)
      addNode(air, address, { position: { x: address, y: 0 } });
    await air.run({ minutes: 2 });
    let count = 0;
    air.listen(({ data }) => (count += data[1] === 0x2b ? 1 : 0));
    await air.run({ minutes });
    return count;
  }

  it("go out every 10 s from a node that is alone", async () => {
    assert.ok(Math.abs((await beaconsIn(1, 10)) - 60) <= 1);
  });

  it("back off among many nodes", async () => {
    const count = await beaconsIn(16, 10);
    assert.ok(count >= 60 && count <= 240, `${count} beacons, where no back-off gives 960`);
  });
});

describe("IV Update", () => {
  it("waits 96 hours in each state, and counts them across restarts", async () => {
    const { air, lamp } = lone();
    for (const hours of [50, 45]) {
      await air.run({ hours });
      lamp.restart();
    }
    assert.equal(lamp.node.iv.beginUpdate(), Status.TemporarilyUnableToChangeState);
    await air.run({ hours: 1 });
    assert.equal(lamp.node.iv.beginUpdate(), Status.Success);
    await air.run({ hours: 95 });
    lamp.restart();
    assert.equal(lamp.node.iv.endUpdate(), Status.TemporarilyUnableToChangeState);
    assert.deepEqual(stateOf(lamp), [11, true]);
    await air.run({ hours: 1 });
    assert.deepEqual(stateOf(lamp), [11, false]);
  });

  it("begins when sequence numbers run low, and starts them over at its end", async () => {
    const { air, lamp, forger } = lone({ sequenceNumber: 0xffffff });
    forger.ivIndex = 11;
    await air.until(lamp.node.send(9, PING, KEY));
    await assert.rejects(air.until(lamp.node.send(9, PING, KEY)), { code: "sequence-exhausted" });
    await air.run({ hours: 96 });
    assert.deepEqual(stateOf(lamp), [11, true]);
    await air.run({ hours: 96 });
    await air.until(lamp.node.send(9, PING, KEY));
    assert.deepEqual(
      forger.heard.map(({ ivIndex, seq }) => [ivIndex, seq]),
      [
        [10, 0xffffff],
        [11, 0],
      ],
    );
  });

  it("spreads over relays to nodes that have just been provisioned, and traffic goes on", async () => {
    const { air, controller, lamp } = network({ relays: 2 });
    controller.node.iv.testMode = true;
    for (const [step, state] of [
      ["beginUpdate", [1, true]],
      ["endUpdate", [1, false]],
    ]) {
      await air.until(controller.onOff.get(2));
      assert.equal(controller.node.iv[step](), Status.Success);
      await air.until(controller.onOff.get(2));
      await air.run({ seconds: 30 });
      assert.deepEqual(stateOf(lamp), state);
    }
    assert.equal((await air.until(controller.onOff.set(2, { on: true }))).on, true);
  });

  it("does not start over on an old beacon", async () => {
    const { lamp, forger } = lone();
    lamp.node.iv.testMode = true;
    await forger.beacon({ ivIndex: 11, ivUpdate: true });
    await forger.beacon({ ivIndex: 10 });
    assert.deepEqual(stateOf(lamp), [11, true]);
    await forger.beacon({ ivIndex: 11 });
    await forger.beacon({ ivIndex: 11, ivUpdate: true });
    assert.deepEqual(stateOf(lamp), [11, false]);
  });

  it("does not follow the end of an update before 96 hours, unless it joined during it", async () => {
    const { air, lamp, forger } = lone();
    await air.run({ hours: 96 });
    await forger.beacon({ ivIndex: 11, ivUpdate: true });
    const joiner = addLamp(air, 3, { data: { ivIndex: 11, ivUpdate: true } });
    await air.run({ ms: 10 });
    await forger.beacon({ ivIndex: 11 });
    assert.deepEqual(
      [stateOf(lamp), stateOf(joiner)],
      [
        [11, true],
        [11, false],
      ],
    );
  });

  it("does not end under a segmented message", async () => {
    const { air, lamp, forger } = lone({ ivUpdate: true });
    const sent = lamp.node.send(9, filled(1, 30), KEY);
    await forger.beacon({ ivIndex: 10 });
    assert.deepEqual(stateOf(lamp), [10, true]);
    await assert.rejects(air.until(sent), { code: "timeout" });
    assert.deepEqual(stateOf(lamp), [10, false]);
    assert.deepEqual([...new Set(forger.heard.map(({ ivIndex }) => ivIndex))], [9]);
  });

  it("ends although segmented messages overlap without a pause", async () => {
    const { air, lamp, forger } = lone({ ivUpdate: true });
    let sent = 0;
    const repeat = (group, length) =>
      lamp.node.send(group, filled(1, length), KEY).then(() => (sent++, repeat(group, length)));
    repeat(0xc000, 20);
    repeat(0xc001, 50);
    await forger.beacon({ ivIndex: 10 });
    await air.run({ seconds: 10 });
    assert.deepEqual(stateOf(lamp), [10, false]);
    assert.ok(sent > 10, `${sent} messages`);
  });

  it("counts the time for which the node is suspended", async () => {
    const { air, lamp } = lone();
    for (let count = 0; count < 96; count++) {
      lamp.node.suspend();
      await air.run({ minutes: 59 });
      lamp.node.resume();
      await air.run({ minutes: 1 });
    }
    assert.equal(lamp.node.iv.beginUpdate(), Status.Success);
  });

  it("leaves nothing stored after a reset in the middle of a step", async () => {
    const heldUp = lone({ ivUpdate: true });
    heldUp.lamp.node.send(9, filled(1, 30), KEY);
    await heldUp.forger.beacon({ ivIndex: 10 });
    heldUp.lamp.node.reset();

    const runningLow = lone({ sequenceNumber: 0x800000 });
    runningLow.lamp.node.iv.testMode = true;
    runningLow.lamp.node.iv.onChange.listen(() => runningLow.lamp.node.reset());
    runningLow.lamp.node.send(9, PING, KEY);

    const refreshed = lone({ keyRefresh: true });
    refreshed.lamp.node.subnets.onChange.listen(() => refreshed.lamp.node.reset());
    await refreshed.forger.beacon();

    const left = [];
    for (const { air, lamp } of [heldUp, runningLow, refreshed]) {
      await air.run({ minutes: 61 });
      left.push(lamp.flash.names());
    }
    assert.deepEqual(left, [[], [], []]);
  });

  it("cannot be begun or led from a secondary subnet", async () => {
    const { air, lamp } = lone();
    lamp.node.subnets.add(1, filled(7));
    await new Forger(air, { netKey: filled(7) }).beacon({ ivIndex: 11, ivUpdate: true });
    assert.deepEqual(stateOf(lamp), [10, false]);

    const guest = lone({ netKeyIndex: 1 });
    guest.lamp.node.iv.testMode = true;
    assert.equal(guest.lamp.node.iv.beginUpdate(), Status.CannotUpdate);
    await guest.forger.beacon({ ivIndex: 11, ivUpdate: true });
    assert.deepEqual(stateOf(guest.lamp), [11, true]);
  });
});

describe("IV Index Recovery", () => {
  it("catches up by at most 42, and again only after 192 hours", async () => {
    const { air, lamp, forger } = lone({ sequenceNumber: 500 });
    await forger.beacon({ ivIndex: 53 });
    assert.deepEqual(stateOf(lamp), [10, false]);
    await forger.beacon({ ivIndex: 52 });
    forger.ivIndex = 52;
    await air.until(lamp.node.send(9, PING, KEY));
    assert.deepEqual(
      forger.heard.map(({ ivIndex, seq }) => [ivIndex, seq]),
      [[52, 0]],
    );

    await air.run({ hours: 191 });
    await forger.beacon({ ivIndex: 53 });
    assert.deepEqual(stateOf(lamp), [52, false]);
    await air.run({ hours: 1 });
    await forger.beacon({ ivIndex: 53 });
    assert.deepEqual(stateOf(lamp), [53, false]);
  });

  it("works again after a power cut, whose length the node cannot know", async () => {
    const { air, lamp, forger } = lone();
    await forger.beacon({ ivIndex: 12 });
    lamp.powerOff();
    await air.run({ hours: 400 });
    lamp.powerOn();
    await air.run({ ms: 10 });
    await forger.beacon({ ivIndex: 14 });
    assert.deepEqual(stateOf(lamp), [14, false]);
  });

  it("does not take a PDU for the one that had its number two IV Indexes before", async () => {
    const { lamp, forger } = lone({ ivIndex: 0x7fffffff });
    for (forger.ivIndex of [0x7fffffff, 0x80000001]) {
      await forger.beacon();
      await forger.access(PING, { destination: 2, seq: 0 });
    }
    assert.equal(lamp.inbox.length, 2);
  });
});

describe("Key Refresh", () => {
  const NEW_NET_KEY = filled(0xe1);
  const NEW_APP_KEY = filled(0xe2);
  const distribute = ({ node }) => {
    assert.equal(node.subnets.update(0, NEW_NET_KEY), Status.Success);
    assert.equal(node.appKeys.update(0, 0, NEW_APP_KEY), Status.Success);
  };

  it("sends with and takes the right keys in each phase, across restarts", async () => {
    const { air, lamp, forger } = lone();
    const renewed = new Forger(air, {
      source: 0x701,
      netKey: NEW_NET_KEY,
      appKey: NEW_APP_KEY,
      ivIndex: 10,
    });
    async function keysInUse() {
      lamp.restart();
      await air.until(lamp.node.send(9, PING, KEY));
      const sendsNew = renewed.heard.splice(0).length > 0;
      for (const each of [forger, renewed]) await each.access(PING, { destination: 2 });
      return [sendsNew, lamp.inbox.splice(0).map(({ context }) => context.source)];
    }
    assert.deepEqual(await keysInUse(), [false, [0x700]]);
    distribute(lamp);
    await forger.beacon({ keyRefresh: true });
    assert.deepEqual(await keysInUse(), [false, [0x700, 0x701]]);
    await renewed.beacon({ keyRefresh: true });
    await forger.beacon({ keyRefresh: false });
    assert.deepEqual(await keysInUse(), [true, [0x700, 0x701]]);
    await renewed.beacon({ keyRefresh: false });
    await renewed.beacon({ keyRefresh: true });
    assert.deepEqual(await keysInUse(), [true, [0x701]]);
    assert.equal(lamp.node.subnets.phase(0), 0);
  });

  it("spreads by beacons, and shuts out a node that did not get the keys", async () => {
    const { air, controller, lamp, relays } = network({ relays: 2 });
    const removed = addLamp(air, 3, { position: { x: 3, y: 3 } });
    [controller, lamp, ...relays].forEach(distribute);
    for (const [transition, phase] of [
      [2, 2],
      [3, 0],
    ]) {
      controller.node.subnets.setPhase(0, transition);
      await air.until(controller.onOff.get(2));
      await air.run({ seconds: 30 });
      assert.equal(lamp.node.subnets.phase(0), phase);
    }
    await air.until(controller.onOff.get(2));
    await assert.rejects(air.until(controller.onOff.get(removed.address)), { code: "timeout" });
  });

  it("skips phase 2 on a beacon of the new key without the flag", async () => {
    const { air, lamp } = lone();
    distribute(lamp);
    await new Forger(air, { netKey: NEW_NET_KEY, ivIndex: 10 }).beacon();
    assert.equal(lamp.node.subnets.phase(0), 0);
    assert.equal(lamp.node.subnets.add(0, NEW_NET_KEY), Status.Success);
  });

  it("ignores a beacon with the flag once the old keys are revoked", async () => {
    const { lamp, forger } = lone();
    await forger.beacon({ ivIndex: 12, keyRefresh: true });
    assert.deepEqual(stateOf(lamp), [10, false]);
  });

  it("is finished by a node that joined in phase 2", async () => {
    const { lamp, forger } = lone({ keyRefresh: true });
    assert.equal(lamp.node.subnets.phase(0), 2);
    await forger.beacon();
    await forger.access(PING, { destination: 2 });
    assert.deepEqual([lamp.node.subnets.phase(0), lamp.inbox.length], [0, 1]);
  });
});
