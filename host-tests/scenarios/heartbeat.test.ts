import assert from "node:assert/strict";
import { ConfigurationClient, FeatureBit, relay } from "xs-mesh";
import { Forger } from "../support/forger.ts";
import { deviceKeyOf, filled, join, network } from "../support/network.ts";

const publication = {
  destination: 0xc000,
  count: 3,
  periodLog: 2,
  ttl: 6,
  features: 0,
  netKeyIndex: 0,
};

describe("heartbeats", () => {
  it("are counted with their hops until the subscription ends", async () => {
    const { air, controller, lamp } = network({ relays: 2 });
    const subscription = controller.node.heartbeatSubscription;
    const events = [];
    subscription.onHeartbeat.listen(({ source, hops }) => events.push([source, hops]));
    subscription.onEnd.listen((result) => events.push(result));
    subscription.set(2, 0xc000, 5);
    lamp.node.heartbeatPublication.set({ ...publication, count: 8 });
    await air.run({ seconds: 20 });
    const result = {
      source: 2,
      destination: 0xc000,
      periodSeconds: 0,
      count: 3,
      minHops: 3,
      maxHops: 3,
    };
    assert.deepEqual(events, [[2, 3], [2, 3], [2, 3], result]);
  });

  it("have the specification's octets, period and count", async () => {
    const { air, lamp } = network({ lamp: { features: [relay()] } });
    const forger = new Forger(air);
    lamp.node.heartbeatPublication.set(publication);
    await air.run({ seconds: 20 });
    assert.deepEqual(
      forger.heard.map(({ control, ttl, transport, timesMs }) => [
        control,
        ttl,
        [...transport],
        Math.round(timesMs[0] / 1000),
      ]),
      [0, 2, 4].map((second) => [true, 6, [0x0a, 6, 0, 1], second]),
    );
  });

  it("do not overtake the reply that confirms them when that loses its first copies", async () => {
    const models = () => ({ client: new ConfigurationClient() });
    const { air, controller, lamp } = network({ controller: { models } });
    controller.node.deviceKeys.add(2, deviceKeyOf(2));
    controller.node.heartbeatSubscription.set(2, 0xc000, 60);
    const forger = new Forger(air);
    air.drop = ({ sender, data }) =>
      sender === lamp &&
      forger.heard.some(
        (pdu) => pdu.bytes === String(data) && !pdu.control && pdu.timesMs.length < 3,
      );
    const parameters = { ...publication, countLog: 1 };
    await air.until(controller.client.heartbeatPublicationSet(2, parameters, { retries: 0 }));
    await air.run({ seconds: 1 });
    assert.equal(controller.node.heartbeatSubscription.get().count, 1);
  });

  it("are triggered by a chosen feature's change, without using up the count", async () => {
    const { air, controller, lamp } = network({ lamp: { features: [relay()] } });
    const features = [];
    controller.node.heartbeatSubscription.onHeartbeat.listen((beat) =>
      features.push(beat.features),
    );
    controller.node.heartbeatSubscription.set(2, 1, 60);
    for (const [trigger, enabled] of [
      [FeatureBit.Friend, false],
      [FeatureBit.Relay, true],
      [FeatureBit.Relay, true],
      [FeatureBit.Relay, false],
    ]) {
      lamp.node.heartbeatPublication.set({
        ...publication,
        destination: 1,
        periodLog: 0,
        features: trigger,
      });
      lamp.node.relay.set(enabled);
      await air.run({ seconds: 1 });
    }
    assert.deepEqual([features, lamp.node.heartbeatPublication.get().count], [[1, 0], 3]);
  });

  it("wait for a suspended node to resume", async () => {
    const { air, lamp } = network();
    const forger = new Forger(air);
    lamp.node.suspend();
    lamp.node.heartbeatPublication.set(publication);
    await air.run({ seconds: 20 });
    lamp.node.resume();
    await air.run({ seconds: 20 });
    assert.equal(forger.heard.length, 3);
  });

  it("leave no group behind when the app renews the subscription as it ends", async () => {
    for (const end of [
      ({ node }) => node.heartbeatSubscription.set(0, 0, 0),
      (lamp) => (lamp.node.reset(), join(lamp, 2)),
    ]) {
      const { air, lamp } = network();
      const subscription = lamp.node.heartbeatSubscription;
      subscription.onEnd.listen(() => subscription.set(1, 0xc000, 60));
      subscription.set(1, 0xc000, 60);
      end(lamp);
      await new Forger(air).access([0x70], { destination: 0xc000 });
      assert.deepEqual([lamp.inbox.length, subscription.get().periodSeconds], [0, 0]);
    }
  });

  it("go on after a restart if they have no end, and stop with their subnet", async () => {
    const { air, lamp } = network();
    const forger = new Forger(air, { netKey: filled(5) });
    lamp.node.subnets.add(1, filled(5));
    lamp.node.heartbeatPublication.set({ ...publication, count: 0xffff, netKeyIndex: 1 });
    lamp.restart();
    await air.run({ seconds: 3 });
    lamp.node.subnets.delete(1);
    await air.run({ seconds: 10 });
    assert.deepEqual(
      [forger.heard.length, lamp.node.heartbeatPublication.get().destination],
      [2, 0],
    );
  });
});
