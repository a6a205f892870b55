import assert from "node:assert/strict";
import { Simulation } from "xs-mesh/simulator";
import app from "./app.ts";

describe("the light", () => {
  it("is switched on by a phone", async () => {
    const simulation = new Simulation();
    const light = simulation.add(app);
    await simulation.until(simulation.phone.onOff.set(light.node.address, { on: true }));
    assert.equal(light.led.on, true);
  });

  it("tells a phone what its button has done", async () => {
    const simulation = new Simulation();
    const light = simulation.add(app);
    light.button.press();
    light.button.release();
    const status = await simulation.until(simulation.phone.onOff.get(light.node.address));
    assert.equal(status.on, true);
  });
});
