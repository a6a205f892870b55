import assert from "node:assert/strict";
import * as mesh from "xs-mesh";
import { assertNear, DEVICE, le, modelBench } from "../support/model-bench.ts";

const { OnPowerUp } = mesh;
const PROPERTIES = {
  lightnessOn: 50_000,
  lightnessProlong: 20_000,
  lightnessStandby: 1000,
  fadeOnMs: 1000,
  runOnMs: 10_000,
  fadeMs: 2000,
  prolongMs: 5000,
  fadeStandbyAutoMs: 4000,
  fadeStandbyManualMs: 600,
};
/** The controller's element. */
const LC = 1;
// Sensor Status in format A: (property << 5) | ((length − 1) << 1), then the value.
const MOTION = "52 4008 64";
const ambient = (hex) => `c409 ${hex}`;

/** It starts in Standby. */
function bench(properties = {}, onPowerUp = OnPowerUp.Restore) {
  const linear = [];
  const made = modelBench(
    () => {
      const light = new mesh.LightLightnessServer({
        onPowerUp,
        onChange: (_, value) => linear.push(value),
      });
      const lc = new mesh.LightLcServer({ light, properties: { ...PROPERTIES, ...properties } });
      return { light, lc, scenes: new mesh.SceneServer() };
    },
    { clients: () => ({ client: new mesh.LightLcClient() }) },
  );
  made.device.lc.setMode(true);
  const now = () => [made.device.lc.phase, made.device.light.lightness];
  return { ...made, now, linear };
}

