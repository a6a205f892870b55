import assert from "node:assert/strict";
import fc from "fast-check";
import { TimeClient, timeFromUnix, TimeServer, timeToUnix } from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { Forger } from "../support/forger.ts";
import { assertNear, DEVICE, modelBench } from "../support/model-bench.ts";
import { addNode } from "../support/network.ts";

/** The example of Mesh Model 5.1.1.1: 2017-06-27T15:30:00 UTC. */
const EXAMPLE = 0x20e5369d;
const GROUP = 0xc000;

const clock = (options) =>
  modelBench(() => ({ time: new TimeServer(options) }), {
    clients: () => ({ client: new TimeClient() }),
  });

function shown({ localTime: { year, month, day, hour, minute, second } }) {
  return `${year}-${month}-${day} ${hour}:${minute}:${second}`;
}

describe("Time Server", () => {
  it("does not know the time until it is set, nor after a restart", async () => {
    const { ask, device, layout } = clock();
    assert.deepEqual(layout(), [[0x1200, 0x1201]]);
    await ask("8237", "5d 0000000000");
    // The reply's uncertainty has 60 ms more, for its wait and its sending.
    await ask("5c 9d36e52000 81 03 4902 24", "5d 9d36e52000 81 09 4902 24");
    assert.equal(shown(device.time), "2017-6-27 8:30:0");
    await ask("5c ffffffffff ff ff feff ff", "5d ffffffffff ff ff feff ff");
    device.restart();
    await ask("8237", "5d 0000000000");
    assert.equal(device.time.localTime, undefined);
  });

  it("has the calendar that Date has", () => {
    const { time } = clock().device;
    const first = Date.UTC(2000, 0, 1);
    const newYear = fc
      .tuple(fc.integer({ min: 2001, max: 2801 }), fc.constantFrom(-1, 0, 59, 60))
      .map(([year, day]) => Date.UTC(year, 0, 1 + day));
    const instants = fc.oneof(newYear, fc.integer({ min: first, max: Date.UTC(30_000) }));
    const property = fc.property(instants, fc.integer({ min: -64, max: 191 }), (unixMs, zone) => {
      time.set({ ...timeFromUnix(unixMs), zoneOffsetMinutes: zone * 15 });
      const date = new Date(unixMs + zone * 900_000);
      assert.deepEqual(time.localTime, {
        year: date.getUTCFullYear(),
        month: date.getUTCMonth() + 1,
        day: date.getUTCDate(),
        dayOfWeek: date.getUTCDay() || 7,
        hour: date.getUTCHours(),
        minute: date.getUTCMinutes(),
        second: date.getUTCSeconds(),
      });
      assertNear(timeToUnix(time.time), unixMs, 4);
    });
    fc.assert(property, { seed: 1, numRuns: 3000 });
    assert.equal(timeFromUnix(Date.UTC(2017, 5, 27, 15, 30)).taiSeconds, EXAMPLE);
  });

  it("runs on, and grows less certain", async () => {
    const { air, device } = clock({ clockDriftPpm: 500 });
    device.time.set({ taiSeconds: EXAMPLE, uncertaintyMs: 100 });
    await air.run({ ms: 1_000_500 });
    const { taiSeconds, subsecond, uncertaintyMs } = device.time.time;
    assert.deepEqual([taiSeconds, subsecond, uncertaintyMs], [EXAMPLE + 1000, 128, 600]);
    await air.run({ hours: 2 });
    assert.equal(device.time.time.uncertaintyMs, 2550);
  });

  it("changes its zone at the second given, also if it restarts before", async () => {
    const { ask, air, device } = clock();
    await ask("823b", "823d 40 40 0000000000");
    await ask("823c 48 a736e52000", "823d 40 48 a736e52000");
    device.restart();
    device.time.set({ taiSeconds: EXAMPLE, zoneOffsetMinutes: 60 });
    let changes = 0;
    device.time.onChange.listen(() => changes++);
    await air.run({ ms: 9999 });
    assert.deepEqual([shown(device.time), changes], ["2017-6-27 16:30:9", 0]);
    await air.run({ ms: 2 });
    assert.deepEqual([shown(device.time), changes], ["2017-6-27 17:30:10", 1]);
    await ask("823b", "823d 48 48 a736e52000");
    device.time.set({ taiSeconds: EXAMPLE + 100, zoneOffsetMinutes: -60 });
    assert.equal(device.time.zone.current, -60);
  });

  it("inserts a leap second", async () => {
    const { ask, air, device } = clock();
    const midnight = timeFromUnix(Date.UTC(2017, 0, 1)).taiSeconds;
    device.time.setTaiUtcDeltaChange({ next: 37, atTaiSeconds: midnight });
    device.time.set({ taiSeconds: midnight - 2, taiUtcDelta: 36 });
    const seconds = [];
    for (let step = 0; step < 3; step++) {
      seconds.push(shown(device.time));
      await air.run({ seconds: 1 });
    }
    assert.deepEqual(seconds, ["2016-12-31 23:59:59", "2016-12-31 23:59:60", "2017-1-1 0:0:0"]);
    await ask("823f 2501 0000000001", "8240 2401 2501 0000000001");
    await ask("823e", "8240 2401 2501 0000000001");
  });

  it("ignores prohibited values, wrong lengths, and setup messages to its groups", async () => {
    const { ask, air, peer, device } = clock();
    const bad = ["8239 04", "8239", "823f 2581 0100000000", "823c 48 01000000", "5c 0100000000"];
    for (const hex of bad) await ask(hex, undefined);
    assert.equal(device.node.counters.malformed, bad.length);
    device.time.subscriptions.add(GROUP);
    const toGroup = peer.client.set(GROUP, { taiSeconds: 1 }, { timeoutMs: 2000 });
    await assert.rejects(air.until(toGroup), { code: "timeout" });
    assert.equal(await air.until(peer.client.get(GROUP)), undefined);
    assert.equal(device.flash.get("d.00.1200"), undefined);
  });

  it("keeps its role over a restart, until a reset", async () => {
    const { ask, device } = clock({ role: "client" });
    await ask("8238", "823a 03");
    await ask("8239 02", "823a 02");
    device.restart();
    await ask("8238", "823a 02");
    device.node.reset();
    assert.equal(device.time.role, "client");
  });

  it("serves a client, which names a value out of range", async () => {
    const { air, peer, device } = clock();
    const { client } = peer;
    const time = await air.until(client.set(DEVICE, { taiSeconds: EXAMPLE }));
    assert.deepEqual([time.taiSeconds, time.authority, time.taiUtcDelta], [EXAMPLE, true, 37]);
    assert.equal(await air.until(client.setRole(DEVICE, "relay")), "relay");
    assert.equal(await air.until(client.getRole(DEVICE)), "relay");
    const past = { next: 345, atTaiSeconds: 1 };
    await air.until(client.setZoneChange(DEVICE, past));
    assert.deepEqual(await air.until(client.getZone(DEVICE)), { current: 345, ...past });
    const none = { next: 38, atTaiSeconds: 0 };
    await air.until(client.setTaiUtcDeltaChange(DEVICE, none));
    assert.deepEqual(await air.until(client.getTaiUtcDelta(DEVICE)), { current: 37, ...none });

    const set = (more) => () => device.time.set({ taiSeconds: 1, ...more });
    assert.throws(set({ zoneOffsetMinutes: 10 }), /zoneOffsetMinutes must be a multiple of 15/);
    assert.throws(set({ zoneOffsetMinutes: -975 }), /zoneOffsetMinutes .* -960 to 2865/);
    assert.throws(set({ taiSeconds: 2 ** 40 }), /taiSeconds .* 0 to 1099511627775/);
    assert.throws(set({ taiUtcDelta: -256 }), /taiUtcDelta .* -255 to 32512/);
    await assert.rejects(client.setRole(DEVICE, "boss"), /role must be one of none, authority/);
  });
});

