import assert from "node:assert/strict";
import {
  createNode,
  GenericOnOffServer,
  SceneServer,
  SchedulerClient,
  SchedulerServer,
  timeFromUnix,
  TimeServer,
  timeToUnix,
} from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { DEVICE, modelBench } from "../support/model-bench.ts";
import { join, product } from "../support/network.ts";

/** `run` gives the local times at which the lamp was switched on. It is off again at once. */
function timedLamp(start, zoneOffsetMinutes = 0) {
  const air = new Air({ seed: 1 });
  const lamp = { air, times: [] };
  const onChange = (on) => {
    if (!on) return;
    const { time } = lamp.time;
    const local = new Date(timeToUnix(time) + time.zoneOffsetMinutes * 60_000);
    lamp.times.push(local.toISOString().slice(0, 19));
    lamp.timer.start(0);
  };
  lamp.device = air.add(({ platform }) => {
    const onOff = new GenericOnOffServer({ onChange });
    lamp.timer = platform.clock.createTimer(() => onOff.set(false));
    lamp.time = new TimeServer();
    lamp.scheduler = new SchedulerServer();
    return createNode(platform, { product, elements: [[lamp.scheduler, lamp.time], [onOff]] });
  });
  // Beacons would take most of the time that it takes to simulate a year.
  join(lamp.device, DEVICE).node.beacons.setEnabled(false);
  lamp.setTime = (local) => {
    const unixMs = Date.parse(`${local}Z`) - zoneOffsetMinutes * 60_000;
    lamp.time.set({ ...timeFromUnix(unixMs), zoneOffsetMinutes });
  };
  lamp.run = async (duration) => {
    await air.run(duration);
    assert.deepEqual(lamp.device.errors, []);
    return lamp.times.splice(0);
  };
  if (start !== undefined) lamp.setTime(start);
  return lamp;
}

function occurrences(start, entry, duration) {
  const lamp = timedLamp(start, -480);
  lamp.scheduler.set(0, { action: "on", ...entry });
  return lamp.run(duration);
}

const days = (count) => ({ hours: 24 * count });
const clocks = (times) => times.map((time) => time.slice(11));

describe("a schedule", () => {
  it("matches the year, the months and the day, and a month's last day for one beyond", async () => {
    const entry = { months: [2, 4], day: 31, hour: 23, minute: 59, second: 59 };
    assert.deepEqual(await occurrences("2023-01-30T00:00:00", entry, days(400)), [
      "2023-02-28T23:59:59",
      "2023-04-30T23:59:59",
      "2024-02-29T23:59:59",
    ]);
    assert.deepEqual(await occurrences("2099-12-30T12:00:00", { year: 0, hour: 0 }, days(3)), [
      "2100-01-01T00:00:00",
      "2100-01-02T00:00:00",
    ]);
  });

  it("matches the days of the week, and nothing with an empty list", async () => {
    const monday = "2024-01-01T10:00:00";
    assert.deepEqual(await occurrences(monday, { daysOfWeek: [1, 7], hour: 9 }, days(8)), [
      "2024-01-07T09:00:00",
      "2024-01-08T09:00:00",
    ]);
    assert.deepEqual(await occurrences(monday, { daysOfWeek: [] }, days(8)), []);
    assert.deepEqual(await occurrences(monday, { months: [] }, days(8)), []);
  });

  it("repeats as the hour, the minute and the second say", async () => {
    const start = "2024-01-01T23:29:58";
    const at = async (entry, seconds) =>
      clocks(await occurrences(start, entry, { seconds })).join();
    assert.equal(await at({ minute: "every-15" }, 1900), "23:30:00,23:45:00,00:00:00");
    assert.equal(await at({ minute: "every-20" }, 3100), "23:40:00,00:00:00,00:20:00");
    assert.equal(await at({ minute: 30, second: "every-20" }, 999), "23:30:00,23:30:20,23:30:40");
    assert.equal(await at({ minute: "any", second: "any" }, 3), "23:29:59,23:30:00,23:30:01");
  });

  it("acts once in each random period, through corrections of the time and restarts", async () => {
    const lamp = timedLamp("2024-01-01T00:00:00");
    lamp.scheduler.set(0, { action: "on", hour: "random", minute: "random", second: "random" });
    const times = [];
    for (let quarter = 1; quarter <= 80; quarter++) {
      times.push(...(await lamp.run({ hours: 6 })));
      if (quarter % 2) lamp.device.restart();
      lamp.setTime(new Date(Date.UTC(2024, 0, 1, 6 * quarter)).toISOString().slice(0, 19));
    }
    const distinct = (from) => new Set(times.map((time) => time.slice(from, from + 2))).size;
    assert.deepEqual([times.length, distinct(8)], [20, 20]);
    for (const from of [11, 14, 17]) assert.ok(distinct(from) > 9);
  });

  it("neither skips nor repeats at a small correction, and follows a jump", async () => {
    const lamp = timedLamp("2024-01-01T06:59:55");
    lamp.scheduler.set(0, { action: "on", hour: 7 });
    const after = (time) => (lamp.setTime(`2024-01-01T${time}`), lamp.run({ seconds: 1 }));
    assert.deepEqual(clocks(await after("07:00:03")), ["07:00:03"]);
    assert.deepEqual(await after("06:59:59.500"), []);
    assert.deepEqual(await after("06:00:00"), []);
    assert.deepEqual(await after("08:00:00"), []);
    assert.deepEqual(clocks(await after("06:59:59.500")), ["07:00:00"]);
  });

  it("follows the local time through a change of zone and a leap second", async () => {
    const lamp = timedLamp("2024-03-31T00:30:00", 60);
    const atTaiSeconds = timeFromUnix(Date.UTC(2024, 2, 31, 1)).taiSeconds;
    lamp.time.setZoneChange({ next: 120, atTaiSeconds });
    lamp.time.setTaiUtcDeltaChange({ next: 38, atTaiSeconds: atTaiSeconds + 3601 });
    lamp.scheduler.set(0, { action: "on" });
    const times = clocks(await lamp.run({ hours: 4 }));
    assert.deepEqual(times, ["01:00:00", "03:00:00", "04:00:00", "05:00:00"]);
  });

  it("rests while the time is unknown or the node is suspended, and after a reset", async () => {
    const lamp = timedLamp();
    lamp.scheduler.set(15, { action: "on" });
    assert.deepEqual(await lamp.run({ hours: 2 }), []);
    lamp.setTime("2024-01-01T00:30:00");
    lamp.device.node.suspend();
    assert.deepEqual(await lamp.run({ hours: 2 }), []);
    lamp.device.node.resume();
    assert.deepEqual(clocks(await lamp.run({ hours: 1 })), ["03:00:00"]);
    lamp.device.node.reset();
    join(lamp.device, DEVICE);
    assert.deepEqual(await lamp.run({ hours: 2 }), []);
  });
});

