import assert from "node:assert/strict";
import * as mesh from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { assertNear, DEVICE, le, modelBench } from "../support/model-bench.ts";
import { addNode, product } from "../support/network.ts";
import { withoutChecksum } from "../support/records.ts";

const { OnPowerUp } = mesh;

describe("Generic Level", () => {
  const bench = (seen = []) =>
    modelBench(() => ({
      level: new mesh.GenericLevelServer({ onChange: (level) => seen.push(level) }),
    }));

  it("waits for the delay, moves in a straight line, and tells the remaining time", async () => {
    const { device, tell, ask, wait } = bench();
    await tell(`8207 ${le(10_000)} TT 0a 64`);
    await wait(490);
    assert.equal(device.level.level, 0);
    await wait(515);
    assert.equal(device.level.level, 5000);
    await wait(500);
    await ask("8205", `8208 ${le(10_000)}`);
    await ask(`8206 ${le(-32768)} TT 45 00`, `8208 ${le(10_000)} 0080 32`);
  });

  it("lets a new Set take over from where the last had got to", async () => {
    const { device, tell, wait } = bench();
    await tell(`8207 ${le(10_000)} TT 0a 00`);
    await wait(500);
    await tell(`8207 ${le(-1000)} TT 0a 00`);
    const from = device.level.level;
    assertNear(from, 5000, 400);
    await wait(505);
    assertNear(device.level.level, (from - 1000) / 2, 1);
    await wait(500);
    assert.equal(device.level.level, -1000);
  });

  it("starts no transition to where it is, and no step without a change", async () => {
    const seen = [];
    const { ask, tell, wait } = bench(seen);
    await ask("8206 0000 TT 45 00", "8208 0000");
    await tell("8207 0300 TT 7e 00");
    await wait(63_000);
    assert.deepEqual(seen, [1, 2, 3]);
  });

  it("counts each Delta of a transaction from its start, and stops at the ends", async () => {
    const { ask, wait } = bench();
    await ask("8209 64000000 01", `8208 ${le(100)}`);
    await ask("8209 2c010000 01", `8208 ${le(300)}`);
    await ask("8209 ceffffff 02", `8208 ${le(250)}`);
    await wait(6000);
    await ask("8209 ceffffff 02", `8208 ${le(200)}`);
    await ask("8209 ffffff7f 03", "8208 ff7f");
    await ask("8209 00000080 04", "8208 0080");
  });

  it("gives up a Delta transaction that another client breaks into", async () => {
    const { air, device, tell } = bench();
    const other = addNode(air, 2);
    await tell("820a 64000000 01");
    await tell("820a 0a000000 01", 0, other);
    await tell("820a c8000000 01");
    assert.equal(device.level.level, 110);
    await tell("820a 14000000 01", 0, other);
    assert.equal(device.level.level, 120);
    await tell("820a 01000000 02");
    assert.equal(device.level.level, 121);
  });

  it("moves at Delta Level for each Transition Time, until stopped or at the end", async () => {
    const { device, ask, tell, wait } = bench();
    await ask(`820b ${le(1000)} TT`, "8208 0000");
    await ask(`820b ${le(1000)} TT 00 00`, "8208 0000");
    await ask(`820b ${le(1000)} TT 0a 00`, "8208 0000 ff7f 3f");
    await wait(3000);
    await tell("820c 0000 TT");
    const stopped = device.level.level;
    assertNear(stopped, 3050, 50);
    await wait(1000);
    await ask(`820b ${le(-20_000)} TT 0a 00`, `8208 ${le(stopped)} 0080 3f`);
    await wait(2000);
    await ask("8205", "8208 0080");
  });

  it("publishes the start of a long transition, every end, and a local change at once", async () => {
    const { device, publications, tell, wait } = bench();
    const published = publications(device.level);
    await tell("8207 0100 TT 7e 00");
    await wait(600);
    assert.match(published().join(), /^8208000001007[de]$/);
    await tell("8207 0500 TT 0a 00");
    await wait(900);
    assert.deepEqual(published(), []);
    await wait(700);
    assert.deepEqual(published(), ["82080500"]);
    device.level.set(7);
    await wait(19);
    assert.deepEqual(published(), ["82080700"]);
  });
});

