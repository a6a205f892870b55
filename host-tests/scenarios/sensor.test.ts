import assert from "node:assert/strict";
import {
  AirPressure,
  AverageAmbientTemperatureInAPeriodOfDay as DailyTemperature,
  MotionSensed,
  MotionThreshold,
  PrecisePresentAmbientTemperature as Precise,
  PresenceDetected,
  PresentAmbientTemperature as Temperature,
  PropertyState,
  rawProperty,
  SensorClient,
  SensorServer,
  seriesProperty,
} from "xs-mesh";
import { DEVICE, modelBench } from "../support/model-bench.ts";
import { fromHex, join } from "../support/network.ts";
import { withChecksum } from "../support/records.ts";

const Gain = rawProperty(0x0074, 2);
const clients = () => ({ client: new SensorClient() });

function room() {
  const world = { celsius: 21.5, thresholds: [] };
  const onChange = (percent) => world.thresholds.push(percent);
  const bench = modelBench(
    () => ({
      server: new SensorServer({
        sensors: [
          {
            property: Temperature,
            read: () => world.celsius,
            descriptor: { positiveTolerancePercent: 20, samplingFunction: "instantaneous" },
          },
          { property: rawProperty(0x0900), read: () => fromHex("a1b2") },
          { property: AirPressure, read: () => null },
          {
            property: MotionSensed,
            read: () => 50,
            settings: [
              new PropertyState(Gain, { value: fromHex("0102"), access: "read" }),
              new PropertyState(MotionThreshold, { value: 20, onChange }),
            ],
          },
          {
            property: DailyTemperature,
            columns: () => [0, 6, 12, 18].map((x) => ({ x, width: 6, y: x < 18 ? x : null })),
          },
        ],
      }),
    }),
    { clients },
  );
  return { ...bench, world };
}

