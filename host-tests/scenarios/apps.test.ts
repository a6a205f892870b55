import assert from "node:assert/strict";
import * as mesh from "xs-mesh";
import occupancyLight from "../../examples/occupancy-light.ts";
import tunableWhiteOnLed, { tunableWhite } from "../../examples/tunable-white.ts";
import pressCounter, { PressCountGet, PressCountStatus } from "../../examples/vendor-model.ts";
import light from "../../firmware/apps/light.ts";
import relay from "../../firmware/apps/relay.ts";
import sensor from "../../firmware/apps/sensor.ts";
import wallSwitch from "../../firmware/apps/switch.ts";
import { Air } from "../../host/simulator/index.ts";
import { addNode, deviceKeyOf, join } from "../support/network.ts";

const GROUP = 0xc000;
const modelOf = ({ node }, id) => node.elements[0].models.find((model) => model.id === id);

function room(clients = {}) {
  const air = new Air();
  const models = () =>
    Object.fromEntries(Object.entries(clients).map(([name, Client]) => [name, new Client()]));
  let count = 0;
  const add = (app, address) => join(air.add(app, { position: { x: ++count, y: 0 } }), address);
  return { air, add, controller: addNode(air, 1, { models }) };
}

async function press(air, device, ms = 100) {
  device.button.press();
  await air.run({ ms });
  device.button.release();
  await air.run({ ms: 800 });
}

describe("the built-in apps", () => {
  it("light: dims its LED, recalls a scene, and is a relay, proxy and friend", async () => {
    const { air, add, controller } = room({
      lightness: mesh.LightLightnessClient,
      scene: mesh.SceneClient,
    });
    const lamp = add(light, 2);
    await air.until(controller.lightness.set(2, { lightness: 0x8000 }));
    await air.until(controller.scene.store(2, { sceneNumber: 7 }));
    await air.until(controller.lightness.set(2, { lightness: 0 }));
    assert.equal(lamp.led.on, false);
    await air.until(controller.scene.recall(2, { sceneNumber: 7 }));
    assert.equal(lamp.led.level.toFixed(3), "0.250");
    assert.deepEqual(
      [lamp, add(relay, 3)].map(({ node }) => node.composition.features),
      [7, 7],
    );
  });

  it("switch: toggles on a press, dims on a hold, and sleeps with the light as its friend", async () => {
    const { air, add } = room();
    const [lamp, button] = [add(light, 2), add(wallSwitch, 3)];
    for (const id of [0x1000, 0x1002]) modelOf(lamp, id).subscriptions.add(GROUP);
    for (const id of [0x1001, 0x1003])
      modelOf(button, id).publication.set({ destination: GROUP, appKeyIndex: 0 });
    await air.run({ seconds: 30 });
    assert.equal(button.node.lowPower.friendAddress, 2);

    await press(air, button);
    assert.equal(lamp.led.level, 1);
    await press(air, button, 2500);
    const dimmed = lamp.led.level;
    await air.run({ seconds: 2 });
    assert.ok(dimmed > 0.2 && dimmed < 0.3 && lamp.led.level === dimmed, `${dimmed}`);
    await press(air, button, 1500);
    assert.ok(lamp.led.level > 0.5 && lamp.led.level < 0.65, `${lamp.led.level}`);
    await press(air, button);
    assert.deepEqual([lamp.led.on, lamp.errors, button.errors], [false, [], []]);
  });

  it("switch: gets a press through when all transmissions of its message are lost", async () => {
    const { air, add } = room();
    const [lamp, button] = [add(light, 2), add(wallSwitch, 3)];
    modelOf(lamp, 0x1000).subscriptions.add(GROUP);
    modelOf(button, 0x1001).publication.set({ destination: GROUP, appKeyIndex: 0 });
    await air.run({ seconds: 5 });
    const payloads = [];
    lamp.node.onMessage.listen(({ payload }) => payloads.push(String(payload)));
    await press(air, button);
    await air.run({ seconds: 1 });
    assert.deepEqual([lamp.led.on, payloads], [true, [payloads[0], payloads[0]]]);

    const deafUntil = air.now + 90;
    air.drop = ({ sender }) => sender === button && air.now < deafUntil;
    button.button.press();
    button.button.release();
    await air.run({ ms: 300 });
    assert.deepEqual([lamp.led.on, payloads.length], [false, 3]);
  });

  it("sensor: publishes temperature and battery, and answers through its friend", async () => {
    const { air, add, controller } = room({
      sensor: mesh.SensorClient,
      battery: mesh.GenericBatteryClient,
    });
    add(relay, 2);
    const thermometer = add(sensor, 3);
    Object.assign(thermometer.readings, { temperatureCelsius: 18.5, batteryPercent: 64 });
    const heard = new Set();
    controller.sensor.onStatus.listen(({ status }) =>
      heard.add(status.get(mesh.PresentAmbientTemperature)),
    );
    controller.battery.onStatus.listen(({ status }) => heard.add(status.levelPercent));
    const publication = { destination: 1, appKeyIndex: 0, periodSteps: 1, periodResolution: 2 };
    for (const id of [0x1100, 0x100c]) modelOf(thermometer, id).publication.set(publication);
    await air.run({ seconds: 30 });
    assert.deepEqual([[...heard].sort(), thermometer.node.lowPower.friendAddress], [[18.5, 64], 2]);
    assert.equal((await air.until(controller.sensor.getDescriptors(3))).length, 1);
  });
});

describe("the examples", () => {
  it("tunable white: shares the light between its channels", async () => {
    const { air, add, controller } = room({ ctl: mesh.LightCtlClient });
    let channels;
    add(
      tunableWhite((...duties) => (channels = duties)),
      2,
    );
    const lamp = add(tunableWhiteOnLed, 4);
    for (const address of [2, 4]) {
      await air.until(
        controller.ctl.set(address, { lightness: 0xffff, temperature: 3650, deltaUv: 0 }),
      );
    }
    assert.deepEqual([channels, lamp.led.level], [[0.75, 0.25], 0.75]);
  });

  it("occupancy light: comes on with motion, and goes off by itself", async () => {
    const { air, add } = room();
    const lamp = add(occupancyLight, 2);
    await press(air, lamp);
    await air.run({ seconds: 55 });
    assert.equal(lamp.led.level, 1);
    await air.run({ seconds: 50 });
    assert.equal(lamp.led.on, false);
  });

  it("vendor model: counts presses", async () => {
    const { air, add, controller } = room();
    const counter = add(pressCounter, 2);
    await press(air, counter);
    await press(air, counter);
    controller.node.send(2, PressCountGet.encode({}), { appKeyIndex: 0 });
    await air.until(() => controller.inbox.length > 0);
    assert.deepEqual(PressCountStatus.decode(controller.inbox[0].payload), { count: 2 });
  });
});

describe("a model that does not subscribe", () => {
  it("says so to a Configuration Client, though it shares a list", async () => {
    const { air, controller } = room({ config: mesh.ConfigurationClient });
    addNode(air, 2, { models: () => ({ time: new mesh.TimeServer() }) });
    controller.node.deviceKeys.add(2, deviceKeyOf(2));
    await air.until(controller.config.modelSubscriptionAdd(2, { id: 0x1200 }, GROUP));
    const refused = controller.config.modelSubscriptionAdd(2, { id: 0x1201 }, GROUP);
    await assert.rejects(air.until(refused), { status: mesh.Status.NotASubscribeModel });
  });
});
