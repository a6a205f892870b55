import assert from "node:assert/strict";
import * as mesh from "xs-mesh";
import { assertNear, DEVICE, le, modelBench } from "../support/model-bench.ts";
import { fromHex, join, toHex } from "../support/network.ts";
import { withChecksum } from "../support/records.ts";

const { OnPowerUp } = mesh;
const LIGHT = [0x1000, 0x1002, 0x1004, 0x1006, 0x1007, 0x1300, 0x1301];

describe("Light Lightness Linear", () => {
  it("follows the square law at both ends and between", async () => {
    const seen = [];
    const { ask, device } = modelBench(() => ({
      light: new mesh.LightLightnessServer({ onChange: (...values) => seen.push(values) }),
    }));
    const squares = [
      [1, 1],
      [255, 1],
      [256, 2],
      [32768, 16385],
      [65534, 65534],
      [65535, 65535],
      [0, 0],
    ];
    for (const [actual, linear] of squares) {
      device.light.set(actual);
      await ask("824f", `8252 ${le(linear)}`);
    }
    assert.deepEqual(seen, squares);
    const roots = [
      [1, 255],
      [16384, 32767],
      [50_000, 57242],
      [65534, 65534],
      [65535, 65535],
      [0, 0],
    ];
    for (const [linear, actual] of roots) {
      await ask(`8250 ${le(linear)} TT`, `8252 ${le(linear)}`);
      assert.equal(device.light.lightness, actual);
    }
    await ask(`8250 ${le(50_000)} TT 0a 00`, `8252 0100 ${le(50_000)} 0a`);
  });
});

describe("a light's stored states", () => {
  const bench = (onPowerUp) =>
    modelBench(() => ({ light: new mesh.LightLightnessServer({ onPowerUp }) }));

  it("are written once in 10 s of dimming, and on a flush", async () => {
    const { device, wait } = bench(OnPowerUp.Restore);
    const before = device.flash.writes;
    for (let step = 1; step <= 250; step++) {
      device.light.set(step * 100, { transitionTimeMs: 100 });
      await wait(100);
    }
    assert.equal(device.flash.writes, before + 2);
    assert.equal(device.node.flush(), mesh.Status.Success);
    device.restart();
    await wait(60_000);
    assert.deepEqual([device.light.lightness, device.flash.writes], [25_000, before + 3]);
    assert.equal(
      toHex(device.flash.get("d.00.1006")),
      toHex(withChecksum(fromHex("01 02 04 0000 0001 ffff 61a8 61a8 00000000"))),
    );
  });

  it("are not written for switching, unless they are to be restored", async () => {
    const { device, wait } = bench(OnPowerUp.Default);
    const before = device.flash.writes;
    for (const on of [false, true, false]) {
      device.light.onOff.set(on);
      await wait(60_000);
    }
    assert.equal(device.flash.writes, before);
  });

  it("follow a Move to its end, so that a light that was dimmed to off stays off", async () => {
    const { device, wait } = bench(OnPowerUp.Restore);
    device.light.set(30_000);
    device.light.level.move(-2000, { transitionTimeMs: 1000 });
    await wait(60_000);
    device.restart();
    assert.equal(device.light.lightness, 0);
  });

  it("do not tell the next network of a range that was refused before a reset", async () => {
    const range = { minimum: 0x100, maximum: 0x200 };
    const { device, ask } = modelBench(() => ({ light: new mesh.LightLightnessServer({ range }) }));
    await ask("825b 0100 0002", "8258 01 0001 0002");
    device.node.reset();
    join(device, DEVICE, { sequenceNumber: 1000 });
    await ask("8257", "8258 00 0001 0002");
  });

  it("are written again after a failure", async () => {
    const { device, wait } = bench(OnPowerUp.Restore);
    device.light.set(500);
    device.flash.failing = true;
    assert.equal(device.node.flush(), mesh.Status.StorageFailure);
    device.flash.failing = false;
    await wait(10_000);
    device.restart();
    assert.equal(device.light.lightness, 500);
  });

  it("keep a range that cannot be replaced, and are gone after a reset", async () => {
    const { device, ask, tell, wait } = bench();
    await ask("825b 0001 0002", "8258 00 0001 0002");
    device.flash.failing = true;
    await tell("825c 0003 0004");
    device.flash.failing = false;
    device.light.set(0xffff);
    assert.equal(device.light.lightness, 0x200);
    device.node.reset();
    await wait(60_000);
    assert.deepEqual([device.light.lightness, device.flash.names()], [0x200, []]);
    device.light.set(0xffff);
    assert.equal(device.light.lightness, 0xffff);
  });

  it("stop the boot if they are damaged", () => {
    const { device } = bench();
    device.flash.set("d.00.1006", withChecksum(fromHex("01 02 04 0000")));
    assert.throws(() => device.restart(), /"d.00.1006" is too short/);
  });
});

