import assert from "node:assert/strict";
import { createNode, GenericBatteryClient } from "xs-mesh";
import * as entry from "xs-mesh/simulator";
import { Simulation } from "xs-mesh/simulator";
import light from "../../firmware/apps/light.ts";
import relay from "../../firmware/apps/relay.ts";
import sensor from "../../firmware/apps/sensor.ts";
import wallSwitch from "../../firmware/apps/switch.ts";

describe("xs-mesh/simulator", () => {
  it("exports one class", () => {
    assert.deepEqual(Object.keys(entry), ["Simulation"]);
  });

  it("switches a light that was added in one call, also after a restart", async () => {
    const simulation = new Simulation();
    const lamp = simulation.add(light);
    for (const on of [true, false]) {
      await simulation.until(simulation.phone.onOff.set(lamp.node.address, { on }));
      assert.equal(lamp.led.on, on);
      lamp.restart();
    }
  });

  it("connects a switch to a far light by a group", async () => {
    const simulation = new Simulation({ range: 10 });
    const lamp = simulation.add(light, { position: { x: 16, y: 0 }, subscribe: [0xc001] });
    const { button } = simulation.add(wallSwitch, { publish: 0xc001 });
    const click = () => (button.press(), button.release(), simulation.run({ seconds: 1 }));
    await click();
    assert.equal(lamp.led.on, false);
    simulation.add(relay, { position: { x: 8, y: 0 } });
    await click();
    await click();
    assert.deepEqual([lamp.led.on, simulation.now], [true, 3000]);
  });

  it("gives the phone each device key, and further clients", async () => {
    const battery = new GenericBatteryClient();
    const simulation = new Simulation({ clients: [battery] });
    const { node, readings } = simulation.add(sensor);
    readings.batteryPercent = 40;
    assert.equal((await simulation.until(battery.get(node.address))).levelPercent, 40);
    await simulation.until(simulation.phone.config.defaultTtlSet(node.address, 3));
    assert.equal(node.defaultTtl, 3);
  });

  it("says why a device cannot join", () => {
    const simulation = new Simulation();
    const product = { companyId: 0xffff, productId: 1, version: 1 };
    const silent = (board) => void createNode(board.platform, { product });
    assert.throws(() => simulation.add(silent, { name: "mine" }), /app of mine must return/);
    assert.throws(() => simulation.add(light, { subscribe: [5] }), /to 0x5: InvalidAddress/);
  });
});