describe("the spreading of time", () => {
  /** Nodes with these roles in a line, each in range of its neighbours only. */
  function line(roles, publication) {
    const air = new Air({ seed: 1, range: 30, collisions: false });
    const { heard } = new Forger(air);
    const servers = roles.map((role, index) => {
      const models = () => ({ time: new TimeServer({ role }) });
      const { time } = addNode(air, index + 1, { models, position: { x: 25 * index, y: 0 } });
      time.subscriptions.add(GROUP);
      time.publication.set({ destination: GROUP, appKeyIndex: 0, ttl: 5, ...publication });
      return time;
    });
    return { air, heard, servers };
  }

  it("goes from relay to relay with a TTL of 0, once", async () => {
    const { air, heard, servers } = line(["authority", "relay", "relay", "client", "client"]);
    for (const [taiSeconds, uncertaintyMs] of [
      [EXAMPLE, 0],
      [EXAMPLE - 3600, 2550],
    ]) {
      servers[0].set({ taiSeconds, uncertaintyMs, zoneOffsetMinutes: 120 });
      await air.run({ seconds: 20 });
      const sent = heard.splice(0).map(({ source, ttl }) => `${source}/${ttl}`);
      assert.deepEqual(sent, ["1/0", "2/0", "3/0"]);
      const { time } = servers[3];
      assertNear(timeToUnix(time), timeToUnix(servers[0].time), time.uncertaintyMs + 12);
      assert.deepEqual([time.zoneOffsetMinutes, time.authority], [120, false]);
      assert.equal(servers[4].time, undefined);
    }
  });

  it("is taken by neither an authority nor a node without a role", async () => {
    const { air, heard, servers } = line(["none", "authority", "authority"], { periodSteps: 10 });
    servers[1].set({ taiSeconds: EXAMPLE });
    await air.run({ seconds: 3 });
    assert.deepEqual([servers[0].time, servers[2].time], [undefined, undefined]);
    servers[0].set({ taiSeconds: 1 });
    await air.run({ seconds: 3 });
    assert.deepEqual(new Set(heard.map(({ source }) => source)), new Set([2]));
  });

  it("puts the time of that moment in each retransmission", async () => {
    const retransmit = { retransmitCount: 2, retransmitIntervalSteps: 31 };
    const { air, heard, servers } = line(["authority", "client"], retransmit);
    servers[0].set({ taiSeconds: EXAMPLE });
    await air.run({ seconds: 10 });
    assert.equal(heard.length, 3);
    assertNear(timeToUnix(servers[1].time), timeToUnix(servers[0].time), 20);
  });

  it("passes a change of zone on to nodes that were not told of it", async () => {
    const { air, servers } = line(["authority", "relay", "client"]);
    servers[0].set({ taiSeconds: EXAMPLE });
    servers[0].setZoneChange({ next: 60, atTaiSeconds: EXAMPLE + 26 * 3600 });
    await air.run({ hours: 25.99 });
    assert.equal(servers[2].zone.current, 0);
    await air.run({ hours: 0.02 });
    assert.equal(servers[2].zone.current, 60);
  });
});
