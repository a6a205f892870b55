import assert from "node:assert/strict";
import { LOCAL_DEVICE_KEY, Status } from "xs-mesh";
import { key, setUp } from "../support/provisioning-network.ts";

describe("a provisioner's addresses", () => {
  it("avoid every element of every node that it knows, and stay in its range", async () => {
    const options = { addressRange: { low: 0x100, high: 0x107 } };
    const { hub, addDevice, provision, addressOfNew } = setUp({ options });
    hub.node.deviceKeys.add(0x101, key(3), 2);
    assert.equal(await addressOfNew(2), 0x103);
    assert.equal(await addressOfNew(1), 0x100);
    const lamp = addDevice({}, 4);
    await assert.rejects(provision(lamp), { code: "busy", message: /no 4 free addresses/ });
    await assert.rejects(provision(lamp, { address: 0xfd }), /0x0100 is in use/);
    await assert.rejects(provision(lamp, { address: 0x104 }), /0x0104 is in use/);
    await assert.rejects(provision(lamp, { address: 0x7ffd }), /do not fit/);
    assert.equal((await provision(lamp, { address: 0x7ffc })).address, 0x7ffc);
    assert.equal(await addressOfNew(3), 0x105);
  });

  it("stay excluded after a removal, over a restart, until an IV Update has ended", async () => {
    const { hub, addDevice, provision, addressOfNew } = setUp();
    assert.equal(await addressOfNew(2), 2);
    assert.equal(hub.node.provisioner.remove(3), Status.InvalidAddress);
    assert.equal(hub.node.provisioner.remove(2), Status.Success);
    hub.restart();
    assert.deepEqual([hub.node.deviceKeys.list(), hub.node.provisioner.list()], [[], []]);
    await assert.rejects(provision(addDevice(), { address: 3 }), /0x0003 is excluded/);
    hub.node.iv.testMode = true;
    hub.node.iv.beginUpdate();
    assert.equal(await addressOfNew(), 4);
    hub.node.provisioner.remove(4);
    hub.node.iv.endUpdate();
    assert.deepEqual([await addressOfNew(), await addressOfNew(), await addressOfNew()], [2, 3, 5]);
  });

  it("change for a device that is provisioned again, so that its peers hear it", async () => {
    const { air, hub, addDevice, provision, addressOfNew } = setUp();
    const lamp = addDevice();
    let heard = 0;
    hub.node.onMessage.listen(() => heard++);
    for (const round of [1, 2]) {
      lamp.node.reset();
      await provision(lamp);
      lamp.node.send(1, Uint8Array.of(0x7e), { appKeyIndex: LOCAL_DEVICE_KEY, netKeyIndex: 0 });
      await air.until(() => heard === round, { seconds: 1 });
    }
    assert.deepEqual(hub.node.deviceKeys.list(), [{ address: 3, elementCount: 1 }]);
    await assert.rejects(provision(addDevice(), { address: 2 }), /excluded/);
    assert.equal(await addressOfNew(), 4);
  });

  it("are not given twice, whenever the power fails in a removal", async () => {
    for (const [write, leaves] of [
      [1, "old"],
      [1, "new"],
      [2, "old"],
      [2, "new"],
    ]) {
      const { hub, addressOfNew } = setUp();
      await addressOfNew();
      hub.flash.losePowerAtWrite(write, leaves);
      hub.node.provisioner.remove(2);
      assert.equal(hub.powered, false);
      hub.powerOn();
      assert.equal(await addressOfNew(), 3);
    }
  });

  it("have a capacity, and start over after a reset", async () => {
    const { hub, addressOfNew } = setUp({ capacities: { deviceKeys: 1 } });
    await addressOfNew();
    await assert.rejects(addressOfNew(), { code: "busy", message: /device keys/ });
    hub.node.provisioner.remove(2);
    hub.node.provisioner.remove(await addressOfNew());
    await assert.rejects(addressOfNew(), { code: "busy", message: /excluded/ });
    hub.node.reset();
    hub.node.provision({ address: 1, netKey: key(8), deviceKey: key(9) });
    assert.equal(await addressOfNew(), 2);
  });
});
