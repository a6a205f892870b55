import {
  ConfigurationClient,
  provisioner,
  relay,
  RemoteProvisioningClient,
  RemoteProvisioningServer,
  createNode,
} from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { addNode, deviceKeyOf, join, product } from "./network.ts";

export const SERVER = 0x20;

/**
 * A provisioner (1) and a server at the ends of a line of relays. The server boots with `firmware`,
 * which a test may change: `models` and `elements` are what it has besides the server model.
 */
export function remoteNetwork({ relays = 0, features = [], provisioning, ...airOptions } = {}) {
  const air = new Air({ seed: 1, range: 30, ...airOptions });
  const at = (step) => ({ x: step * 25, y: 0 });
  const hub = addNode(air, 1, {
    position: at(0),
    features: [provisioner({ addressRange: { low: 0x100, high: 0x1ff } })],
    models: () => ({ remote: new RemoteProvisioningClient(), config: new ConfigurationClient() }),
  });
  for (let step = 1; step <= relays; step++) {
    addNode(air, 0x10 + step, { position: at(step), features: [relay()] });
  }
  const firmware = { models: () => [], elements: () => [] };
  const refreshes = [];
  const server = air.add(
    ({ platform }) => {
      const model = new RemoteProvisioningServer({ onRefresh: (what) => refreshes.push(what) });
      const elements = [[model, ...firmware.models()], ...firmware.elements()];
      return createNode(platform, { product, features, provisioning, elements });
    },
    { name: "server", position: at(relays + 1) },
  );
  join(server, SERVER);
  hub.node.deviceKeys.add(SERVER, deviceKeyOf(SERVER));

  /** In range of the server only. */
  const addDevice = (options = {}) =>
    air.add(({ platform }) => createNode(platform, { product, ...options }), {
      position: at(relays + 2),
    });
  const wait = (promise) => air.until(promise, { seconds: 400 });
  const provision = (device, more = {}) =>
    hub.node.provisioner.provision({
      uuid: device.uuid,
      bearer: hub.remote.through(SERVER),
      ...more,
    });
  return { air, hub, server, firmware, refreshes, addDevice, wait, provision };
}
