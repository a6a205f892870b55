import assert from "node:assert/strict";
import fc from "fast-check";
import { Cancellation, FeatureBit, friend, gattProxy, relay, Status } from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { Forger } from "../support/forger.ts";
import { addSleeper, befriend } from "../support/friendship.ts";
import {
  advertised,
  Configurator,
  PROVISIONING_SERVICE,
  PROXY_SERVICE,
  RawClient,
  RawServer,
} from "../support/gatt-peer.ts";
import { addLamp, deviceKeyOf, filled, join } from "../support/network.ts";
import { addGattLamp, addPhone, provisionOverGatt } from "../support/phone.ts";

const [PHONE, PROXY, LAMP, GROUP] = [1, 2, 3, 0xc000];
const OPTIONS = { appKeyIndex: 0 };

/** The lamp is out of the phone's range. */
function room({ proxy: options, features = [], phone: phoneOptions } = {}) {
  const air = new Air();
  const proxy = addLamp(air, PROXY, {
    features: [gattProxy(options), ...features],
    position: { x: 20, y: 0 },
  });
  const lamp = addLamp(air, LAMP, { position: { x: 40, y: 0 } });
  const phone = addPhone(air, PHONE, phoneOptions);
  phone.node.deviceKeys.add(PROXY, deviceKeyOf(PROXY));
  return { air, proxy, lamp, phone, client: phone.node.proxyClient };
}

async function connected(options) {
  const parts = room(options);
  await parts.air.until(parts.client.connect());
  return parts;
}

async function rawRoom(options, clientOptions) {
  const parts = room(options);
  const raw = new RawClient(parts.air, clientOptions);
  await raw.connect(parts.proxy);
  const configurator = new Configurator();
  const configure = async (hex, header) =>
    (await raw.send(configurator.seal(hex, header))).map((value) => configurator.open(value))[0];
  return { ...parts, raw, configurator, configure };
}

/** Whether a message from the lamp to the group reaches the phone. */
async function groupReaches({ air, lamp, phone }, group = GROUP) {
  const before = phone.inbox.length;
  phone.node.listenTo(group);
  lamp.node.send(group, filled(0x70, 1), OPTIONS);
  await air.run({ ms: 300 });
  return phone.inbox.length > before;
}

/** A relay's fill of traffic, 200 PDUs a second. */
async function flood(air, forger, isDone) {
  for (let count = 0; !isDone(); count++) {
    assert.ok(count < 600, "It takes less than 3 s");
    await forger.send([0x40, 1, 2, 3, 4, 5], { destination: GROUP });
  }
}