describe("Light CTL", () => {
  const bench = (options) =>
    modelBench(
      () => ({
        ctl: new mesh.LightCtlServer({
          temperatureRange: { minimum: 2700, maximum: 6500 },
          ...options,
        }),
      }),
      { clients: () => ({ client: new mesh.LightCtlClient() }) },
    );

  it("adds an element for the temperature", () => {
    assert.deepEqual(bench().layout(), [
      [...LIGHT, 0x1303, 0x1304],
      [0x1002, 0x1306],
    ]);
  });

  it("spreads Level over the temperature range", async () => {
    const { ask, device } = bench();
    // 2700 + (level + 32768) × 3800 / 65535
    for (const [level, kelvin] of [
      [-32768, 2700],
      [-32750, 2701],
      [0, 4600],
      [16384, 5550],
      [32767, 6500],
    ]) {
      await ask(`8206 ${le(level)} TT`, `8208 ${le(level)}`, 1);
      assert.equal(device.ctl.color.temperature, kelvin);
    }
    // (kelvin − 2700) × 65535 / 3800 − 32768
    for (const [kelvin, level] of [
      [2700, -32768],
      [2701, -32751],
      [4000, -10348],
      [6500, 32767],
    ]) {
      await ask(`8264 ${le(kelvin)} 0000 TT`, `8266 ${le(kelvin)} 0000`, 1);
      await ask("8205", `8208 ${le(level)}`, 1);
    }
    await ask("8209 01000000 TT", "8208 ff7f", 1);
    await ask(`826b ${le(3000)} ${le(3000)}`, `8263 00 ${le(3000)} ${le(3000)}`);
    await ask("8205", "8208 0080", 1);
  });

  it("adds up Deltas that are each less than a kelvin", async () => {
    const { tell, device } = bench();
    device.ctl.set({ temperature: 2700 });
    for (let count = 0; count < 7; count++) await tell("820a 05000000 TT", 1);
    assert.equal(device.ctl.color.temperature, 2702);
  });

  it("changes all three states together, inside the range", async () => {
    const seen = [];
    const { ask, wait, device } = bench({ onChange: (color) => seen.push(color) });
    await ask(`825e ${le(1000)} ${le(800)} ${le(-5)} TT`, `8260 ${le(1000)} ${le(2700)}`);
    assert.deepEqual(seen, [{ lightness: 1000, temperature: 2700, deltaUv: -5 }]);
    await ask("824b", `824e ${le(1000)}`);
    await ask(
      `825e ${le(2000)} ${le(20_000)} ${le(95)} TT 0a 00`,
      `8260 ${le(1000)} ${le(2700)} ${le(2000)} ${le(6500)} 0a`,
    );
    await wait(1000);
    assert.deepEqual(seen[25], { lightness: 1500, temperature: 4600, deltaUv: 45 });
    assert.deepEqual([seen.length, device.ctl.light.lightness], [51, 2000]);
  });

  it("tells the longest of its states' remaining times", async () => {
    const { ask, tell } = bench();
    await tell(`8265 ${le(4001)} 0000 TT 7e 00`, 1);
    await ask("824c 0100 TT 0a 14", "824e 0000 0100 0b");
    await ask("825d", `8260 0000 ${le(4000)} 0100 ${le(4001)} 7e`);
  });

  it("ignores a prohibited temperature, and refuses a range that it cannot do", async () => {
    const { ask, device } = bench();
    for (const kelvin of [799, 20_001]) {
      await ask(`825e ffff ${le(kelvin)} 0000 TT`, undefined);
      await ask(`8264 ${le(kelvin)} 0100 TT`, undefined, 1);
      await ask(`8269 ffff ${le(kelvin)} 0100`, undefined);
    }
    await ask(`826b ${le(799)} ${le(3000)}`, undefined);
    await ask(`826b ${le(3000)} ffff`, `8263 02 ${le(2700)} ${le(6500)}`);
    await ask("8267", `8268 0000 ${le(4000)} 0000`);
    assert.deepEqual(device.ctl.color, { lightness: 0, temperature: 4000, deltaUv: 0 });
  });

  it("powers up with its defaults, or as it was", async () => {
    const { ask, device } = bench();
    const defaults = le(9000) + le(3000) + le(-7);
    await ask(`8269 ${defaults}`, `8268 ${defaults}`);
    await ask("8255", `8256 ${le(9000)}`);
    const after = [OnPowerUp.Off, OnPowerUp.Default, OnPowerUp.Restore].map((onPowerUp) => {
      device.ctl.set({ lightness: 1, temperature: 5000, deltaUv: -32768 });
      device.ctl.light.powerOnOff.setOnPowerUp(onPowerUp);
      device.restart();
      return Object.values(device.ctl.color);
    });
    assert.deepEqual(after, [
      [0, 3000, -7],
      [9000, 3000, -7],
      [1, 5000, -32768],
    ]);
  });

  it("is driven by its client, and publishes from both elements", async () => {
    const { air, peer, device, publications, wait } = bench();
    const white = { temperature: 3000, deltaUv: 1 };
    assert.deepEqual(await air.until(peer.client.temperature.set(DEVICE + 1, white)), white);
    assert.deepEqual(await air.until(peer.client.get(DEVICE)), { lightness: 0, temperature: 3000 });
    const { temperatureServer } = device.ctl;
    const published = publications(
      device.ctl,
      device.ctl.light,
      temperatureServer,
      temperatureServer.level,
    );
    device.ctl.set({ temperature: 6500 });
    await wait(600);
    assert.deepEqual(published(), ["8208ff7f", "826000006419", "826664190100"]);
  });
});