describe("Generic Default Transition Time", () => {
  it("serves its own and later elements, unless a message gives a time", async () => {
    const { ask, device } = modelBench(() => ({}), {
      get elements() {
        const time = new mesh.GenericDefaultTransitionTimeServer({ transitionTimeMs: 500 });
        return [[new mesh.GenericOnOffServer()], [time], [], [new mesh.GenericOnOffServer()]];
      },
    });
    await ask("820d", "8210 05", 1);
    await ask("820e 4a", "8210 4a", 1);
    await ask("820e 3f", undefined, 1);
    await ask("8202 01 TT", "8204 01", 0);
    await ask("8202 01 TT", "8204 01 01 4a", 3);
    await ask("8202 00 TT 00 00", "8204 00", 3);
    await ask("8202 01 TT 3f 00", "8204 01 01 4a", 3);
    assert.deepEqual(withoutChecksum(device.flash.get("d.01.1004")), Uint8Array.of(1, 0x4a));
  });

  it("outlives a restart, and not a reset", () => {
    const { device } = modelBench(() => ({ time: new mesh.GenericDefaultTransitionTimeServer() }));
    device.time.set(700);
    device.restart();
    assert.equal(device.time.transitionTimeMs, 700);
    device.node.reset();
    assert.equal(device.time.transitionTimeMs, 0);
  });
});

describe("Generic Power OnOff", () => {
  const plug = (board, options) =>
    new mesh.GenericPowerOnOffServer({ onChange: (on) => board.led.write(on), ...options });

  it("is off, on or as it was after a power cut", async () => {
    const { device, ask, wait, layout } = modelBench((board) => ({ plug: plug(board) }));
    assert.deepEqual(layout(), [[0x1000, 0x1004, 0x1006, 0x1007]]);
    const after = [];
    for (const behaviour of ["00", "01", "02"]) {
      await ask(`8213 ${behaviour}`, `8212 ${behaviour}`);
      for (const on of [false, true]) {
        device.plug.onOff.set(on);
        await wait(10_000);
        device.restart();
        after.push(device.led.on);
      }
    }
    assert.deepEqual(after, [false, false, true, true, false, true]);
    await ask("8213 03", undefined);
    await ask("8211", "8212 02");
  });

  it("works, fades and remembers before it is provisioned", async () => {
    const air = new Air({ seed: 1 });
    let server;
    const device = air.add((board) => {
      server = plug(board, { onPowerUp: OnPowerUp.Restore });
      return mesh.createNode(board.platform, { product, elements: [[server]] });
    });
    server.onOff.set(true, { delayMs: 100 });
    assert.equal(device.led.on, false);
    await air.run({ seconds: 11 });
    device.restart();
    assert.deepEqual([device.led.on, device.errors], [true, []]);
  });

  it("keeps the old behaviour if the new cannot be stored", () => {
    const { device } = modelBench((board) => ({ plug: plug(board) }));
    device.flash.failing = true;
    assert.equal(device.plug.setOnPowerUp(OnPowerUp.Default), mesh.Status.StorageFailure);
    assert.equal(device.plug.onPowerUp, OnPowerUp.Off);
  });
});

// The two differ only in their opcodes and model identifiers.
const DIMMERS = {
  "Generic Power Level": {
    Server: mesh.GenericPowerLevelServer,
    Client: mesh.GenericPowerLevelClient,
    name: "power",
    ids: [0x1009, 0x100a],
    opcodes: "8215 8216 8218 8219 821a 821b 821f 821c 821d 8221 821e",
  },
  "Light Lightness": {
    Server: mesh.LightLightnessServer,
    Client: mesh.LightLightnessClient,
    name: "lightness",
    ids: [0x1300, 0x1301],
    opcodes: "824b 824c 824e 8253 8254 8255 8259 8256 8257 825b 8258",
  },
};