describe("a proxy's forwarding", () => {
  it("carries the longest message both ways at MTU 23, with one hop off the TTL", async () => {
    const { air, phone, lamp } = await connected({ phone: { profile: { mtu: 23 } } });
    await air.until(phone.node.send(LAMP, filled(0x70, 380), { ...OPTIONS, ttl: 5 }));
    await air.until(lamp.node.send(PHONE, filled(0x71, 380), { ...OPTIONS, ttl: 2 }));
    const summary = ({ payload, context }) => [payload.length, context.ttl];
    assert.deepEqual([...lamp.inbox, ...phone.inbox].map(summary), [
      [380, 4],
      [380, 1],
    ]);
  });

  it("passes on nothing with TTL 0, but sends its own messages with it", async () => {
    const { air, phone, lamp, proxy } = await connected();
    for (const [from, to] of [
      [phone, LAMP],
      [lamp, PHONE],
      [proxy, PHONE],
    ]) {
      from.node.send(to, filled(0x70, 1), { ...OPTIONS, ttl: 0 });
      await air.run({ ms: 300 });
    }
    assert.deepEqual(
      [...lamp.inbox, ...phone.inbox].map(({ context }) => context.source),
      [PROXY],
    );
  });

  it("joins two clients, and sends neither its own PDUs back", async () => {
    const { air, phone, client, proxy } = await connected();
    const other = addPhone(air, 9);
    await air.until(other.node.proxyClient.connect());
    await air.until(client.setFilter("reject"));
    await air.until(other.node.proxyClient.setFilter("reject"));
    phone.node.send(0xffff, filled(0x70, 1), OPTIONS);
    await air.run({ seconds: 1 });
    assert.deepEqual([other.inbox.length, phone.node.counters.duplicates], [1, 0]);
    assert.equal(proxy.node.gattProxy.connections, 2);
    assert.deepEqual(await advertised(air, proxy), []);
    client.disconnect();
    assert.notDeepEqual(await advertised(air, proxy), []);
  });

  it("when switched off, serves its client but passes nothing on, and stays off", async () => {
    const parts = await connected({ features: [relay()] });
    const { air, phone, proxy, lamp, client } = parts;
    await air.until(client.setFilter("reject"));
    assert.equal(await air.until(phone.config.gattProxySet(PROXY, false)), "disabled");
    phone.onOff.setUnacknowledged(0xffff, { on: true });
    await air.run({ ms: 300 });
    assert.equal(await groupReaches(parts), false);
    assert.deepEqual([proxy.led.on, lamp.led.on], [true, false]);
    proxy.restart();
    assert.deepEqual(await advertised(air, proxy), []);
    proxy.node.reset();
    assert.equal(proxy.node.gattProxy.enabled, true);
  });

  it("joins a phone and a Low Power node whose friend it is, both ways", async () => {
    const { air, phone } = await connected({ features: [friend()] });
    const sleeper = addSleeper(air, 0x10, { pollIntervalMs: 500 });
    await befriend(air, sleeper);
    assert.equal((await air.until(phone.onOff.set(0x10, { on: true }))).on, true);
    await air.until(phone.node.send(0x10, filled(0x70, 60), OPTIONS));
    await air.until(() => sleeper.inbox.at(-1).payload.length === 60);
    for (const length of [5, 60]) {
      sleeper.node.send(PHONE, filled(0x71, length), { ...OPTIONS, friendshipCredentials: true });
      await air.until(() => phone.inbox.at(-1).payload.length === length);
    }
  });

  it("can be connected to, and answers, while it relays more than it can", async () => {
    const { air, phone, proxy, client } = room({
      features: [relay()],
      phone: { profile: { connectionIntervalUs: 100_000 } },
    });
    const forger = new Forger(air);
    const during = async (promise) => {
      let isDone = false;
      const result = promise.finally(() => (isDone = true));
      await flood(air, forger, () => isDone);
      return result;
    };
    await flood(air, forger, () => proxy.node.counters.relayed > 50);
    await during(client.connect());
    await during(client.setFilter("reject"));
    const overflows = proxy.node.counters.relayOverflows;
    await flood(air, forger, () => proxy.node.counters.relayOverflows > overflows + 50);
    assert.equal((await during(phone.onOff.set(PROXY, { on: true }))).on, true);
    assert.equal(proxy.node.counters.sendOverflows, 0);
  });

  it("keeps each connection's MTU", async () => {
    const { air, proxy, raw } = await rawRoom();
    assert.equal(raw.values.length, 1);
    await raw.disconnect();
    const small = new RawClient(air, { profile: { mtu: 23 } });
    await small.connect(proxy);
    assert.deepEqual(small.values, [
      "41" + raw.values[0].slice(2, 40),
      "c1" + raw.values[0].slice(40),
    ]);
  });
});

