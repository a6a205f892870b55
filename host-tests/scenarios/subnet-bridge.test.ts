import assert from "node:assert/strict";
import {
  BridgeConfigurationClient,
  BridgeConfigurationServer,
  friend,
  GenericOnOffClient,
  GenericOnOffServer,
  lowPower,
  relay,
  subnetBridge,
} from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { Forger } from "../support/forger.ts";
import { befriend } from "../support/friendship.ts";
import { addLamp, addNode, deviceKeyOf, filled } from "../support/network.ts";

const [CONTROLLER, LAMP, BRIDGE, STRANGER] = [1, 2, 3, 0x0700];
const GROUP = 0xc001;
const SECOND_KEY = filled(0x5e);
const SECOND_SUBNET = { netKey: SECOND_KEY, netKeyIndex: 1 };
const at = (x) => ({ x, y: 0 });
const entry = (address1, address2, directions = 1, netKeyIndex2 = 1) => ({
  directions,
  netKeyIndex1: 0,
  netKeyIndex2,
  address1,
  address2,
});

/** A controller in subnet 0, a lamp in subnet 1, and an enabled bridge with these entries. */
function bridged(entries, { features = [], lamp: lampOptions, ...airOptions } = {}) {
  const air = new Air({ seed: 1, range: 30, collisions: false, ...airOptions });
  const controller = addNode(air, CONTROLLER, {
    models: () => ({ onOff: new GenericOnOffClient(), bridge: new BridgeConfigurationClient() }),
  });
  const lamp = addLamp(air, LAMP, { data: SECOND_SUBNET, position: at(20), ...lampOptions });
  const bridge = addNode(air, BRIDGE, {
    models: () => ({ server: new BridgeConfigurationServer(), onOff: new GenericOnOffServer() }),
    features: [subnetBridge(), ...features],
    position: at(10),
  });
  bridge.node.subnets.add(1, SECOND_KEY);
  bridge.node.subnetBridge.setEnabled(entries.length > 0);
  for (const each of entries) bridge.node.subnetBridge.add(each);
  const toggle = async () => {
    const on = !lamp.led.on;
    assert.equal((await air.until(controller.onOff.set(LAMP, { on }))).on, on);
    assert.equal(lamp.led.on, on);
  };
  const first = new Forger(air);
  const second = new Forger(air, { netKey: SECOND_KEY, source: 0x0701 });
  return { air, controller, lamp, bridge, toggle, first, second };
}