describe("Scheduler Server", () => {
  const bench = (more = () => ({})) =>
    modelBench(() => ({ scheduler: new SchedulerServer(), ...more() }), {
      clients: () => ({ client: new SchedulerClient() }),
    });

  it("brings the models that it needs, and belongs on the primary element", () => {
    const all = [[0x1004, 0x1200, 0x1201, 0x1203, 0x1204, 0x1206, 0x1207]];
    assert.deepEqual(bench().layout(), all);
    assert.deepEqual(bench(() => ({ a: new TimeServer(), b: new SceneServer() })).layout(), all);
    const elements = [[], [new SchedulerServer()]];
    assert.throws(
      () => new Air().add(({ platform }) => createNode(platform, { product, elements })),
      /belongs on the primary element/,
    );
  });

  it("keeps an entry's octets over a restart", async () => {
    const { ask, device } = bench();
    // The transition time is one step of a second, which ten steps of 100 ms would equal.
    const entry = "35 09 c0 0d fb 3f 28 41 0201";
    await ask("8248 05", "5f 05 00 00 00 00 00 f0 00 0000");
    await ask(`60 ${entry}`, `5f ${entry}`);
    await ask("61 0f 00 00 00 00 00 00 00 0000", undefined);
    device.restart();
    await ask("8249", "824a 2080");
    await ask("8248 05", `5f ${entry}`);
    await ask("61 0f 00 00 00 00 00 f0 00 0000", undefined);
    await ask("8249", "824a 2000");
  });

  it("ignores prohibited values and wrong lengths", async () => {
    const { ask, device } = bench();
    const bad = [
      "60 50 06 00 00 00 00 10 00 0000", // year 101
      "60 00 00 00 a0 01 00 10 00 0000", // hour 26
      "60 00 00 00 00 00 00 30 00 0000", // action 3
      "60 00 00 00 00 00 00 10 00 00",
      "8248 10",
    ];
    for (const hex of bad) await ask(hex, undefined);
    assert.equal(device.node.counters.malformed, bad.length);
    await ask("8249", "824a 0000");
  });

  it("recalls a scene and switches off with a transition, as a client has set it", async () => {
    const { air, peer, device, wait } = bench(() => ({
      time: new TimeServer(),
      scenes: new SceneServer(),
      onOff: new GenericOnOffServer(),
    }));
    const { client } = peer;
    device.onOff.set(true);
    device.scenes.store(7);
    device.onOff.set(false);
    await air.until(client.set(DEVICE, 3, { action: "scene", sceneNumber: 7, second: 1 }));
    const off = { action: "off", second: 2, transitionTimeMs: 3000 };
    await air.until(client.setUnacknowledged(DEVICE, 1, off));
    assert.deepEqual(await air.until(client.list(DEVICE)), [1, 3]);
    assert.deepEqual(await air.until(client.get(DEVICE, 1)), device.scheduler.get(1));
    device.time.set(timeFromUnix(Date.UTC(2024, 0, 1)));
    await wait(1500);
    assert.deepEqual([device.onOff.on, device.scenes.currentScene], [true, 7]);
    await wait(3400);
    assert.equal(device.onOff.on, true);
    await wait(200);
    assert.equal(device.onOff.on, false);
  });

  it("names a field that is out of range", () => {
    const { scheduler } = bench().device;
    const fails = (entry, pattern, index = 0) =>
      assert.throws(() => scheduler.set(index, { action: "on", ...entry }), pattern);
    fails({}, /index must be an integer from 0 to 15/, 16);
    fails({ hour: 24 }, /hour must be an integer from 0 to 23 or one of any, random; not 24/);
    fails({ year: 2024 }, /year must be an integer from 0 to 99/);
    fails({ months: [0] }, /Each of months must be an integer from 1 to 12/);
    fails({ action: "scene" }, /sceneNumber must be an integer from 1 to 65535/);
    fails({ action: undefined }, /action must be one of off, on, scene, none/);
  });
});