describe("a proxy's filter", () => {
  it("starts as an empty accept list in each connection, and an empty reject list passes all", async () => {
    const parts = await connected();
    const { air, client } = parts;
    assert.equal(await groupReaches(parts), false);
    const groups = [1, 2, 3, 4, 5, 6, 0].map((offset) => GROUP + offset);
    assert.equal((await air.until(client.addToFilter(groups))).size, 7);
    assert.equal(await groupReaches(parts), true);
    await air.until(client.removeFromFilter([GROUP]));
    assert.equal(await groupReaches(parts), false);
    await air.until(client.setFilter("reject"));
    assert.equal(await groupReaches(parts), true);
    await air.until(client.addToFilter([GROUP]));
    assert.equal(await groupReaches(parts), false);
    client.disconnect();
    await air.until(client.connect());
    assert.equal(await groupReaches(parts, GROUP + 1), false);
  });

  it("takes a client's source off a reject list", async () => {
    const { air, client, phone } = await connected();
    await air.until(Promise.all([client.setFilter("reject"), client.addToFilter([PHONE])]));
    assert.equal((await air.until(phone.onOff.get(LAMP))).on, false);
  });

  it("skips repeats, the unassigned address, and what it has no room for", async () => {
    const { configure } = await rawRoom({ proxy: { filterSize: 3 } });
    assert.equal(await configure("01c000c0000000"), "03000001");
    assert.equal(await configure("01c001c002c003"), "03000003");
    assert.equal(await configure("02c003c000"), "03000002");
    assert.equal(await configure("01"), "03000002");
  });

  it("ignores a replayed message, also in a later connection, and malformed ones", async () => {
    const { raw, proxy, configurator, configure } = await rawRoom();
    const reject = configurator.seal("0001");
    assert.equal((await raw.send(reject, reject)).length, 1);
    await raw.disconnect();
    await raw.connect(proxy);
    assert.deepEqual(await raw.send(reject), []);
    const headers = [{ control: 0x81 }, { destination: PROXY }, { source: GROUP }, { source: 0 }];
    for (const header of headers) assert.equal(await configure("0001", header), undefined);
    for (const hex of ["00", "0002", "000100", "01c0"])
      assert.equal(await configure(hex), undefined);
    assert.equal(await configure("01"), "03000000");
    assert.deepEqual([proxy.node.counters.replayed, proxy.node.counters.malformed], [2, 8]);
  });
});

describe("a proxy's beacons and advertising", () => {
  const kinds = (heard) => [...new Set(heard)].map((hex) => hex.slice(8, 10)).sort();

  it("sends a beacon for each subnet on connection, and for each change", async () => {
    const { air, proxy, raw } = await rawRoom();
    const flagsAfter = async (change) => {
      raw.values = [];
      await change();
      await air.run({ ms: 300 });
      return raw.values.map((value) => value.slice(0, 6));
    };
    const { subnets } = proxy.node;
    assert.deepEqual(await flagsAfter(() => subnets.add(1, filled(1))), ["010100"]);
    assert.deepEqual(await flagsAfter(() => subnets.update(1, filled(2))), []);
    assert.deepEqual(await flagsAfter(() => subnets.setPhase(1, 2)), ["010101"]);
    const update = () => new Forger(air).beacon({ ivIndex: 1, ivUpdate: true });
    assert.deepEqual(await flagsAfter(update), ["010102", "010103"]);
    await raw.disconnect();
    assert.deepEqual(await flagsAfter(() => raw.connect(proxy)), ["010102", "010103"]);
  });

  it("brings a phone's IV Index up to date as it connects, and follows its Key Refresh", async () => {
    const air = new Air();
    const proxy = join(addGattLamp(air), PROXY, { ivIndex: 5 });
    const { node } = addPhone(air);
    await air.until(node.proxyClient.connect());
    assert.equal(node.iv.index, 5);
    for (const each of [node, proxy.node]) each.subnets.update(0, filled(7));
    node.subnets.setPhase(0, 2);
    await air.until(() => proxy.node.subnets.phase(0) === 2, { seconds: 1 });
    node.proxyClient.disconnect();
    await air.until(node.proxyClient.connect());
    await air.until(node.proxyClient.setFilter("reject"));
  });

  it("has a guest's connect wait for the beacon of its own subnet", async () => {
    const air = new Air();
    const proxy = join(addGattLamp(air), PROXY, { ivIndex: 5 });
    proxy.node.subnets.add(1, filled(7));
    const data = { netKeyIndex: 1, netKey: filled(7) };
    const { node } = addPhone(air, PHONE, { data, profile: { mtu: 23 } });
    assert.equal(await air.until(node.proxyClient.connect().then(() => node.iv.index)), 5);
  });

  it("interleaves its subnets, and advertises Node Identity for 60 s", async () => {
    const { air, proxy, phone } = await connected();
    proxy.node.subnets.add(1, filled(1));
    assert.deepEqual(kinds(await advertised(air, proxy)), ["00", "00"]);
    assert.equal(await air.until(phone.config.nodeIdentitySet(PROXY, 1, true)), "enabled");
    assert.deepEqual(kinds(await advertised(air, proxy, 58)), ["00", "00", "01"]);
    assert.equal(await air.until(phone.config.nodeIdentityGet(PROXY, 1)), "enabled");
    assert.equal(await air.until(phone.config.nodeIdentityGet(PROXY, 0)), "disabled");
    await air.run({ seconds: 2 });
    assert.deepEqual(kinds(await advertised(air, proxy)), ["00", "00"]);
    proxy.node.gattProxy.setIdentity(true);
    assert.deepEqual(kinds(await advertised(air, proxy)), ["00", "00", "01", "01"]);
    assert.equal(await air.until(phone.config.nodeIdentitySet(PROXY, 0, false)), "disabled");
    proxy.node.subnets.delete(1);
    assert.deepEqual(kinds(await advertised(air, proxy)), ["00"]);
    assert.equal(proxy.node.gattProxy.setIdentity(true, 1), Status.InvalidNetKeyIndex);
  });

  it("ends its connections and advertising while it is suspended", async () => {
    const { air, proxy, client } = await connected();
    proxy.node.suspend();
    await air.until(() => !client.isConnected, { ms: 100 });
    assert.deepEqual(await advertised(air, proxy), []);
    proxy.node.resume();
    await air.until(client.connect());
  });
});