describe("a subnet bridge", () => {
  it("carries traffic once it is configured, through a restart, Key Refresh and IV Update", async () => {
    const { air, controller, lamp, bridge, toggle } = bridged([], { collisions: true, loss: 0.1 });
    controller.node.deviceKeys.add(BRIDGE, deviceKeyOf(BRIDGE));
    await air.until(controller.bridge.bridgingTableAdd(BRIDGE, entry(CONTROLLER, LAMP, 2)));
    await assert.rejects(toggle(), { code: "timeout" });
    await air.until(controller.bridge.subnetBridgeSet(BRIDGE, true));
    await toggle();
    bridge.restart();
    await toggle();

    for (const [index, member] of [
      [1, lamp],
      [0, controller],
    ]) {
      const steps = [
        (subnets) => subnets.update(index, filled(0x70 + index)),
        (subnets) => subnets.setPhase(index, 2),
        (subnets) => subnets.setPhase(index, 3),
      ];
      for (const step of steps) {
        for (const { node } of [bridge, member]) {
          assert.equal(step(node.subnets), 0);
          await toggle();
        }
      }
    }

    const nodes = [controller, bridge, lamp].map(({ node }) => node);
    for (const { iv } of nodes) iv.testMode = true;
    for (const updating of [true, false]) {
      if (updating) controller.node.iv.beginUpdate();
      else controller.node.iv.endUpdate();
      await toggle();
      await air.until(() => nodes.every(({ iv }) => iv.index === 1 && iv.updating === updating), {
        seconds: 1200,
      });
      await toggle();
    }
    assert.deepEqual(bridge.errors, []);
  });

  it("changes only the key and the TTL, and sends as Network Transmit says", async () => {
    const { air, bridge, first, second } = bridged([entry(STRANGER, 9)]);
    bridge.node.setNetworkTransmit({ count: 4, intervalSteps: 1 });
    await first.send([0x0a, 1, 2, 3], { destination: 9, ttl: 6, seq: 77, control: true });
    await air.run({ seconds: 1 });
    const [{ source, destination, ttl, seq, control, transport, timesMs }, ...more] = second.heard;
    assert.deepEqual(
      [source, destination, ttl, seq, control, [...transport], timesMs.length],
      [STRANGER, 9, 5, 77, true, [0x0a, 1, 2, 3], 5],
    );
    assert.deepEqual([more, first.heard], [[], []]);
  });

  it("passes only what an entry allows", async () => {
    const { air, first, second } = bridged([entry(STRANGER, 9), entry(10, 11, 2)]);
    const payload = [0x82, 0x01];
    await first.access(payload, { destination: 8 });
    await first.access(payload, { destination: 9, source: 0x0702 });
    await first.access(payload, { destination: 9, ttl: 1 });
    await first.access(payload, { destination: 10, source: 11 });
    await second.access(payload, { destination: STRANGER, source: 9 });
    await second.access(payload, { destination: 11, source: 10 });
    await second.access(payload, { destination: 10, source: 11 });
    await air.run({ seconds: 1 });
    assert.deepEqual(second.heard, []);
    assert.deepEqual(
      first.heard.map(({ source, destination }) => [source, destination]),
      [[11, 10]],
    );
  });

  it("passes a group message to each subnet with an entry, and to its own models", async () => {
    const { air, controller, lamp, bridge } = bridged([entry(CONTROLLER, GROUP)]);
    const third = addLamp(air, 4, { data: { netKey: filled(0x33), netKeyIndex: 2 } });
    bridge.node.subnets.add(2, filled(0x33));
    bridge.node.subnetBridge.add(entry(CONTROLLER, GROUP, 1, 2));
    for (const each of [lamp, third, bridge]) each.onOff.subscriptions.add(GROUP);
    controller.onOff.setUnacknowledged(GROUP, { on: true });
    await air.run({ seconds: 1 });
    assert.deepEqual([lamp.onOff.on, third.onOff.on, bridge.onOff.on], [true, true, true]);
  });

  it("carries a segmented message and its acknowledgment", async () => {
    const { air, controller, lamp } = bridged([entry(CONTROLLER, LAMP, 2)], { loss: 0.1 });
    await air.until(controller.node.send(LAMP, filled(0x7e, 200), { appKeyIndex: 0 }));
    assert.deepEqual(
      lamp.inbox.map(({ payload }) => payload),
      [filled(0x7e, 200)],
    );
  });

  it("does not pass a replay, also after a restart", async () => {
    const { air, bridge, first, second } = bridged([entry(STRANGER, 9)]);
    const send = (seq) => first.access([0x82, 0x01], { destination: 9, seq });
    await send(50);
    await send(49);
    await air.run({ seconds: 601 });
    bridge.restart();
    await send(50);
    await send(51);
    await air.run({ seconds: 1 });
    assert.deepEqual(
      second.heard.map(({ seq, timesMs }) => [seq, timesMs.length]),
      [
        [50, 3],
        [51, 3],
      ],
    );
  });

  it("has room in its replay list however often the table changes", async () => {
    const { air, bridge, first, second } = bridged([entry(STRANGER, 9)]);
    await first.access([0x82, 0x01], { destination: 9, seq: 50 });
    for (let source = 0x100; source < 0x128; source++) {
      bridge.node.subnetBridge.add(entry(source, 9));
      await first.access([0x82, 0x01], { destination: 9, source });
      await air.run({ ms: 200 });
      bridge.node.subnetBridge.remove(entry(source, 9));
    }
    await first.access([0x82, 0x01], { destination: 9, seq: 49 });
    await air.run({ seconds: 1 });
    assert.equal(second.heard.length, 41);
  });

  it("is relayed onwards by a node that has heard the original, and does not relay the echo", async () => {
    const { air, bridge, toggle, second } = bridged([entry(CONTROLLER, LAMP, 2)], {
      features: [relay()],
      lamp: { position: at(50) },
    });
    addNode(air, 5, { features: [relay()], position: at(25) }).node.subnets.add(1, SECOND_KEY);
    await toggle();
    const sent = second.heard.filter(
      ({ sender, source }) => sender === bridge && source === CONTROLLER,
    );
    assert.equal(sent.length, 1);
  });

  it("serves its own Low Power node in the other subnet", async () => {
    const { air, lamp, toggle } = bridged([entry(CONTROLLER, LAMP, 2)], {
      features: [friend()],
      lamp: { features: [lowPower({ pollIntervalMs: 1000 })] },
    });
    await befriend(air, lamp);
    await toggle();
  });
});