for (const [title, { Server, Client, name, ids, opcodes }] of Object.entries(DIMMERS)) {
  describe(title, () => {
    const [GET, SET, STATUS, LAST_GET, LAST, ...setup] = opcodes.split(" ");
    const [DEFAULT_GET, DEFAULT_SET, DEFAULT, RANGE_GET, RANGE_SET, RANGE] = setup;
    function bench(options = {}) {
      const made = modelBench(() => ({ dimmer: new Server(options) }), {
        clients: () => ({ client: new Client() }),
      });
      const set = (value, result = value) =>
        made.ask(`${SET} ${le(value)} TT`, STATUS + le(result));
      return { ...made, set, value: () => made.device.dimmer[name] };
    }

    it("brings what it extends, with one subscription list", () => {
      const { device, layout } = bench();
      assert.deepEqual(layout(), [[0x1000, 0x1002, 0x1004, 0x1006, 0x1007, ...ids]]);
      device.dimmer.subscriptions.add(0xc001);
      for (const model of device.node.elements[0].models.filter(({ id }) => id >= 0x1000)) {
        assert.deepEqual(model.subscriptions.list(), [0xc001]);
      }
    });

    it("is bound to Level and OnOff in both directions", async () => {
      const { ask, set, value } = bench();
      for (const [actual, level, on] of [
        [0, -32768, 0],
        [1, -32767, 1],
        [32768, 0, 1],
        [65535, 32767, 1],
      ]) {
        await set(actual);
        await ask("8205", `8208 ${le(level)}`);
        await ask("8201", `8204 0${on}`);
        await set(77);
        await ask(`8206 ${le(level)} TT`, `8208 ${le(level)}`);
        assert.equal(value(), actual);
      }
    });

    it("comes on with Default, or with Last while that is zero", async () => {
      const { ask, set } = bench();
      await ask(LAST_GET, `${LAST} ffff`);
      await set(1234);
      await ask("8202 00 TT", "8204 00");
      await ask(GET, `${STATUS} 0000`);
      await ask("8202 01 TT", "8204 01");
      await ask(GET, STATUS + le(1234));
      await ask(DEFAULT_SET + le(5000), DEFAULT + le(5000));
      await ask("8202 01 TT", "8204 01");
      await ask(GET, STATUS + le(5000));
      await ask(DEFAULT_GET, DEFAULT + le(5000));
    });

    it("is on all through a fade to off, which leaves Last alone", async () => {
      const { ask, set, wait, device, value } = bench();
      await set(100);
      await ask(`${SET} ${le(200)} TT 0a 00`, `${STATUS} ${le(100)} ${le(200)} 0a`);
      await ask("8201", "8204 01");
      await wait(1000);
      await ask("8202 00 TT 4a 00", "8204 01 00 4a");
      await wait(9920);
      assert.deepEqual([device.dimmer.onOff.on, value()], [true, 1]);
      await wait(100);
      assert.equal(device.dimmer.onOff.on, false);
      await ask(LAST_GET, LAST + le(200));
    });

    it("keeps all but zero inside its range", async () => {
      const { ask, set, value } = bench();
      await set(60_000);
      const range = le(1000) + le(50_000);
      await ask(RANGE_SET + range, `${RANGE} 00 ${range}`);
      assert.equal(value(), 50_000);
      for (const [asked, result] of [
        [0, 0],
        [1, 1000],
        [999, 1000],
        [1001, 1001],
        [50_001, 50_000],
      ]) {
        await set(asked, result);
      }
      // The example of 3.3.2.2.3: a Delta does not end between 0 and 1,000.
      await set(1200);
      await ask("8209 d4feffff TT", "8208 0080");
      await ask("8209 01000000 TT", `8208 ${le(1000 - 32768)}`);
    });

    it("refuses a range beyond the hardware's, and ignores a prohibited one", async () => {
      const { ask } = bench({ range: { minimum: 100, maximum: 60_000 } });
      const range = le(100) + le(60_000);
      await ask(RANGE_SET + le(0) + le(500), undefined);
      await ask(RANGE_SET + le(501) + le(500), undefined);
      await ask(RANGE_GET, `${RANGE} 00 ${range}`);
      await ask(RANGE_SET + le(99) + le(500), `${RANGE} 01 ${range}`);
      await ask(RANGE_SET + le(100) + le(60_001), `${RANGE} 02 ${range}`);
      await ask(RANGE_GET, `${RANGE} 02 ${range}`);
    });

    it("remembers the level from before a Delta transaction that ends in off", async () => {
      const { ask, tell, set } = bench();
      await set(300);
      for (const delta of ["9cffffff", "38ffffff", "d4feffff"]) await tell(`820a ${delta} 80`);
      await ask(GET, `${STATUS} 0000`);
      await ask(LAST_GET, LAST + le(300));
    });

    it("powers up as Generic OnPowerUp says", async () => {
      const { device, ask, set, tell, value } = bench();
      const restarted = () => {
        device.node.flush();
        device.restart();
        return value();
      };
      await set(4000);
      assert.equal(restarted(), 0);
      await ask("8213 01", "8212 01");
      assert.equal(restarted(), 4000);
      await ask(DEFAULT_SET + le(5000), DEFAULT + le(5000));
      assert.equal(restarted(), 5000);
      await ask("8213 02", "8212 02");
      await set(0);
      assert.equal(restarted(), 0);
      await tell(`8207 ${le(0)} TT 7e 00`);
      assert.equal(restarted(), 32768);
    });

    it("fades up at power-up in the default transition time", async () => {
      const { device, ask, wait, value } = bench({ onPowerUp: OnPowerUp.Default });
      await ask("820e 0a", "8210 0a");
      device.restart();
      await wait(505);
      assert.equal(value(), 32768);
    });

    it("publishes each bound state that changed", async () => {
      const { device, tell, wait, publications } = bench();
      const published = publications(device.dimmer, device.dimmer.level, device.dimmer.onOff);
      await tell("8203 01 TT");
      await wait(600);
      assert.deepEqual(published(), ["820401", "8208ff7f", `${STATUS}ffff`]);
      device.dimmer.set(0x8000);
      await wait(100);
      assert.deepEqual(published(), ["82080000", `${STATUS}0080`]);
    });

    it("is driven by its client", async () => {
      const { air, peer } = bench({ range: { minimum: 10, maximum: 65535 } });
      const { client } = peer;
      const range = (min, max) => ({ [`${name}Min`]: min, [`${name}Max`]: max });
      assert.deepEqual(await air.until(client.set(DEVICE, { [name]: 20 })), { [name]: 20 });
      assert.deepEqual(await air.until(client.getLast(DEVICE)), { [name]: 20 });
      client.defaults.setUnacknowledged(DEVICE, { [name]: 30 });
      assert.deepEqual(await air.until(client.defaults.get(DEVICE)), { [name]: 30 });
      await assert.rejects(air.until(client.range.set(DEVICE, range(9, 50))), {
        code: "refused",
        message: /Cannot Set Range Min/,
      });
      assert.deepEqual(await air.until(client.range.get(DEVICE)), {
        status: 1,
        ...range(10, 65535),
      });
      await assert.rejects(client.range.set(DEVICE, range(51, 50)), /Max must be at least \w+Min/);
      await assert.rejects(
        client.set(DEVICE, { [name]: 65536 }),
        new RegExp(`${name} must be an integer from 0 to 65535`),
      );
    });
  });
}