describe("Sensor Server", () => {
  it("brings its setup server", () => {
    assert.deepEqual(room().layout(), [[0x1100, 0x1101]]);
  });

  it("reports values in ascending order, and a length of zero for what it has not", async () => {
    const { ask, world } = room();
    await ask("8231", "52 4008 64  e009 2b  03 0009 a1b2");
    await ask("8231 4e00", "52 ff 4e00");
    await ask("8231 8200", "52 ff 8200");
    world.celsius = null;
    await ask("8231 4f00", "52 e009 7f");
  });

  it("reports a reading out of range to the app, and as not known to the client", async () => {
    const { air, peer, device, world } = room();
    world.celsius = 85;
    assert.equal(await air.until(peer.client.get(DEVICE, Temperature)), null);
    assert.match(device.errors[0].message, /0x004f must be a number from -64 to 63/);
  });

  it("describes its sensors", async () => {
    const { ask, air, peer } = room();
    await ask("8230 4f00", "51 4f00 330300 01 00 00");
    await ask("8230 4e00", "51 4e00");
    const all = await air.until(peer.client.getDescriptors(DEVICE));
    assert.deepEqual(
      all.map(({ propertyId }) => propertyId),
      [0x01, 0x42, 0x4f, 0x82, 0x900],
    );
  });

  it("reports columns and series", async () => {
    const { ask } = room();
    await ask("8232 0100 3c", "53 0100 3c 3c 0c");
    await ask("8232 0100 3d", "53 0100 3d");
    await ask("8232 4f00 3c", "53 4f00 3c");
    await ask("8233 0100", "54 0100 003c00 3c3c0c 783c18 b43c7f");
    await ask("8233 0100 3c 78", "54 0100 3c3c0c 783c18");
    await ask("8233 0100 3d 77", "54 0100");
    await ask("8233 4e00", "54 4e00");
    await ask("8232 0100 3c00", undefined);
    await ask("8233 0100 00 f1", undefined);
  });

  it("sends as many columns as fit a message", async () => {
    const format = { bits: 16, minimum: 0, maximum: 1000 };
    const property = seriesProperty(0x0900, format, format);
    const columns = () => Array.from({ length: 100 }, (_, x) => ({ x, width: 1, y: x }));
    const server = () => ({ server: new SensorServer({ sensors: [{ property, columns }] }) });
    const { air, peer } = modelBench(server, { clients });
    const series = await air.until(peer.client.getSeries(DEVICE, property), { seconds: 30 });
    assert.deepEqual(series, columns().slice(0, 62));
  });

  it("keeps settings over a restart, until a reset", async () => {
    const { ask, device, world } = room();
    await ask("8235 4200", "58 4200 4300 7400");
    await ask("8235 4e00", "58 4e00");
    await ask("8236 4200 4300", "5b 4200 4300 03 28");
    await ask("8236 4200 4400", "5b 4200 4400");
    await ask("59 4200 7400 0000", "5b 4200 7400 01");
    await ask("8236 4200 7400", "5b 4200 7400 01 0102");
    await ask("59 4200 4300 c8", "5b 4200 4300 03 c8");
    await ask("5a 4200 4300 29", undefined);
    device.restart();
    await ask("8236 4200 4300", "5b 4200 4300 03 29");
    assert.deepEqual(
      device.flash.get("d.00.1101"),
      withChecksum(fromHex("01 00420043 0002 03 29")),
    );
    device.node.reset();
    assert.deepEqual(world.thresholds, [100, 20.5, 20.5, 20]);
  });

  it("publishes a change of a setting or a cadence from the setup server", async () => {
    const { tell, device, publications, wait } = room();
    const published = publications(device.server.setupServer);
    for (const hex of ["5a 4200 4300 29", "5a 4200 4300 29", "56 4200 02 01 02 03 04 05"]) {
      await tell(hex);
    }
    await wait(500);
    assert.deepEqual(published(), ["574200020102030405", "5b420043000329"]);
  });

  it("keeps a cadence over a restart, until a reset", async () => {
    const { ask, device, air, peer } = room();
    await ask("8234 4f00", "57 4f00 00 00 00 00 00 00");
    await ask("55 4f00 8f f401 e803 1a 3c f6", "57 4f00 8f f401 e803 1a 3c f6");
    await ask("56 4200 02 01 02 03 04 05", undefined);
    await ask("55 0009 00 00 00 00 00 00", "57 0009");
    await ask("8234 4e00", "57 4e00");
    device.restart();
    await ask("8234 4f00", "57 4f00 8f f401 e803 1a 3c f6");
    await ask("8234 4200", "57 4200 02 01 02 03 04 05");
    device.node.reset();
    join(device, DEVICE + 1);
    const cadence = await air.until(peer.client.getCadence(DEVICE + 1, Temperature));
    assert.equal(cadence.fastPeriodDivisor, 0);
  });

  it("ignores and counts prohibited values and wrong lengths", async () => {
    const { ask, device, world } = room();
    const bad = [
      "55 4f00 10 01 01 00 00 00",
      "55 4f00 00 01 01 1b 00 00",
      "55 4f00 00 01 01 00 00",
      "55 4f00 00 0100 0100 00 0000 0000",
      "55 4f00 80 01 01 00 00 00",
      "55 4200 00 01 01 00 00 c9",
      "55 0000 00 01 01 00 00 00",
      "59 4200 4300 c9",
      "59 4200 4300 0000",
      "59 4200 4300",
      "59 4200 0000 00",
    ];
    for (const hex of bad) await ask(hex, undefined);
    assert.equal(device.node.counters.malformed, bad.length);
    await ask("8234 4f00", "57 4f00 00 00 00 00 00 00");
    assert.equal(device.flash.get("d.00.1101"), undefined);
    assert.deepEqual(world.thresholds, []);
  });

  it("changes nothing that it cannot store", async () => {
    const { air, peer, device } = room();
    device.flash.failing = (name) => name.startsWith("d.");
    const { client } = peer;
    assert.equal(await air.until(client.setSetting(DEVICE, MotionSensed, MotionThreshold, 1)), 20);
    const cadence = await air.until(client.setCadence(DEVICE, Temperature, { deltaUp: 1 }));
    assert.equal(cadence.deltaUp, 0);
    assert.equal(device.errors.length, 2);
  });

  it("names what is wrong with its options", () => {
    const sensor = { property: Temperature, read: () => 0 };
    const fails = (sensors, pattern) => assert.throws(() => new SensorServer({ sensors }), pattern);
    fails([], /number of sensors must be an integer from 1 to 38/);
    fails([sensor, sensor], /property 0x004f twice/);
    fails([{ property: Temperature }], /0x004f must be given a function `read`/);
    fails([{ ...sensor, cadence: { deltaUp: -1 } }], /deltaUp must be a number from 0 to 63/);
    fails([{ ...sensor, cadence: { fastPeriodDivisor: 16 } }], /fastPeriodDivisor .* 0 to 15/);
    fails([{ ...sensor, cadence: { deltaup: 1 } }], /deltaUp.*; not deltaup/);
    fails([{ ...sensor, property: Gain, cadence: {} }], /not a scalar/);
    fails([{ ...sensor, descriptor: { updateIntervalSeconds: 0 } }], /updateIntervalSeconds must/);
  });
});

