import assert from "node:assert/strict";
import { Cancellation, pbGatt, pbGattClient, relay } from "xs-mesh";
import { filled, toHex } from "../support/network.ts";
import { remoteNetwork, SERVER } from "../support/remote-provisioning.ts";

const uuidsOf = (devices) => devices.map(({ uuid }) => toHex(uuid)).sort();
const gattOnly = () => ({ provisioning: { pbAdv: false }, features: [pbGatt()] });

describe("remote provisioning", function () {
  this.timeout(30_000);

  for (const seed of [1, 2, 3, 4]) {
    it(`finds and adds a device beyond a server three hops away, with 30% loss (seed ${seed})`, async () => {
      const network = remoteNetwork({ relays: 2, loss: 0.3, seed, features: [relay()] });
      const { air, hub, server, addDevice, wait, provision } = network;
      const device = addDevice({ provisioning: { staticOob: filled(5, 32) } });
      const [found] = await wait(hub.remote.scan(SERVER, { seconds: 30, limit: 1 }));
      const added = await wait(provision(found, { authentication: { staticOob: filled(5, 32) } }));
      assert.deepEqual([added.address, device.node.address], [0x100, 0x100]);
      air.loss = 0;
      assert.deepEqual(await wait(hub.config.defaultTtlGet(0x100)), 7);
      assert.deepEqual(await wait(hub.remote.linkGet(SERVER)), { linkState: 0 });
      assert.deepEqual([...hub.errors, ...server.errors, ...device.errors], []);
    });
  }

  it("uses PB-GATT for a device that has nothing else, and PB-ADV for the next", async () => {
    const { hub, server, addDevice, wait, provision } = remoteNetwork({
      features: [pbGattClient()],
    });
    const devices = [addDevice(gattOnly()), addDevice({ features: [pbGatt()] })];
    assert.deepEqual(uuidsOf(await wait(hub.remote.scan(SERVER))), uuidsOf(devices));
    for (const device of devices) await wait(provision(device));
    assert.deepEqual(
      devices.map(({ node }) => node.address),
      [0x100, 0x101],
    );
    assert.deepEqual(server.errors, []);
  });

  it("does not report a device that the server has no bearer for", async () => {
    const { hub, addDevice, wait } = remoteNetwork();
    addDevice(gattOnly());
    assert.deepEqual(await wait(hub.remote.scan(SERVER)), []);
  });

  it("waits for a person, and passes on two PDUs of the device in a row", async () => {
    const { air, addDevice, wait, provision } = remoteNetwork();
    let shown;
    let enter;
    const read = () => new Promise((resolve) => (enter = resolve));
    const device = addDevice({ provisioning: { inputOob: { actions: ["push"], size: 1, read } } });
    const inputOob = { show: ({ value }) => (shown = value) };
    const added = provision(device, { authentication: { inputOob } });
    await air.run({ seconds: 100 });
    enter(shown);
    assert.equal((await wait(added)).address, device.node.address);
  });

  it("names each cause of failure, and can provision afterwards", async () => {
    const { air, hub, server, addDevice, wait, provision } = remoteNetwork();
    const device = addDevice({ provisioning: { staticOob: filled(5) } });
    const fails = (attempt, error) => assert.rejects(wait(attempt), error);
    await fails(provision({ uuid: filled(9) }), { code: "timeout", message: /No unprovisioned/ });
    await fails(provision(device, { authentication: { staticOob: filled(6) } }), {
      name: "ProvisioningError",
      errorCode: 4,
    });
    await fails(provision(device, { bearer: hub.remote.through(0x21) }), { code: "no-key" });

    const signal = new Cancellation();
    const cancelled = provision(device, { signal });
    await fails(provision({ uuid: filled(9) }), { code: "busy" });
    await air.run({ seconds: 1 });
    signal.cancel();
    await fails(cancelled, { code: "cancelled" });

    const interrupted = provision(device);
    await air.run({ seconds: 1 });
    device.powerOff();
    await fails(interrupted, { statusName: "LinkClosedAsCannotSendPdu", address: SERVER });
    device.powerOn();

    server.powerOff();
    await fails(provision(device), { code: "timeout", message: /0x0020 does not answer/ });
    server.powerOn();
    assert.equal((await wait(provision(device))).address, 0x100);
  });

  it("gets past the link that a restart of the provisioner has left open", async () => {
    const { air, hub, addDevice, wait, provision } = remoteNetwork();
    const device = addDevice({
      provisioning: { outputOob: { actions: ["blink"], size: 1, show() {} } },
    });
    let isAsked = false;
    const read = () => new Promise(() => (isAsked = true));
    provision(device, { authentication: { outputOob: { read } } });
    await air.until(() => isAsked);
    await air.run({ seconds: 2 });
    hub.restart();
    await assert.rejects(wait(provision(device)), { code: "busy", message: /earlier link/ });
    await wait(provision(device));
    assert.ok(device.node.isProvisioned);
  });

  it("fails what is open when the provisioner is suspended", async () => {
    const { air, hub, addDevice, provision } = remoteNetwork();
    const open = [provision(addDevice()), hub.remote.scan(SERVER)];
    await air.run({ ms: 500 });
    hub.node.suspend();
    for (const each of open) await assert.rejects(each, { code: "not-running" });
  });

  it("scans for all devices or one, and can be cancelled", async () => {
    const { air, hub, addDevice, wait } = remoteNetwork();
    const devices = [addDevice(), addDevice(), addDevice()];
    const heard = [];
    const found = await wait(hub.remote.scan(SERVER, { onDevice: (each) => heard.push(each) }));
    assert.deepEqual([uuidsOf(found), heard], [uuidsOf(devices), found]);
    const one = await wait(hub.remote.scan(SERVER, { uuid: devices[1].uuid }));
    assert.deepEqual(uuidsOf(one), uuidsOf([devices[1]]));
    await assert.rejects(wait(hub.remote.scan(SERVER, { limit: 17 })), {
      statusName: "ScanningCannotStart",
    });

    const signal = new Cancellation();
    const scan = hub.remote.scan(SERVER, { seconds: 200, signal });
    await air.run({ seconds: 1 });
    assert.equal((await wait(hub.remote.scanGet(SERVER))).scanningState, 1);
    signal.cancel();
    await assert.rejects(scan, { code: "cancelled" });
    await air.run({ seconds: 1 });
    assert.equal((await wait(hub.remote.scanGet(SERVER))).scanningState, 0);

    const stopped = hub.remote.scan(SERVER, { seconds: 200 });
    await air.run({ seconds: 8 });
    await wait(hub.remote.scanStop(SERVER));
    assert.equal((await stopped).length, 3);
  });

  it("gets the URI of the one device, and of the server", async () => {
    const { hub, server, addDevice, wait } = remoteNetwork({ provisioning: { uri: "http://s" } });
    const [, device] = ["a", "b", "c"].map((host) =>
      addDevice({ provisioning: { uri: `https://${host}`, oobInformation: 2 } }),
    );
    const scans = [device.uuid, undefined].map((uuid) =>
      hub.remote.extendedScan(SERVER, { uuid, adTypes: [0x24] }),
    );
    const uri = (text) => [{ type: 0x24, payload: new TextEncoder().encode(text) }];
    assert.deepEqual(await wait(Promise.all(scans)), [
      { uuid: device.uuid, oobInformation: 2, structures: uri("\x17//b") },
      { uuid: server.uuid, oobInformation: 0, structures: uri("\x16//s") },
    ]);
  });

  it("refuses values out of range", async () => {
    const { remote } = remoteNetwork().hub;
    const calls = [
      async () => remote.through(0xc000),
      async () => remote.through(SERVER, { openSeconds: 61 }),
      async () => remote.through(SERVER, { ttl: 128 }),
      () => remote.scan(SERVER, { seconds: 0 }),
      () => remote.scan(SERVER, { uuid: filled(1, 15) }),
      () => remote.extendedScan(SERVER, { adTypes: [0x08] }),
      () => remote.extendedScan(SERVER, { adTypes: [0x24], uuid: filled(1), seconds: 22 }),
      () => remote.refreshDeviceKey(1),
      () => remote.refreshAddress(SERVER, { address: SERVER }),
    ];
    for (const call of calls) await assert.rejects(call(), { code: "invalid-argument" }, `${call}`);
    await assert.rejects(remote.refreshDeviceKey(0x21), { code: "no-key" });
  });
});