describe("the Light LC state machine", () => {
  it("runs from occupancy through each phase back to standby", async () => {
    const { tell, wait, now, device } = bench();
    assert.deepEqual(now(), ["standby", 1000]);
    await tell(MOTION, LC);
    await wait(5);
    const seen = [];
    for (const ms of [500, 500, 9990, 1010, 1000, 4990, 1010, 3000]) {
      await wait(ms);
      seen.push([...now(), device.lc.onOff.on]);
    }
    assert.deepEqual(seen, [
      ["fadeOn", 25_500, true],
      ["run", 50_000, true],
      ["run", 50_000, true],
      ["fade", 35_000, true],
      ["prolong", 20_000, true],
      ["prolong", 20_000, true],
      ["fadeStandbyAuto", 15_250, true],
      ["standby", 1000, false],
    ]);
  });

  // Tables 6.42 to 6.49: the time from Light On at which each phase is met, and where Light On,
  // Light Off and Occupancy On lead from it.
  const TABLE = {
    off: [undefined, "off", "off", "off"],
    standby: [30_000, "fadeOn", "standby", "fadeOn"],
    fadeOn: [500, "fadeOn", "fadeStandbyManual", "fadeOn"],
    run: [5000, "run", "fadeStandbyManual", "run"],
    fade: [12_000, "fadeOn", "fadeStandbyManual", "fadeOn"],
    prolong: [15_000, "fadeOn", "fadeStandbyManual", "fadeOn"],
    fadeStandbyAuto: [20_000, "fadeOn", "fadeStandbyManual", "fadeOn"],
    fadeStandbyManual: [5000, "fadeOn", "fadeStandbyManual", "fadeStandbyManual"],
  };
  for (const [phase, [atMs, ...next]] of Object.entries(TABLE)) {
    it(`takes each event in ${phase} as its table says`, async () => {
      const { device, wait } = bench();
      const { lc } = device;
      const seen = [];
      for (const event of [
        () => lc.set(true),
        () => lc.set(false),
        () => lc.reportOccupancy(),
        () => lc.setMode(false),
      ]) {
        lc.setMode(false);
        if (atMs !== undefined) {
          lc.setMode(true);
          lc.set(true);
          await wait(atMs);
        }
        if (phase === "fadeStandbyManual") lc.set(false);
        assert.equal(lc.phase, phase);
        event();
        seen.push(lc.phase);
      }
      assert.deepEqual([...seen, lc.onOff.on], [...next, "off", false]);
    });
  }

  it("starts Run over on occupancy and on Light On, whatever time that has", async () => {
    const { device, wait, now } = bench();
    device.lc.set(true);
    for (const event of [
      () => device.lc.reportOccupancy(),
      () => device.lc.set(true, { transitionTimeMs: 0 }),
      () => {},
    ]) {
      await wait(9000);
      assert.deepEqual(now(), ["run", 50_000]);
      event();
    }
    await wait(1005);
    assert.equal(device.lc.phase, "fade");
  });

  it("uses a message's delay and time, or else its properties'", async () => {
    const { ask, tell, wait, now } = bench();
    await ask("829a 01 TT 14 64", "829c 00 01 19", LC);
    assert.deepEqual(now(), ["standby", 1000]);
    await wait(1500);
    assertNear(now()[1], 26_000, 1500);
    await wait(1000);
    await ask("8201", "8204 01", LC);
    await ask("8202 00 TT", "8204 01 00 06", LC);
    await wait(600);
    await ask("8299", "829c 00", LC);
    await tell("829b 01 TT 00 c8", LC);
    await ask("829a 00 TT", "829c 00", LC);
    await wait(2000);
    assert.deepEqual(now(), ["standby", 1000]);
  });

  it("leaves standby for occupancy only in Occupancy Mode and in the dark", async () => {
    const { ask, tell, device } = bench({ luxOn: 300 });
    await ask("8296 00", "8298 00", LC);
    await tell(MOTION, LC);
    await ask("8296 01", "8298 01", LC);
    await tell(`${MOTION} ${ambient("307500")}`, LC);
    assert.equal(device.lc.phase, "standby");
    await tell(`${MOTION} ${ambient("2f7500")}`, LC);
    assert.equal(device.lc.phase, "fadeOn");
  });

  it("takes motion, presence and people, but not none, unknown or a wrong length", async () => {
    const wakes = async (reading) => {
      const { tell, device } = bench();
      await tell(`52 ${reading}`, LC);
      return device.lc.phase === "fadeOn";
    };
    for (const reading of ["4008 01", "a009 01", "8209 0001", "020d 0000"])
      assert.ok(await wakes(reading), reading);
    for (const reading of [
      "4008 00",
      "4008 ff",
      "8209 ffff",
      "a209 0100",
      "020d 0100",
      "e009 01",
    ]) {
      assert.ok(!(await wakes(reading)), reading);
    }
  });

  it("waits for the rest of the occupancy delay", async () => {
    const { tell, wait, device } = bench({ occupancyDelayMs: 5000 });
    await tell("52 020d 0300", LC);
    await tell(MOTION, LC);
    await wait(1900);
    assert.equal(device.lc.phase, "standby");
    await wait(100);
    assert.equal(device.lc.phase, "fadeOn");
  });

  it("goes off when something else changes the light, and says so", async () => {
    const { device, tell, wait, now, publications } = bench();
    device.lc.set(true);
    await wait(2000);
    const published = publications(device.lc, device.lc.onOff);
    await tell(`824d ${le(7)} TT`);
    await wait(30_000);
    assert.deepEqual(now(), ["off", 7]);
    assert.deepEqual(published(), ["820400", "829400", "829c00"]);
  });

  it("shows Off if the light's onChange switches it off as it comes on", async () => {
    const onChange = (lightness) => lightness > 0 && lc.set(false, { transitionTimeMs: 0 });
    const light = new mesh.LightLightnessServer({ onChange });
    const lc = new mesh.LightLcServer({ light });
    const { wait } = modelBench(() => ({ light, lc }));
    lc.setMode(true);
    lc.set(true, { transitionTimeMs: 0 });
    assert.equal(lc.onOff.on, false);
    await wait(100);
    assert.deepEqual([lc.phase, light.lightness], ["standby", 0]);
  });

  it("publishes the light at rest only, and stores none of its steps", async () => {
    const { device, wait, publications } = bench({}, OnPowerUp.Off);
    const published = publications(device.light);
    device.lc.set(true);
    await wait(30_000);
    assert.deepEqual(
      published(),
      [20_000, 50_000, 1000].map((value) => `824e${le(value)}`),
    );
    assert.deepEqual(
      device.flash.names().filter((name) => name.startsWith("d.")),
      [],
    );
  });
});