describe("Light HSL", () => {
  const bench = (options) =>
    modelBench(() => ({ hsl: new mesh.LightHslServer(options) }), {
      clients: () => ({ client: new mesh.LightHslClient() }),
    });

  it("binds hue and saturation to the Level of their elements", async () => {
    const { ask, layout } = bench();
    assert.deepEqual(layout(), [
      [...LIGHT, 0x1307, 0x1308],
      [0x1002, 0x130a],
      [0x1002, 0x130b],
    ]);
    await ask("8276 0100 ffff 0000 TT", "8278 0100 ffff 0000");
    await ask("8205", "8208 ff7f", 1);
    await ask("8205", "8208 0080", 2);
    await ask("8206 0080 TT", "8208 0080", 1);
    await ask("8206 ff7f TT", "8208 ff7f", 2);
    await ask("826e", "8271 0000", 1);
    await ask("8272", "8275 ffff", 2);
  });

  it("wraps the hue around, and not the saturation", async () => {
    const { ask, tell, wait, device } = bench();
    await tell("820a ffffffff TT", 1);
    await tell("820a ffffffff TT", 2);
    await ask("826d", "8278 0000 ffff 0000");
    await tell(`8270 ${le(999)} TT 0a 00`, 1);
    await wait(505);
    assert.equal(device.hsl.color.hue, 499);
    await wait(500);
    await tell(`820c ${le(30_000)} TT 0a 00`, 1);
    await wait(5005);
    assert.equal(device.hsl.color.hue, (999 + 150_000) % 65536);
  });

  it("goes on round the hues after a power cut", async () => {
    const { device, wait } = bench({ onPowerUp: OnPowerUp.Restore });
    device.hsl.hueServer.level.move(-1000, { transitionTimeMs: 1000 });
    await wait(12_000);
    device.restart();
    await wait(1005);
    assertNear(device.hsl.color.hue, 65536 - 11_000, 20);
  });

  it("tells its targets, and the time only in a transition", async () => {
    const { ask, wait } = bench();
    await ask("8276 0100 0200 0300 TT 7e 14", "8278 0000 0000 0000 7e");
    await ask("8279", "827a 0100 0200 0300 7e");
    await wait(63_000);
    await ask("8279", "827a 0100 0200 0300");
  });

  it("takes both ranges or neither", async () => {
    const { ask, air, peer } = bench({ saturationRange: { minimum: 0, maximum: 0x8000 } });
    await ask("8281 0010 0020 0030 ffff", "827e 02 0000 ffff 0000 0080");
    await ask("8281 0010 0020 0130 0030", undefined);
    await ask("8281 0010 0020 0030 0040", "827e 00 0010 0020 0030 0040");
    await ask("826d", "8278 0000 0010 0030");
    const { client } = peer;
    assert.deepEqual(await air.until(client.hue.set(DEVICE + 1, { hue: 0xffff })), { hue: 0x2000 });
    await air.until(client.saturation.set(DEVICE + 2, { saturation: 0x4001 }));
    assert.deepEqual(await air.until(client.getTarget(DEVICE)), {
      targetLightness: 0,
      targetHue: 0x2000,
      targetSaturation: 0x4000,
    });
    await ask("827f 0100 0200 0300", "827c 0100 0200 0300");
  });
});