describe("Sensor Client", () => {
  it("reads and sets in physical units", async () => {
    const { air, peer, ask } = room();
    const { client } = peer;
    const all = await air.until(client.getAll(DEVICE));
    assert.deepEqual([all.get(Temperature), all.get(Precise)], [21.5, undefined]);
    const both = [client.get(DEVICE, MotionSensed), client.get(DEVICE, Temperature)];
    assert.deepEqual(await air.until(Promise.all(both)), [50, 21.5]);
    const column = (x) => air.until(client.getColumn(DEVICE, DailyTemperature, x));
    assert.deepEqual(
      [await column(18), await column(1)],
      [{ x: 18, width: 6, y: null }, undefined],
    );
    const series = await air.until(client.getSeries(DEVICE, DailyTemperature, { from: 1, to: 6 }));
    assert.deepEqual(series, [{ x: 6, width: 6, y: 6 }]);
    assert.deepEqual(await air.until(client.getSettings(DEVICE, MotionSensed)), [0x43, 0x74]);
    await air.until(client.setSettingUnacknowledged(DEVICE, MotionSensed, MotionThreshold, 7.5));
    assert.equal(await air.until(client.getSetting(DEVICE, MotionSensed, MotionThreshold)), 7.5);

    const cadence = { fastPeriodDivisor: 2, deltaDown: null, deltaUp: 1.5, fastLow: -5 };
    const set = client.setCadence(DEVICE, Temperature, { ...cadence, minIntervalMs: 1000 });
    const expected = { ...cadence, inPercent: false, minIntervalMs: 1024, fastHigh: 0 };
    assert.deepEqual(await air.until(set), expected);
    await ask("8234 4f00", "57 4f00 02 7f 03 0a f6 00");
    const percent = { inPercent: true, deltaUp: 655.35 };
    await air.until(client.setCadenceUnacknowledged(DEVICE, Temperature, percent));
    await ask("8234 4f00", "57 4f00 80 0000 ffff 00 00 00");
  });

  it("says why the server has no answer", async () => {
    const { air, peer } = room();
    const { client } = peer;
    const refused = (request, message) =>
      assert.rejects(air.until(request), { code: "refused", message });
    await refused(client.get(DEVICE, Precise), /0x0075 has no sensor/);
    await refused(client.get(DEVICE, rawProperty(0x004f, 2)), /wrong length/);
    await refused(client.getCadence(DEVICE, Precise), /no sensor/);
    await refused(client.getSetting(DEVICE, Temperature, Gain), /not a setting/);
    await refused(client.setSetting(DEVICE, MotionSensed, Gain, fromHex("0000")), /read-only/);
  });
});

