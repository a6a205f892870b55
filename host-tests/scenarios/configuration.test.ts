import assert from "node:assert/strict";
import { ConfigurationClient, GenericOnOffClient, Status } from "xs-mesh";
import { deviceKeyOf, filled, network } from "../support/network.ts";

const GROUP = 0xc001;
const ON_OFF_SERVER = { id: 0x1000 };

function setUp(options = {}) {
  const models = () => ({ config: new ConfigurationClient(), onOff: new GenericOnOffClient() });
  const parts = network({ ...options, controller: { models } });
  parts.controller.node.deviceKeys.add(2, deviceKeyOf(2));
  return { ...parts, config: parts.controller.config };
}

describe("Configuring a network", () => {
  it("gives a lamp a key, a label and a publication across relays, under loss", async () => {
    const { air, controller, config, lamp } = setUp({ relays: 2, loss: 0.1 });
    const label = filled(0x4c);
    const heard = [];
    controller.onOff.onStatus.listen(({ status, context }) =>
      heard.push([context.destination, status.on]),
    );
    const configure = async () => {
      const { elements } = await config.compositionDataGet(2);
      assert.deepEqual(elements[0].models, [{ id: 0 }, { id: 2 }, ON_OFF_SERVER]);
      for (const [address, model] of [
        [1, controller.onOff],
        [2, ON_OFF_SERVER],
      ]) {
        await config.appKeyAdd(address, 0, 5, filled(5));
        await config.modelAppBind(address, model, 5);
      }
      await config.modelSubscriptionAdd(1, controller.onOff, GROUP);
      await config.modelSubscriptionAdd(2, ON_OFF_SERVER, label);
      await config.modelPublicationSet(2, ON_OFF_SERVER, { destination: GROUP, appKeyIndex: 5 });
    };
    await air.until(configure(), { seconds: 120 });

    lamp.restart();
    controller.onOff.setUnacknowledged(label, { on: true }, { appKeyIndex: 5 });
    await air.run({ seconds: 2 });
    assert.equal(lamp.led.on, true);
    assert.deepEqual(heard, [[GROUP, true]]);
  });

  it("gives each of several open requests its own result", async () => {
    const { air, config, lamp } = setUp({ loss: 0.1 });
    const results = await air.until(
      Promise.allSettled([
        config.appKeyAdd(2, 0, 1, filled(1)),
        config.appKeyAdd(2, 0, 0, filled(1)),
        config.modelSubscriptionAdd(2, { id: 0x1234 }, GROUP),
        config.modelSubscriptionAdd(2, ON_OFF_SERVER, GROUP),
        config.defaultTtlSet(2, 9),
        config.defaultTtlSet(1, 4),
      ]),
    );
    assert.deepEqual(
      results.map(({ value, reason }) => reason?.statusName ?? reason ?? value),
      [undefined, "KeyIndexAlreadyStored", "InvalidModel", undefined, 9, 4],
    );
    assert.deepEqual(lamp.node.appKeys.list(), [0, 1]);
  });

  it("refreshes the keys that carry the configuration itself", async () => {
    const { air, controller, config, lamp } = setUp();
    const refresh = async () => {
      for (const address of [1, 2]) {
        await config.netKeyUpdate(address, 0, filled(0x77));
        await config.appKeyUpdate(address, 0, 0, filled(0x78));
      }
      for (const [transition, phase] of [
        [2, 2],
        [3, 0],
      ]) {
        for (const address of [2, 1]) {
          assert.equal(await config.keyRefreshPhaseSet(address, 0, transition), phase);
        }
      }
      await controller.onOff.set(2, { on: true });
    };
    await air.until(refresh());
    assert.equal(lamp.led.on, true);
    assert.equal(lamp.node.subnets.add(0, filled(0x77)), Status.Success);
    assert.equal(lamp.node.appKeys.add(0, 0, filled(0x78)), Status.Success);
  });

  for (const [name, address] of [
    ["another node", 2],
    ["its own node", 1],
  ]) {
    it(`hears the reply when it resets ${name}`, async () => {
      const { air, controller, config, lamp } = setUp();
      await air.until(config.nodeReset(address));
      await air.run({ seconds: 1 });
      assert.deepEqual(
        [controller.node.isProvisioned, lamp.node.isProvisioned],
        [address !== 1, address !== 2],
      );
    });
  }
});