describe("the proxy protocol", () => {
  const faults = {
    "a continuation without a first segment": ["8001"],
    "a last segment without a first": ["c001"],
    "two first segments": ["4001", "4001"],
    "a whole message between segments": ["4001", "0001"],
    "a type that changes": ["4001", "c101"],
    "a Network PDU of 30 octets": ["40" + "11".repeat(20), "80" + "11".repeat(10)],
    "a beacon of 28 octets": ["01" + "11".repeat(28)],
  };
  for (const [name, values] of Object.entries(faults)) {
    it(`disconnects at ${name}`, async () => {
      const { raw } = await rawRoom();
      await raw.send(...values);
      assert.equal(raw.isConnected, false);
    });
  }

  it("ignores types that the service lacks, and gives a message 20 s", async () => {
    const { air, raw } = await rawRoom();
    await raw.send("", "030000", "bf00", "4001", "c001");
    await air.run({ seconds: 30 });
    await raw.send("4001");
    await air.run({ seconds: 19 });
    await raw.send("8001");
    assert.ok(raw.isConnected);
    await air.until(() => !raw.isConnected, { seconds: 1 });
  });

  it("takes garbage at all four ends without an exception", async () => {
    const value = fc
      .tuple(
        fc.constantFrom(0, 1, 2, 3, 0x40, 0x43, 0x82, 0xc0, 0xc3),
        fc.uint8Array({ maxLength: 29 }),
      )
      .map(([header, data]) => [header, ...data]);
    const { air, proxy, phone, client } = room();
    const device = addGattLamp(air);
    const [toProxy, toDevice, server] = [
      new RawClient(air),
      new RawClient(air),
      new RawServer(air),
    ];
    const identity = (await advertised(air, proxy))[0];
    const service = (await advertised(air, device))[0];
    const values = fc.sample(value, { seed: 1, numRuns: 80 });
    for (const each of values) {
      if (!toProxy.isConnected) await toProxy.connect(proxy);
      if (!toDevice.isConnected) await toDevice.connect(device, PROVISIONING_SERVICE);
      await toProxy.send(each);
      await toDevice.send(each);
    }
    assert.ok(proxy.node.counters.malformed > 0 && device.node.counters.malformed > 0);
    proxy.powerOff();
    device.powerOff();
    const { provisioner, pbGattClient: bearer } = phone.node;
    for (const [start, ...advertising] of [
      [() => client.connect(), PROXY_SERVICE, identity],
      [() => provisioner.provision({ uuid: device.uuid, bearer }), PROVISIONING_SERVICE, service],
    ]) {
      for (const each of values) {
        if (!server.isConnected) {
          start().catch(() => {});
          await server.accept(...advertising);
        }
        await server.send(each);
      }
      server.port.disconnect(server.connection);
      await air.run({ seconds: 1 });
    }
    assert.deepEqual([...proxy.errors, ...device.errors, ...phone.errors], []);
  });
});