describe("the Light LC regulator", () => {
  /** In Run for good, with only the regulator's output. */
  async function regulating(properties) {
    const made = bench({
      lightnessOn: 0,
      lightnessStandby: 0,
      luxOn: 500,
      fadeOnMs: 0,
      runOnMs: 1e6,
      ...properties,
    });
    made.device.lc.set(true);
    await made.wait(10);
    const step = async (lux, count = 1) => {
      made.device.lc.reportAmbientLux(lux);
      await made.wait(100 * count);
      return made.linear.at(-1) ?? 0;
    };
    return { ...made, step };
  }

  it("follows the formulas, with its dead band and its coefficients up and down", async () => {
    const { step } = await regulating({ kpd: 40 });
    // D = 2% × 500 / 2 = 5. U = 95: I = 95 × 0.1 × 250 = 2375 a step, and L = I + 95 × 80.
    assertNear(await step(400), 9975, 1);
    assertNear(await step(400), 12_350, 1);
    assertNear(await step(495), 4750, 1);
    assertNear(await step(505), 4750, 1);
    // U = −20: I = 4750 − 20 × 0.1 × 25, and L = I − 20 × 40.
    assertNear(await step(525), 3900, 1);
  });

  it("keeps its sum from 0 to 65,535", async () => {
    const { step } = await regulating();
    assert.equal(await step(0, 100), 65535);
    assertNear(await step(605), 65535 - 250 - 8000, 2);
    assert.equal(await step(100_000, 100), 0);
    assertNear(await step(400), 9975, 1);
  });

  it("never takes the light below the phase's lightness, and rests without a sensor", async () => {
    const { step, wait, now } = await regulating({ lightnessOn: 30_000 });
    await wait(5000);
    assert.deepEqual(now(), ["run", 30_000]);
    await step(1000, 10);
    assert.deepEqual(now(), ["run", 30_000]);
  });

  it("forgets the light level at a reset, since that network's sensor is heard no more", async () => {
    const { device, step, wait } = await regulating();
    await step(0, 100);
    device.node.reset();
    await wait(1000);
    assert.equal(device.light.lightness, 0);
  });

  it("settles a room at the wanted light level", async () => {
    const { step } = await regulating();
    let lux = 200;
    for (let count = 0; count < 100; count++) lux = 200 + (await step(lux)) / 200;
    assertNear(lux, 500, 5.1);
  });
});

