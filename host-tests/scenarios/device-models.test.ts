import assert from "node:assert/strict";
import {
  DesiredAmbientTemperature as Desired,
  GenericBatteryClient,
  GenericBatteryServer,
  GenericClientPropertyServer,
  GenericLocationClient,
  GenericLocationServer,
  GenericPropertyClient,
  GenericUserPropertyServer,
  PropertyState,
  rawProperty,
  Status,
} from "xs-mesh";
import { DEVICE, modelBench } from "../support/model-bench.ts";
import { fromHex } from "../support/network.ts";

describe("Generic Battery", () => {
  function battery(state) {
    const server = () => ({ server: new GenericBatteryServer({ read: () => state }) });
    return modelBench(server, { clients: () => ({ client: new GenericBatteryClient() }) });
  }

  it("reports as unknown what the app leaves out, or gives out of range", async () => {
    const state = { levelPercent: 79.6, indicator: "good" };
    const { ask, air, peer, device } = battery(state);
    await ask("8223", "8224 50 ffffff ffffff fb");
    await ask("8223 00", undefined);
    state.levelPercent = 101;
    assert.equal((await air.until(peer.client.get(DEVICE))).levelPercent, null);
    assert.match(device.errors[0].message, /levelPercent must be a number from 0 to 100 or null/);
  });

  it("publishes on an update only what has changed, and at each period", async () => {
    const state = {};
    const { device, peer, publications, wait } = battery(state);
    const levels = [];
    peer.client.onStatus.listen(({ status }) => levels.push(status.levelPercent));
    publications(device.server);
    for (state.levelPercent of [1, 1.2, 0]) device.server.update();
    device.server.publication.set({ destination: 1, appKeyIndex: 0, periodSteps: 10 });
    await wait(2500);
    assert.deepEqual(levels, [1, 0, 0, 0]);
  });
});

describe("Generic Location", () => {
  const UNSET_GLOBAL = "40 00000080 00000080 ff7f";
  const UNSET_LOCAL = "8227 0080 0080 ff7f ff 00ff";
  const location = (options) =>
    modelBench(() => ({ server: new GenericLocationServer(options) }), {
      clients: () => ({ client: new GenericLocationClient() }),
    });

  it("follows the formulas, to the ends of their ranges", async () => {
    const { ask, device, layout } = location();
    assert.deepEqual(layout(), [[0x100e, 0x100f]]);
    // floor(±(2^31 - 1) / 2)
    device.server.setGlobal({ latitude: 45, longitude: -90, altitudeMeters: 40_000 });
    await ask("8225", "40 ffffff3f 000000c0 fe7f");
    device.server.setLocal({ northMeters: -3276.7, eastMeters: 3276.7, altitudeMeters: -3276.8 });
    await ask("8226", "8227 0180 ff7f 0080 ff 00ff");
    const floors = { "00": -21, "14": 0, fb: 231, fc: 300, fd: "ground-0", fe: "ground-1" };
    for (const [hex, floor] of Object.entries(floors)) {
      device.server.setLocal({ floor, ageSeconds: 0.125, precisionMeters: 1.1 });
      await ask("8226", `8227 0080 0080 ff7f ${hex} 0040`);
    }
  });

  it("keeps what a client sets over a restart, until a reset", async () => {
    let changes = 0;
    const { ask, device } = location({ onChange: () => changes++ });
    await ask("8225", UNSET_GLOBAL);
    await ask("8226", UNSET_LOCAL);
    await ask("41 78563412 11223384 0100", "40 78563412 11223384 0100");
    await ask("8228 0100 0200 0300 04 ff25", "8227 0100 0200 0300 04 0125");
    await ask("8229 0100 0200 0300 04 0125", undefined);
    for (const hex of ["41 00000000 00000000 00", "8228 0000 0000 0000 00 0000 00"]) {
      await ask(hex, undefined);
    }
    assert.equal(changes, 2);
    device.restart();
    await ask("8225", "40 78563412 11223384 0100");
    await ask("8226", "8227 0100 0200 0300 04 0125");
    device.node.reset();
    assert.deepEqual([device.server.global.latitude, device.server.local.floor], [null, null]);
  });

  it("publishes changes, and stores none of a node that moves", async () => {
    const { device, publications, wait } = location({ stored: false });
    const published = publications(device.server);
    device.server.setGlobal({ latitude: 0 });
    device.server.setLocal({ floor: 0 });
    await wait(500);
    assert.deepEqual(published(), ["400000000000000080ff7f", "822700800080ff7f1400ff"]);
    assert.equal(device.flash.get("d.00.100e"), undefined);
  });

  it("is set by a client, which names a value out of range", async () => {
    const { air, peer, device } = location();
    const { client } = peer;
    const { latitude } = await air.until(client.setGlobal(DEVICE, { latitude: 59.3293 }));
    assert.ok(latitude <= 59.3293 && latitude > 59.3293 - 90 / 2 ** 31);
    await air.until(client.setLocalUnacknowledged(DEVICE, { northMeters: 1.5 }));
    assert.equal((await air.until(client.getLocal(DEVICE))).northMeters, 1.5);
    await assert.rejects(client.setGlobal(DEVICE, { latitude: 91 }), /latitude .* -90 to 90/);
    assert.throws(() => device.server.setLocal({ eastMeters: 3277 }), /-3276.7 to 3276.7/);
  });
});