describe("a sensor's cadence", () => {
  /** `heard` gets each published value of the sensor, with the time in seconds. */
  async function publishing({ property = Precise, value = 20, cadence, period = 0, ...rest }) {
    const world = { value, reads: 0 };
    const read = () => (world.reads++, world.value);
    const sensors = [{ property, read, cadence }, ...(rest.others ?? [])];
    const { sampleIntervalMs } = rest;
    const server = () => ({ server: new SensorServer({ sensors, sampleIntervalMs }) });
    const bench = modelBench(server, { clients });
    const { air, peer, device } = bench;
    const heard = [];
    peer.client.onStatus.listen(({ status }) => heard.push({ at: air.now / 1000, status }));
    const destination = { destination: 1, appKeyIndex: 0 };
    device.server.publication.set({ ...destination, periodSteps: period, periodResolution: 1 });
    await air.run({ ms: 600 });
    const values = (of = property) =>
      heard.map(({ status }) => status.get(of)).filter((each) => each !== undefined);
    assert.deepEqual(values(), [value]);
    heard.length = 0;
    /** The values that are published, when the sensor takes each of these in turn. */
    async function feed(...sequence) {
      heard.length = 0;
      for (world.value of sequence) {
        device.server.update();
        await air.run({ ms: 200 });
      }
      return values();
    }
    /** How often each property is published in the 64 s after the sensor takes the value. */
    async function rate(next, ...properties) {
      await feed(next);
      await air.run({ seconds: 17 });
      heard.length = 0;
      await air.run({ seconds: 64 });
      return properties.length === 0 ? values().length : properties.map((of) => values(of).length);
    }
    return { ...bench, world, heard, values, feed, rate };
  }

  it("publishes every change by default, and nothing else", async () => {
    const { feed } = await publishing({ property: PresenceDetected, value: false });
    assert.deepEqual(await feed(false, true, true, false), [true, false]);
  });

  it("triggers on more than the delta from the last published value", async () => {
    const { feed } = await publishing({ value: 0.1, cadence: { deltaUp: 0.2, deltaDown: 1 } });
    assert.deepEqual(await feed(0.2, 0.3, 0.31, 0.51, -0.69, -0.7), [0.31, -0.7]);
    assert.deepEqual(await feed(null, null, -0.7), [null, -0.7]);
  });

  it("takes a percentage of the last published value, also below zero", async () => {
    const cadence = { inPercent: true, deltaUp: 10, deltaDown: 50 };
    const { feed } = await publishing({ cadence });
    assert.deepEqual(await feed(22, 10, 9.99, -10), [9.99, -10]);
    assert.deepEqual(await feed(-15, -9, -8.99), [-8.99]);
  });

  it("holds a change back for the least interval, and then sends the newest", async () => {
    const { feed, air, heard, values } = await publishing({ cadence: { minIntervalMs: 4096 } });
    assert.deepEqual(await feed(21, 22), []);
    await air.run({ seconds: 10 });
    assert.deepEqual(values(), [22]);
    assert.ok(heard[0].at > 4.1 && heard[0].at < 4.7, String(heard[0].at));
  });

  const never = { deltaUp: null, deltaDown: null, fastPeriodDivisor: 2 };

  it("divides the period inside the fast range, ends included", async () => {
    const cadence = { ...never, fastLow: 25, fastHigh: 30 };
    const { rate } = await publishing({ cadence, period: 16 });
    const rates = [];
    for (const value of [24.99, 25, 30, 30.01, null]) rates.push(await rate(value));
    assert.deepEqual(rates, [4, 16, 16, 4, 4]);
  });

  it("divides it outside the range if the ends are swapped", async () => {
    const cadence = { ...never, fastLow: 30, fastHigh: -5 };
    const { rate } = await publishing({ cadence, period: 16 });
    const rates = [];
    for (const value of [-5.01, -5, 30, 30.01]) rates.push(await rate(value));
    assert.deepEqual(rates, [16, 4, 4, 16]);
  });

  it("keeps the other sensors at their pace, and the fast one to its least interval", async () => {
    const others = [{ property: MotionSensed, read: () => 0 }];
    const cadence = { ...never, fastPeriodDivisor: 15, fastHigh: 30, minIntervalMs: 2048 };
    const { rate } = await publishing({ cadence, period: 16, others });
    const [fast, slow] = await rate(20, Precise, MotionSensed);
    assert.ok(fast === 31 || fast === 32, String(fast));
    assert.equal(slow, 4);
  });

  it("keeps publishing while the value flutters at an end of the fast range", async () => {
    const cadence = { ...never, fastLow: 25, fastHigh: 30 };
    const { feed } = await publishing({ cadence, period: 16 });
    const fluttering = Array.from({ length: 100 }, (_, index) => 24 + (index % 2));
    assert.ok((await feed(...fluttering)).length >= 4);
  });

  it("follows a client's new cadence at once", async () => {
    const { air, peer, rate } = await publishing({ period: 16 });
    await air.until(peer.client.setCadence(DEVICE, Precise, { ...never, fastHigh: 30 }));
    assert.equal(await rate(20), 16);
  });

  it("reads nothing unasked, and writes no flash", async () => {
    const { air, world, device, feed } = await publishing({});
    await air.run({ hours: 1 });
    assert.equal(world.reads, 1);
    const { writes } = device.flash;
    await feed(1, 2, 3);
    assert.equal(device.flash.writes, writes);
  });

  it("samples only while it publishes and the node is awake", async () => {
    const { air, world, device, values } = await publishing({ sampleIntervalMs: 1000 });
    const readsIn10s = async () => {
      world.reads = 0;
      await air.run({ seconds: 10 });
      return world.reads;
    };
    world.value = 21;
    assert.equal(await readsIn10s(), 10);
    assert.deepEqual(values(), [21]);
    device.node.suspend();
    assert.equal(await readsIn10s(), 0);
    device.node.resume();
    assert.equal(await readsIn10s(), 10);
    device.restart();
    assert.equal(await readsIn10s(), 10);
    device.server.publication.disable();
    assert.equal(await readsIn10s(), 0);
  });
});