describe("Light xyL", () => {
  it("sets, limits and powers up x and y on one element", async () => {
    const { ask, air, peer, device, layout } = modelBench(
      () => ({ xyl: new mesh.LightXylServer() }),
      {
        clients: () => ({ client: new mesh.LightXylClient() }),
      },
    );
    assert.deepEqual(layout(), [[...LIGHT, 0x130c, 0x130d]]);
    await ask("8284 0100 0000 ffff TT", "8286 0100 0000 ffff");
    await ask("828f 0010 0020 0030 0040", "828c 00 0010 0020 0030 0040");
    await ask("8283", "8286 0100 0010 0040");
    await ask("8287", "8288 0100 0010 0040");
    await air.until(peer.client.defaults.set(DEVICE, { lightness: 5, x: 0x1800, y: 0 }));
    device.restart();
    assert.deepEqual(await air.until(peer.client.get(DEVICE)), {
      lightness: 0,
      x: 0x1800,
      y: 0x3000,
    });
  });
});

describe("composing lights", () => {
  it("shares one lightness among several colour models", async () => {
    const { ask, layout } = modelBench(() => {
      const hsl = new mesh.LightHslServer();
      return {
        hsl,
        xyl: new mesh.LightXylServer({ light: hsl.light }),
        ctl: new mesh.LightCtlServer({ light: hsl.light }),
      };
    });
    assert.deepEqual(
      layout().map((ids) => ids.at(-1)),
      [0x130d, 0x130a, 0x130b, 0x1306],
    );
    await ask("8284 3412 0000 0000 TT", "8286 3412 0000 0000");
    await ask("826d", "8278 3412 0000 0000");
  });

  it("puts an added element right after its own, unless the app lists it", () => {
    const lastIds = (elements) =>
      modelBench(() => ({}), { elements })
        .layout()
        .map((ids) => ids.at(-1));
    assert.deepEqual(
      lastIds([[new mesh.LightCtlServer()], [new mesh.LightCtlServer()]]),
      [0x1304, 0x1306, 0x1304, 0x1306],
    );
    const ctl = new mesh.LightCtlServer();
    assert.deepEqual(
      lastIds([[ctl], [new mesh.GenericOnOffClient()], [ctl.temperatureServer]]),
      [0x1304, 0x1001, 0x1306],
    );
  });

  it("names what is wrong with an app's values", () => {
    const light = new mesh.LightLightnessServer();
    const ctl = new mesh.LightCtlServer({ light });
    for (const [action, message] of [
      [() => light.set(65536), /lightness must be an integer from 0 to 65535, not 65536/],
      [() => light.set(), /lightness must be/],
      [() => light.set(1, { delayMs: 1276 }), /delayMs must be an integer from 0 to 1275/],
      [() => light.onOff.set(1), /on must be true or false/],
      [() => light.level.move(32768), /deltaLevel must be an integer from -32768 to 32767/],
      [
        () => ctl.set({ lightness: 9, temperature: 799 }),
        /temperature must be an integer from 800 to 20000/,
      ],
      [() => ctl.set({ kelvin: 3000 }), /kelvin is none of lightness, temperature, deltaUv/],
      [() => new mesh.LightCtlServer({ light }), /has a temperature state already/],
      [() => new mesh.LightHslServer({ light, onPowerUp: 1 }), /to the light itself/],
      [() => new mesh.LightLightnessServer({ onPowerUp: 3 }), /onPowerUp must be .* 0 to 2/],
      [() => new mesh.LightHslServer({ hueRange: { minimum: 5, maximum: 4 } }), /hueRange.maximum/],
      [
        () => modelBench(() => ({ light, other: new mesh.GenericOnOffServer() })),
        /model 1000 twice/,
      ],
    ]) {
      assert.throws(action, message);
    }
    assert.equal(light.lightness, 0);
  });

  it("reports an exception of onChange, and finishes the transition", async () => {
    const onChange = () => assert.fail("The app has a fault");
    const { device, tell, wait } = modelBench(() => ({
      light: new mesh.LightLightnessServer({ onChange }),
    }));
    await tell("824d 0200 TT 01 00");
    await wait(200);
    assert.deepEqual([device.light.lightness, device.errors.length], [2, 2]);
  });
});