describe("Generic Property servers", () => {
  const Revision = rawProperty(0x000e);

  function thermostat() {
    const world = { revision: "01", changes: [] };
    const models = () => {
      const onChange = (celsius) => world.changes.push(celsius);
      world.desired = new PropertyState(Desired, { value: 20, onChange });
      const revision = new PropertyState(Revision, { value: fromHex(world.revision) });
      const properties = Array.from({ length: 200 }, (_, index) => ({ id: 400 - 2 * index }));
      return {
        server: new GenericUserPropertyServer({ admin: [world.desired], manufacturer: [revision] }),
        consumed: new GenericClientPropertyServer({ properties }),
      };
    };
    const clients = () => ({ client: new GenericPropertyClient() });
    return { ...modelBench(models, { clients }), world };
  }

  it("give users the access that the admin and the manufacturer grant", async () => {
    const { ask, layout, world } = thermostat();
    assert.deepEqual(layout(), [[0x1011, 0x1012, 0x1013, 0x1014]]);
    await ask("822a", "43 0e00");
    await ask("822c", "47 7100");
    await ask("822e", "4b 0e00 7100");
    await ask("822f 7100", "4e 7100 01 28");
    await ask("4c 7100 2a", "4e 7100 01");
    await ask("4c 0e00 02", "4e 0e00 01");
    await ask("48 7100 02 29", "4a 7100 02 29");
    await ask("822f 7100", "4e 7100 02");
    await ask("4d 7100 2a", undefined);
    await ask("49 7100 03 2a", undefined);
    await ask("4c 7100 2b", "4e 7100 03 2b");
    await ask("48 7100 00 2b", "4a 7100 00 2b");
    await ask("44 0e00 00", "46 0e00 00 01");
    await ask("822e", "4b");
    await ask("822f 7100", "4e 7100");
    await ask("4c 7100 00", "4e 7100");
    await ask("822d 0e00", "4a 0e00");
    await ask("44 7100 01", "46 7100");
    assert.deepEqual(world.changes, [20.5, 21, 21.5]);
  });

  it("ignore prohibited values and wrong lengths", async () => {
    const { ask, device } = thermostat();
    await ask("48 7100 03 28", "4a 7100 03 28");
    const bad = ["48 7100 04 29", "48 7100 00 2900", "48 7100 00", "4c 7100 2900", "44 0e00 02"];
    for (const hex of bad) await ask(hex, undefined);
    assert.equal(device.node.counters.malformed, bad.length);
    await ask("822d 7100", "4a 7100 03 28");
  });

  it("store the access and the admin's values, but not the manufacturer's", async () => {
    const { ask, device, world } = thermostat();
    await ask("48 7100 03 29", "4a 7100 03 29");
    await ask("45 0e00 00", undefined);
    world.revision = "0200";
    device.restart();
    await ask("822d 7100", "4a 7100 03 29");
    await ask("822b 0e00", "46 0e00 00 0200");
    device.flash.failing = true;
    assert.equal(world.desired.set(5), Status.StorageFailure);
    assert.equal(world.desired.value, 20.5);
    device.flash.failing = false;
    device.node.reset();
    assert.equal(world.desired.value, 20);
  });

  it("publish a change, to users only if they may read it", async () => {
    const { tell, device, world, publications, wait } = thermostat();
    const published = publications(device.server, device.server.adminServer);
    world.desired.set(0);
    await tell("49 7100 02 01");
    await wait(500);
    assert.deepEqual(published(), ["4a71000100", "4a71000201", "4e71000100"]);
  });

  it("list the client properties from an identifier on, as many as fit", async () => {
    const { ask, air, peer } = thermostat();
    await ask("4f 8d01", "50 8e01 9001");
    await ask("4f 9001", "50 9001");
    await ask("4f 9101", "50");
    const ids = await air.until(peer.client.listClientProperties(DEVICE), { seconds: 30 });
    assert.deepEqual([ids.length, ids[0], ids.at(-1)], [189, 2, 378]);
  });

  it("serve a client in physical units, which says why it is refused", async () => {
    const { air, peer, world } = thermostat();
    const { client } = peer;
    const asUser = { kind: "user", value: 18 };
    assert.deepEqual(await air.until(client.list(DEVICE, "user")), [0x0e, 0x71]);
    assert.deepEqual(await air.until(client.get(DEVICE, Desired)), { access: "read", value: 20 });
    await assert.rejects(air.until(client.set(DEVICE, Desired, asUser)), /0x0071 is read-only/);
    await air.until(client.set(DEVICE, Desired, { kind: "admin", access: "write", value: 19 }));
    await air.until(client.setUnacknowledged(DEVICE, Desired, asUser));
    await assert.rejects(air.until(client.get(DEVICE, Desired)), /is write-only/);
    assert.equal(world.desired.value, 18);
    await air.until(client.set(DEVICE, Revision, { kind: "manufacturer", access: "none" }));
    await assert.rejects(air.until(client.get(DEVICE, Revision)), /not among its user properties/);
    await assert.rejects(client.list(DEVICE, "owner"), /kind must be one of user, admin/);
  });

  it("refuse a property twice, and an access that its server has not", () => {
    const state = (access) => new PropertyState(Desired, { value: 0, access });
    const create = (options) => () => new GenericUserPropertyServer(options);
    assert.throws(create({ admin: [state()], manufacturer: [state()] }), /0x0071 twice/);
    assert.throws(create({ manufacturer: [state("write")] }), /must be one of read, none/);
  });
});
