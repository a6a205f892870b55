import assert from "node:assert/strict";
import { rollup } from "rollup";
import appConfigurations, { typescript } from "../../rollup.config.js";

/** The files of standard models, apart from the shared ones, that an app of these imports ships. */
async function bundled(cache, ...names) {
  const app = {
    name: "app",
    resolveId: (id) => (id === "app" ? id : null),
    load: (id) => (id === "app" ? `export { createNode, ${names.join()} } from "xs-mesh";` : null),
  };
  const { treeshake } = appConfigurations[0];
  const bundle = await rollup({
    input: "app",
    treeshake,
    cache: cache.last,
    plugins: [app, typescript()],
  });
  cache.last = bundle.cache;
  const { output } = await bundle.generate({ format: "es" });
  return Object.entries(output[0].modules)
    .filter(([, { renderedLength }]) => renderedLength > 0)
    .map(([id]) => /models\/((?!foundation|shared).*)\.ts$/.exec(id)?.[1])
    .filter(Boolean)
    .sort();
}

describe("an app's bundle", function () {
  this.timeout(120_000);
  const cache = {};

  it("has no other model if it uses only OnOff", async () => {
    assert.deepEqual(await bundled(cache, "GenericOnOffServer"), [
      "generic/on-off-messages",
      "generic/on-off-server",
    ]);
  });

  it("has no client, colour or controller for a dimmable light with scenes", async () => {
    const files = await bundled(cache, "LightLightnessServer", "SceneServer");
    assert.ok(files.includes("light/lightness-server") && files.includes("scene/scene-server"));
    assert.deepEqual(
      files.filter((file) => /client|color|ctl|hsl|xyl|lc-|power-level|sensor/.test(file)),
      [],
    );
  });
});