describe("the generic clients", () => {
  it("set, step and move a level, and set the time and the power-up behaviour", async () => {
    const { air, peer, device } = modelBench(() => ({ fan: new mesh.GenericPowerLevelServer() }), {
      clients: () => ({
        level: new mesh.GenericLevelClient(),
        time: new mesh.GenericDefaultTransitionTimeClient(),
        powerUp: new mesh.GenericPowerOnOffClient(),
      }),
    });
    const { level, time, powerUp } = peer;
    const levels = [];
    level.onStatus.listen(({ status }) => levels.push(status.level));
    await air.until(level.set(DEVICE, { level: 0 }));
    await air.until(level.delta.set(DEVICE, { deltaLevel: 10 }));
    await air.until(level.delta.set(DEVICE, { deltaLevel: 25, continues: true }));
    await air.until(level.delta.set(DEVICE, { deltaLevel: 25 }));
    assert.deepEqual(levels, [0, 10, 25, 50]);
    await air.until(time.set(DEVICE, { transitionTimeMs: 1000 }));
    assert.deepEqual(await air.until(level.move.set(DEVICE, { deltaLevel: 5 })), {
      level: 50,
      targetLevel: 32767,
      remainingTimeMs: null,
    });
    await air.until(powerUp.set(DEVICE, { onPowerUp: OnPowerUp.Restore }));
    assert.equal(device.fan.powerOnOff.onPowerUp, OnPowerUp.Restore);
  });
});
