import assert from "node:assert/strict";
import fc from "fast-check";
import * as mesh from "xs-mesh";
import { DEVICE, modelBench } from "../support/model-bench.ts";
import { MODEL_MESSAGES } from "../support/model-messages.ts";
import { fromHex } from "../support/network.ts";

const octet = fc.oneof(fc.constantFrom(0, 1, 2, 0x3f, 0x7f, 0x80, 0xff), fc.nat(255));
const step = fc.record({
  example: fc.constantFrom(...MODEL_MESSAGES.filter(({ name }) => !name.endsWith("Status"))),
  /** New values for some of its parameters' octets. */
  octets: fc.array(fc.option(octet, { freq: 2 }), { minLength: 12, maxLength: 12 }),
  pauseMs: fc.constantFrom(1, 30, 700),
  restarts: fc.nat(60).map((value) => value === 30),
});

describe("a light with every model", () => {
  it("keeps whole values and reports no error under any mix of messages and restarts", async () => {
    const storm = async (steps) => {
      const { device, wait, publications } = modelBench(() => {
        const ctl = new mesh.LightCtlServer({ onPowerUp: mesh.OnPowerUp.Restore });
        const { light } = ctl;
        const hsl = new mesh.LightHslServer({ light });
        const xyl = new mesh.LightXylServer({ light });
        return {
          ctl,
          hsl,
          xyl,
          lc: new mesh.LightLcServer({ light }),
          scenes: new mesh.SceneServer(),
        };
      });
      const models = device.node.elements.flatMap((element) => element.models);
      for (const model of models) model.subscriptions.add(0xc000);
      publications(...models);
      for (const { example, octets, pauseMs, restarts } of steps) {
        const payload = fromHex(example.hex).map((old, at) => (at < 2 ? old : (octets[at] ?? old)));
        // With a TTL of 1 it stays inside the node.
        device.node.send(0xc000, payload, { appKeyIndex: 0, ttl: 1 });
        await wait(pauseMs);
        if (restarts) device.restart();
        const { deltaUv, ...values } = {
          ...device.ctl.color,
          ...device.hsl.color,
          ...device.xyl.color,
        };
        for (const value of [deltaUv + 0x8000, ...Object.values(values)])
          assert.equal(value & 0xffff, value);
        assert.ok(values.temperature >= 800 && values.temperature <= 20_000);
        assert.deepEqual(device.errors, []);
      }
      assert.ok(
        device.inbox.filter(({ context }) => context.source === DEVICE).length >= steps.length / 2,
      );
    };
    const steps = fc.array(step, { minLength: 150, maxLength: 150 });
    await fc.assert(fc.asyncProperty(steps, storm), { seed: 1, numRuns: 10, endOnFailure: true });
  }).timeout(60_000);
});
