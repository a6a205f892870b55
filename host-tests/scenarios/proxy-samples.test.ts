import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createPortableCrypto } from "xs-mesh/porting";
import { Air } from "../../host/simulator/index.ts";
import {
  advertised,
  Configurator,
  PROVISIONING_SERVICE,
  PROXY_SERVICE,
  RawClient,
  RawServer,
} from "../support/gatt-peer.ts";
import { fromHex, join, toHex } from "../support/network.ts";
import { addGattLamp, addPhone, provisionOverGatt } from "../support/phone.ts";

const load = (name) =>
  JSON.parse(readFileSync(new URL(`../vectors/${name}.json`, import.meta.url)));
const { advertising, configuration, provisioningAdvertising, segmentation } = load("proxy");
const [networkId, nodeIdentity] = advertising;
const [unprovisioned] = provisioningAdvertising;
const dataOf = ({ netKey, ivIndex = "0" }) => ({
  netKey: fromHex(netKey),
  ivIndex: parseInt(ivIndex, 16),
});

describe("the specification's proxy samples", () => {
  it("8.5: a device advertises the Provisioning service, and a client reads that", async () => {
    const air = new Air();
    const device = { uuid: fromHex(unprovisioned.deviceUuid), oobInformation: 0x4020 };
    addGattLamp(air, { uuid: device.uuid, provisioning: device, service: { name: "Lamp" } });
    let packet, found;
    air.listen((each) => each.connectable && (packet = each));
    addPhone(air).node.pbGattClient.scan((each) => (found = each));
    await air.until(() => found);
    assert.equal(toHex(packet.data), "02010603032718" + unprovisioned.adStructure);
    assert.equal(toHex(packet.scanResponse), "05094c616d70");
    assert.deepEqual(found, { ...device, rssi: -61 });
  });

  it("8.6: a proxy advertises its Network ID and Node Identity", async () => {
    const air = new Air();
    const crypto = (random) =>
      createPortableCrypto((size) => (size === 8 ? fromHex(nodeIdentity.random) : random(size)));
    const lamp = join(addGattLamp(air, { crypto }), 0x1201, dataOf(networkId));
    assert.deepEqual(new Set(await advertised(air, lamp)), new Set([networkId.adStructure]));
    lamp.node.gattProxy.setEnabled(false);
    lamp.node.gattProxy.setIdentity(true);
    assert.deepEqual(new Set(await advertised(air, lamp)), new Set([nodeIdentity.adStructure]));
  });

  for (const [sample, address] of [[networkId], [nodeIdentity, 0x1201]]) {
    it(`8.6: a client connects to the ${sample.name}`, async () => {
      const air = new Air();
      const { proxyClient } = addPhone(air, 1, { data: dataOf(sample) }).node;
      const connected = proxyClient.connect({ address });
      await new RawServer(air).accept(PROXY_SERVICE, sample.adStructure);
      await air.until(connected);
      assert.ok(proxyClient.isConnected);
    });
  }

  it("8.8: a provisioner segments its public key at MTU 23, and a device takes it", async () => {
    const [{ proxyPdus }] = segmentation;
    const sample = load("provisioning").find(({ pdus }) =>
      pdus.some(({ pdu }) => pdu === segmentation[0].message),
    );
    const withKey = (privateKey) => (random) => {
      const crypto = createPortableCrypto(random);
      return { ...crypto, createKeyPair: () => crypto.createKeyPair(fromHex(privateKey)) };
    };
    const [invite, capabilities, start, , deviceKey] = sample.pdus.map(({ pdu }) => pdu);
    const air = new Air();
    const profile = { mtu: 23 };
    const phone = addPhone(air, 1, { profile, crypto: withKey(sample.provisionerPrivateKey) });
    provisionOverGatt(phone, fromHex(unprovisioned.deviceUuid)).catch(() => {});
    const server = new RawServer(air);
    await server.accept(PROVISIONING_SERVICE, unprovisioned.adStructure);
    assert.deepEqual(await server.send("03" + capabilities), ["03" + start, ...proxyPdus]);

    const lamp = addGattLamp(air, { crypto: withKey(sample.devicePrivateKey) });
    const client = new RawClient(air, { profile });
    await client.connect(lamp, PROVISIONING_SERVICE);
    await client.send("03" + invite, "03" + start);
    const answer = await client.send(...proxyPdus);
    assert.deepEqual(
      answer.map((value) => value.slice(0, 2)),
      ["43", "83", "83", "c3"],
    );
    assert.equal(answer.map((value) => value.slice(2)).join(""), deviceKey);
  });

  it("8.9.1: a client sends Set Filter Type, and a proxy answers it", async () => {
    const [sample] = configuration;
    const air = new Air();
    const lamp = join(addGattLamp(air), 2, dataOf(sample));
    const [adStructure] = await advertised(air, lamp);
    const client = new RawClient(air);
    await client.connect(lamp);
    const [status] = await client.send(sample.proxyPdu);
    assert.equal(new Configurator(dataOf(sample)).open(status), "03000000");
    lamp.powerOff();

    const phone = addPhone(air, 1, { data: { ...dataOf(sample), sequenceNumber: 1 } });
    const connected = phone.node.proxyClient.connect();
    const server = new RawServer(air);
    await server.accept(PROXY_SERVICE, adStructure);
    await air.until(connected);
    const result = phone.node.proxyClient.setFilter("accept");
    await server.send(status);
    assert.deepEqual(server.values, [sample.proxyPdu]);
    assert.deepEqual(await result, { type: "accept", size: 0, proxyAddress: 2 });
  });

  it("8.9.2, 8.9.3: a proxy authenticates the directed messages, and ignores them", async () => {
    const samples = configuration.slice(1);
    const air = new Air();
    const lamp = join(addGattLamp(air), 2, dataOf(samples[0]));
    const client = new RawClient(air);
    await client.connect(lamp);
    const pdus = samples.map(({ proxyPdu }) => proxyPdu);
    assert.deepEqual(await client.send(...pdus, ...pdus), []);
    const { unauthenticated, malformed, replayed } = lamp.node.counters;
    assert.deepEqual([unauthenticated, malformed, replayed], [0, 0, 2]);
  });
});
