import assert from "node:assert/strict";
import { Cancellation, createBareNode, FeatureBit, pbGatt, Status } from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { advertised, PROVISIONING_SERVICE, RawClient } from "../support/gatt-peer.ts";
import { filled, join, product } from "../support/network.ts";
import { addGattLamp, addPhone, provisionOverGatt, runPhoneScenario } from "../support/phone.ts";

function room(lampOptions = {}, phoneOptions = {}) {
  const air = new Air();
  return { air, phone: addPhone(air, 1, phoneOptions), lamp: addGattLamp(air, lampOptions) };
}

describe("a phone", () => {
  for (const [mtu, loss] of [[23], [69], [247], [23, 0.3]]) {
    it(`finds, provisions, configures and switches at MTU ${mtu}, loss ${loss ?? 0}`, async () => {
      const result = await runPhoneScenario({ seed: mtu, mtu, loss });
      assert.deepEqual(result, {
        foundTheLamp: true,
        filter: { type: "accept", size: 2, proxyAddress: 2 },
        features: FeatureBit.Proxy,
        models: [0x0000, 0x0002, 0x1000],
        on: true,
        phoneAdvertisements: 0,
        errors: 0,
        endUs: result.endUs,
      });
    });
  }

  it("gets Node Reset Status over a slow link, and can provision the device again", async () => {
    const { air, phone, lamp } = room({}, { profile: { connectionIntervalUs: 1_000_000 } });
    const { address } = await air.until(provisionOverGatt(phone, lamp.uuid));
    await air.until(phone.node.proxyClient.connect({ address }));
    await air.until(phone.config.nodeReset(address));
    await air.until(() => !phone.node.proxyClient.isConnected, { seconds: 5 });
    await air.until(provisionOverGatt(phone, lamp.uuid));
    assert.ok(lamp.node.isProvisioned);
  });
});

describe("PB-GATT", () => {
  it("shows only the service of the present state, also straight after provisioning", async () => {
    const { air, phone, lamp } = room({ proxy: { enabled: false } });
    const client = new RawClient(air);
    assert.equal(await client.connect(lamp), false);
    await air.until(provisionOverGatt(phone, lamp.uuid));
    assert.equal(await client.connect(lamp), true);
    await client.disconnect();
    assert.equal(await client.connect(lamp, PROVISIONING_SERVICE), false);
    lamp.node.reset();
    assert.equal(await client.connect(lamp, PROVISIONING_SERVICE), true);
  });

  it("disconnects a provisioner that stays on, and then advertises Node Identity", async () => {
    const { air, lamp } = room({ proxy: { enabled: false } });
    const client = new RawClient(air);
    await client.connect(lamp, PROVISIONING_SERVICE);
    join(lamp, 2);
    assert.match((await advertised(air, lamp, 4))[0], /^1416281801/);
    assert.equal(client.isConnected, false);
  });

  it("takes fragments that are not full", async () => {
    const { air, lamp } = room();
    const client = new RawClient(air, { profile: { mtu: 23 } });
    await client.connect(lamp, PROVISIONING_SERVICE);
    assert.match((await client.send("4300", "83", "c305"))[0], /^0301/);
  });

  it("reports an error, leaves the link to the provisioner, and works afterwards", async () => {
    const { air, phone, lamp } = room();
    const client = new RawClient(air);
    await client.connect(lamp, PROVISIONING_SERVICE);
    assert.deepEqual(await client.send("00" + "00".repeat(20), "0308"), ["030903"]);
    assert.ok(client.isConnected);
    await client.disconnect();
    await air.until(provisionOverGatt(phone, lamp.uuid));
  });

  it("disconnects a silent client after 60 s, whether it has subscribed or not", async () => {
    const { air, lamp } = room();
    const client = new RawClient(air);
    await client.connect(lamp, PROVISIONING_SERVICE);
    await air.run({ seconds: 59 });
    assert.ok(client.isConnected);
    await air.until(() => !client.isConnected, { seconds: 2 });

    let link;
    const timing = { intervalUs: 30_000, supervisionTimeoutUs: 1e6 };
    const { address } = lamp.controller;
    air.addController().connect({ ...timing, address, connected: (each) => (link = each) });
    await air.run({ seconds: 59 });
    assert.ok(link.isOpen);
    await air.until(() => !link.isOpen, { seconds: 3 });
  });

  it("pauses during PB-ADV, which starts no Node Identity", async () => {
    const { air, phone, lamp } = room({}, { client: { advertisingBearer: true } });
    const opened = new Promise((resolve) => lamp.node.provisioning.onLinkOpen.listen(resolve));
    const done = phone.node.provisioner.provision({ uuid: lamp.uuid });
    await air.until(opened);
    assert.deepEqual(await advertised(air, lamp, 0.4), []);
    await air.until(done);
    assert.equal(lamp.node.gattProxy.advertisesIdentity(0), false);
  });

  it("switches off and on at run time", async () => {
    const { air, phone, lamp } = room();
    const client = new RawClient(air);
    await client.connect(lamp, PROVISIONING_SERVICE);
    assert.equal(lamp.node.pbGatt.setEnabled(false), Status.Success);
    assert.deepEqual(await advertised(air, lamp, 5), []);
    assert.equal(client.isConnected, false);
    lamp.node.pbGatt.setEnabled(true);
    await air.until(provisionOverGatt(phone, lamp.uuid));
  });

  it("provisions several devices at once", async () => {
    const { air, phone, lamp } = room();
    const lamps = [lamp, addGattLamp(air), addGattLamp(air)];
    await air.until(Promise.all(lamps.map(({ uuid }) => provisionOverGatt(phone, uuid))));
    assert.deepEqual(lamps.map(({ node }) => node.address).sort(), [2, 3, 4]);
  });

  it("names why a provisioning failed, and leaves the receiver off", async () => {
    const { air, phone, lamp } = room();
    const attempt = (uuid, options) =>
      air.until(provisionOverGatt(phone, uuid, options), { seconds: 70 });
    await assert.rejects(attempt(filled(9)), { code: "timeout", message: /No unprovisioned/ });
    await assert.rejects(attempt(lamp.uuid, { bearer: "gatt" }), { code: "invalid-argument" });
    const signal = new Cancellation();
    const cancelled = attempt(lamp.uuid, { signal });
    signal.cancel();
    await assert.rejects(cancelled, { code: "cancelled" });
    lamp.node.provisioning.onLinkOpen.listen(() => lamp.powerOff());
    await assert.rejects(attempt(lamp.uuid), { code: /refused|timeout/ });
    const suspended = attempt(lamp.uuid);
    phone.node.suspend();
    await assert.rejects(suspended, { code: "not-running" });
    phone.node.resume();
    assert.equal(phone.controller.scanning, false);
  });

  it("refuses options that cannot work", () => {
    const air = new Air();
    assert.throws(() => addGattLamp(air, { service: { name: "x".repeat(30) } }), /1 to 29 ASCII/);
    const bare = ({ platform }) => createBareNode(platform, { product, features: [pbGatt()] });
    assert.throws(() => air.add(bare), /after provisionee/);
  });
});