describe("the Light LC server", () => {
  it("gets an element of its own however it is listed", () => {
    for (const arrange of [
      (light, lc) => [[light, lc]],
      (_, lc) => [[lc]],
      (light, lc) => [[lc, light]],
      (light, lc) => [[light], [lc]],
    ]) {
      const light = new mesh.LightLightnessServer();
      const elements = arrange(light, new mesh.LightLcServer({ light }));
      const [main, ...others] = modelBench(() => ({}), { elements }).layout();
      assert.deepEqual([main.at(-1), others], [0x1301, [[0x1000, 0x130f, 0x1310]]]);
    }
    assert.throws(() => new mesh.LightLcServer({}), /light must be a LightLightnessServer/);
    const light = new mesh.LightLightnessServer();
    assert.throws(() => new mesh.LightLcServer({ light, mode: true }), /onPowerUp must be Restore/);
  });

  it("has each property under its identifier and in its format", async () => {
    const { ask, device } = bench();
    const raws = {
      luxOn: ["2b00 393000", 123.45],
      luxProlong: ["2c00 feffff", 167772.14],
      luxStandby: ["2d00 010000", 0.01],
      lightnessOn: ["2e00 0100", 1],
      lightnessProlong: ["2f00 0200", 2],
      lightnessStandby: ["3000 0300", 3],
      accuracyPercent: ["3100 c8", 100],
      kid: ["3200 00007a44", 1000],
      kiu: ["3300 0000003f", 0.5],
      kpd: ["3400 0000803f", 1],
      kpu: ["3500 00000000", 0],
      fadeMs: ["3600 010000", 1],
      fadeOnMs: ["3700 020000", 2],
      fadeStandbyAutoMs: ["3800 030000", 3],
      fadeStandbyManualMs: ["3900 040000", 4],
      occupancyDelayMs: ["3a00 050000", 5],
      prolongMs: ["3b00 060000", 6],
      runOnMs: ["3c00 feffff", 0xfffffe],
    };
    await ask("829d 3300", "64 3300 00007a43", LC);
    for (const [hex] of Object.values(raws)) await ask(`62 ${hex}`, `64 ${hex}`, LC);
    assert.equal(device.light.lightness, 3);
    const prohibited = [
      "3100 c9",
      "3200 01007a44",
      "3200 000080bf",
      "3200 0000c07f",
      "3c00 ffffff",
    ];
    for (const hex of [
      ...prohibited,
      "2e00 01",
      "2e00 010000",
      "2a00 0100",
      "3d00 0100",
      "0000 01",
    ]) {
      await ask(`62 ${hex}`, undefined, LC);
    }
    await ask("829d 3d00", undefined, LC);
    await ask("8292 02", undefined, LC);
    device.restart();
    const expected = Object.entries(raws).map(([name, [, value]]) => [name, value]);
    assert.deepEqual(device.lc.properties, Object.fromEntries(expected));
  });

  it("is driven by its client", async () => {
    const { air, peer, device } = bench();
    const { client } = peer;
    const address = DEVICE + LC;
    const both = [client.setProperty(address, "luxOn", 320.5), client.getProperty(address, "kid")];
    assert.deepEqual(await air.until(Promise.all(both)), [320.5, 25]);
    assert.deepEqual(await air.until(client.set(address, { on: true })), {
      on: true,
      targetOn: true,
      remainingTimeMs: 1000,
    });
    assert.deepEqual(await air.until(client.occupancyMode.get(address)), { mode: true });
    assert.deepEqual(await air.until(client.mode.set(address, { mode: false })), { mode: false });
    await assert.rejects(
      client.setProperty(address, "kiu", 1001),
      /kiu must be a number from 0 to 1000/,
    );
    assert.throws(() => device.lc.setProperties({ runMs: 1 }), /one of luxOn, .*, not runMs/);
  });

  it("powers up as 6.5.1.2 says", async () => {
    const after = async (onPowerUp, change) => {
      const { device, wait, now } = bench({}, onPowerUp);
      device.lc.setOccupancyMode(false);
      change(device);
      device.node.flush();
      device.restart();
      await wait(2000);
      assert.equal(device.lc.occupancyMode, false);
      return now();
    };
    const lightOn = ({ lc }) => lc.set(true);
    assert.deepEqual(await after(OnPowerUp.Off, lightOn), ["off", 0]);
    assert.deepEqual(await after(OnPowerUp.Default, lightOn), ["off", 65535]);
    assert.deepEqual(await after(OnPowerUp.Restore, lightOn), ["run", 50_000]);
    assert.deepEqual(await after(OnPowerUp.Restore, () => {}), ["standby", 1000]);
    assert.deepEqual(await after(OnPowerUp.Restore, ({ light }) => light.set(77)), ["off", 77]);
    assert.deepEqual(await after(OnPowerUp.Restore, ({ lc }) => lc.setMode(false)), ["off", 1000]);
  });

  it("can ship with the controller on", () => {
    const { device } = modelBench(() => {
      const light = new mesh.LightLightnessServer({ onPowerUp: OnPowerUp.Restore });
      return { lc: new mesh.LightLcServer({ light, mode: true }) };
    });
    assert.equal(device.lc.phase, "standby");
  });

  it("is stored with a scene, in place of the lightness while it is on", async () => {
    const { device, wait, now, linear } = bench();
    const { lc, light, scenes } = device;
    lc.set(true);
    await wait(500);
    scenes.store(1);
    lc.setProperties({ lightnessOn: 9 });
    assert.equal(scenes.currentScene, 0);
    light.set(60_000);
    scenes.store(2);

    linear.length = 0;
    scenes.recall(1, { transitionTimeMs: 2000 });
    await wait(3000);
    assert.deepEqual([...now(), scenes.currentScene], ["run", 50_000, 1]);
    assert.equal(Math.min(...linear), linear.at(-1), "The light dipped on the way");
    scenes.recall(2);
    assert.deepEqual(
      [...now(), scenes.currentScene, lc.properties.lightnessOn],
      ["off", 60_000, 2, 9],
    );
  });
});
