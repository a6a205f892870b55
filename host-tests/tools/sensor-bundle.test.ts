import assert from "node:assert/strict";
import { rollup } from "rollup";
import appConfigurations, { typescript } from "../../rollup.config.js";

describe("a sensor's bundle", function () {
  this.timeout(120_000);

  it("has only the device property that it imports, and no client or other model", async () => {
    const source = `export { SensorServer, PresentAmbientTemperature } from "xs-mesh";`;
    const app = {
      name: "app",
      resolveId: (id) => (id === "app" ? id : null),
      load: (id) => (id === "app" ? source : null),
    };
    const { treeshake } = appConfigurations[0];
    const bundle = await rollup({ input: "app", treeshake, plugins: [app, typescript()] });
    const { modules } = (await bundle.generate({ format: "es" })).output[0];
    const files = Object.keys(modules).filter((id) => modules[id].renderedLength > 0);
    const { code } = modules[files.find((id) => id.endsWith("common-properties.ts"))];
    assert.deepEqual(code.match(/(?<=const )\w+/g), ["TEMPERATURE_8", "PresentAmbientTemperature"]);
    assert.deepEqual(
      files.filter((id) => /models\/(?!sensor|properties|shared)|client|property-servers/.test(id)),
      [],
    );
  });
});
