import assert from "node:assert/strict";
import { createNode, provisioner, REMOTE_DEVICE_KEY } from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";

const product = { companyId: 0xffff, productId: 1, version: 1 };
export const key = (octet: number) => new Uint8Array(16).fill(octet);

/** A provisioner at address 1, alone in a new network. */
export function setUp({ air: airOptions = {}, options = {}, capacities = {} } = {}) {
  const air = new Air(airOptions);
  const hub = air.add((board) =>
    createNode(board.platform, { product, capacities, features: [provisioner(options)] }),
  );
  hub.node.provision({ address: 1, netKey: key(1), deviceKey: key(2) });
  const addDevice = (provisioning = {}, elementCount = 1) => {
    const elements = Array.from({ length: elementCount }, () => []);
    return air.add((board) => createNode(board.platform, { product, provisioning, elements }));
  };
  const begin = (device, more = {}) =>
    hub.node.provisioner.provision({ uuid: device.uuid, ...more });
  const provision = (device, more = {}) => air.until(begin(device, more), { seconds: 200 });
  const addressOfNew = async (elementCount = 1) =>
    (await provision(addDevice({}, elementCount))).address;
  /** Only the right network key, IV Index, address and device key get a message through. */
  const assertReachable = async (device) => {
    const heard = [];
    const stop = device.node.onMessage.listen((message) => heard.push(message));
    const netKeyIndex = device.node.subnets.list()[0];
    hub.node.send(device.node.address, Uint8Array.of(0x7e), {
      appKeyIndex: REMOTE_DEVICE_KEY,
      netKeyIndex,
    });
    await air.until(() => heard.length > 0, { seconds: 1 });
    stop();
    assert.deepEqual([...hub.errors, ...device.errors], []);
  };
  return { air, hub, addDevice, begin, provision, addressOfNew, assertReachable };
}
