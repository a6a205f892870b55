import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { rollup } from "rollup";
import configurations from "../../rollup.config.js";
import { findBoard } from "../../host/firmware/boards.ts";
import { BUILD } from "./build-host.ts";
import { BUILD_TIMEOUT_MS, bundleApp, loadOnXs } from "./run-on-xs.ts";

const FOLDER = path.join(BUILD, "firmware");
const TEST_APP = `
  export default (board) => testApp.start(board);
  export const storageKey = (chipKey) => testApp.storageKey(chipKey);`;

/** Does the linker's job: joins a shipped entry point with each app and with programs/chip.ts. */
async function link(chip: string): Promise<void> {
  const bundle = await rollup(configurations.find(({ input }) => input.endsWith(`${chip}.ts`)));
  const paths = (name) => {
    if (name === "app") return "APP.js";
    const file = `${name.replaceAll("/", "-")}.js`;
    fs.writeFileSync(path.join(FOLDER, file), `export default moddableModules["${name}"];`);
    return file;
  };
  const [{ code }] = (await bundle.generate({ paths })).output;
  for (const app of ["light.js", "test-app.js"]) {
    fs.writeFileSync(path.join(FOLDER, `${chip}-${app}`), code.replace("APP.js", app));
  }
}

describe("the firmware on XS", function () {
  this.timeout(BUILD_TIMEOUT_MS);
  let onXs;
  const live = (name, scenario) => {
    const { chip, manifest } = findBoard(name);
    const { config } = JSON.parse(fs.readFileSync(manifest, "utf8"));
    return onXs({ chipName: chip, config, scenario });
  };

  before(async () => {
    onXs = await loadOnXs("firmware");
    await bundleApp("light.js", FOLDER);
    fs.writeFileSync(path.join(FOLDER, "test-app.js"), TEST_APP);
    for (const chip of ["esp32", "nrf52"]) await link(chip);
  });

  for (const [board, on, off] of [
    ["esp32-c3", 64 / 255, 0],
    ["nrf52840-dk", 0, 1],
  ]) {
    it(`is provisioned, switched, restarted and reset on ${board}`, async () => {
      const { uuids, ...seen } = await live(board, "life");
      assert.deepEqual(seen, {
        outputs: [on, off, on],
        storesPlainKeys: false,
        log: ["xs-mesh: Resetting the node, as the button was held."],
      });
      // A later release must give the same chip the same UUID.
      assert.deepEqual(uuids.slice(0, 2), Array(2).fill("d3f7982ad21147a18359d24a8ffd0ac4"));
      assert.notEqual(uuids[2], uuids[0]);
    });
  }

  for (const [board, problem] of [
    ["esp32", 'The stored record "seq" is damaged'],
    ["moddable-four", "The settings journal is damaged at offset 28"],
  ]) {
    it(`reports damage on ${board}, and keeps silent and its keys until a long press`, async () => {
      const { log, ...seen } = await live(board, "damage");
      assert.equal(log[0], `xs-mesh: ${problem}`);
      assert.deepEqual(seen, {
        blinks: 30,
        packets: 0,
        isKept: true,
        restarts: 1,
        isOnAirAgain: true,
      });
    });
  }

  for (const [board, dimming] of [
    ["esp32", "25,true 100,true 50,true 0,true"],
    ["nrf52840-dk", "75,true 0,false 50,true 100,false"],
  ]) {
    describe(`on ${board}`, () => {
      let seen;
      before(async () => (seen = await live(board, "ports")));

      it("dims the LED", () => assert.equal(seen.dimming.join(" "), dimming));

      it("blinks for attention, and then gives the app its light back", () => {
        assert.deepEqual(seen.attention, [4, 4, 0, 50]);
      });

      it("reports one press for a button that bounces", () => {
        assert.deepEqual(seen.presses, [true, false]);
      });

      it("keeps time, and its timers in order, when the tick counter overflows", () => {
        assert.deepEqual(seen.expiries, ["1 at 10", "3 at 10", "0 at 30", "4 at 40"]);
        assert.equal(seen.clockError, 0);
      });

      it("logs an app's exceptions and carries on", () => {
        const kinds = seen.log.map((line) => /^xs-mesh: (\w+): /.exec(line)[1]);
        assert.deepEqual(kinds, ["TypeError", "TypeError", "RangeError", "Error"]);
        assert.deepEqual(seen.restartsAt, ["memory full"]);
      });

      it("sleeps between a Low Power node's polls", () => {
        assert.equal(seen.sleep.isScanning, false);
        assert.ok(seen.sleep.wakeUps <= 20, `${seen.sleep.wakeUps} wake-ups in a minute`);
      });

      it("stores keys under the app's own storage key", () => {
        assert.match(seen.otherKey, /"key.node" .* under another storage key/);
      });
    });
  }
});