describe("a proxy client", () => {
  it("without the advertising bearer neither sends nor hears on it", async () => {
    const { air, phone, proxy } = room();
    await assert.rejects(
      air.until(phone.node.send(PROXY, filled(0x70, 1), OPTIONS)),
      /not connected/,
    );
    assert.equal(phone.controller.scanning, false);
    phone.node.pbGattClient.scan(() => {});
    proxy.node.send(PHONE, filled(0x70, 1), OPTIONS);
    await air.run({ seconds: 1 });
    assert.deepEqual(phone.inbox, []);
  });

  it("with the advertising bearer uses both", async () => {
    const { air, phone, proxy } = await connected({
      phone: { client: { advertisingBearer: true } },
    });
    air.drop = ({ sender }, receiver) =>
      [sender, receiver].every((end) => [phone, proxy].includes(end));
    const near = addLamp(air, 9, { position: { x: -20, y: 0 } });
    for (const address of [LAMP, 9]) await air.until(phone.onOff.set(address, { on: true }));
    assert.ok(near.led.on);
  });

  it("is told when the proxy loses power or goes out of range, and so is the proxy", async () => {
    const { air, phone, proxy, client } = await connected();
    let losses = 0;
    client.onDisconnected.listen(() => losses++);
    proxy.restart();
    await assert.rejects(air.until(client.setFilter("reject")), /not connected/);
    await air.until(client.connect());
    const counts = [];
    proxy.node.gattProxy.onConnectionChange.listen((count) => counts.push(count));
    phone.position = { x: -50, y: 0 };
    await air.run({ seconds: 5 });
    assert.deepEqual([losses, counts], [2, [0]]);
  });

  it("begins nothing from onDisconnected while it is being suspended or reset", async () => {
    for (const action of ["suspend", "reset"]) {
      const { air, phone, client } = await connected();
      let begun;
      client.onDisconnected.listen(() => {
        begun = Promise.allSettled([client.connect(), provisionOverGatt(phone, filled(1))]);
      });
      phone.node[action]();
      const codes = (await air.until(begun, { seconds: 90 })).map(({ reason }) => reason.code);
      assert.deepEqual(codes, ["not-running", "not-running"]);
      assert.equal(phone.controller.scanning, false);
    }
  });

  it("settles each send once the radio has it, although the queue never empties", async () => {
    const { air, phone } = await connected({ phone: { profile: { linkBuffers: 1 } } });
    let unsettled = 0;
    const settle = () => unsettled--;
    for (let count = 0; count < 400; count++) {
      unsettled++;
      phone.node.send(PROXY, filled(0x70, 1), OPTIONS).then(settle, settle);
      await air.run({ ms: 5 });
    }
    assert.ok(phone.node.counters.sendOverflows > 0);
    assert.ok(unsettled <= 17, `${unsettled} sends wait`);
  });

  it("names why it cannot connect", async () => {
    const { air, client, proxy } = room();
    const fails = (options, code) => assert.rejects(air.until(client.connect(options)), { code });
    proxy.node.gattProxy.setIdentity(true);
    await fails({ address: LAMP, timeoutMs: 2000 }, "timeout");
    await fails({ netKeyIndex: 7 }, "no-key");
    await fails({ address: GROUP }, "invalid-argument");
    const signal = new Cancellation();
    const cancelled = client.connect({ signal });
    await air.until(() => proxy.node.gattProxy.connections === 1);
    signal.cancel();
    await assert.rejects(cancelled, { code: "cancelled" });
    await air.until(() => proxy.node.gattProxy.connections === 0);
    await air.until(client.connect({ address: PROXY }));
    await fails({}, "busy");
  });
});

describe("a radio without GATT", () => {
  it("runs the same apps, which report the features as not supported", async () => {
    const air = new Air();
    const phone = addPhone(air, PHONE, { gatt: false, client: { advertisingBearer: true } });
    const lamp = addGattLamp(air, { gatt: false });
    const { address } = await air.until(phone.node.provisioner.provision({ uuid: lamp.uuid }));
    assert.equal(await air.until(phone.config.gattProxySet(address, true)), "unsupported");
    assert.equal(await air.until(phone.config.nodeIdentitySet(address, 0, true)), "unsupported");
    assert.equal(lamp.node.composition.features & FeatureBit.Proxy, 0);
    assert.equal(lamp.node.pbGatt.setEnabled(true), Status.FeatureNotSupported);
    await assert.rejects(phone.node.proxyClient.connect(), /no GATT client/);
  });
});
