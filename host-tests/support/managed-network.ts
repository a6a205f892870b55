// A provisioner with a network database, and devices for it to add.

import {
  addDevice,
  addToGroup,
  ConfigurationClient,
  createNetwork,
  createNode,
  GenericOnOffClient,
  GenericOnOffServer,
  networkDatabase,
  OpcodesAggregatorClient,
  provisioner,
  refreshKeys,
  SceneClient,
} from "xs-mesh";
import { importNetwork } from "#wire";
import { Air } from "../../host/simulator/index.ts";
import { product, toHex } from "./network.ts";

/** `hub.database` and the clients are those of the latest start. */
export function addHub(air, options = {}) {
  const current = {};
  const hub = air.add((board) => {
    const models = {
      config: new ConfigurationClient(),
      onOff: new GenericOnOffClient(),
      scene: new SceneClient(),
      aggregator: new OpcodesAggregatorClient(),
    };
    const elements = [Object.values(models)];
    const node = createNode(board.platform, {
      product,
      features: [provisioner()],
      elements,
      ...options,
    });
    Object.assign(current, models, { database: networkDatabase(node) });
    return node;
  });
  for (const name of Object.keys(current)) {
    Object.defineProperty(hub, name, { get: () => current[name] });
  }
  return hub;
}

/** A lamp unless `options(board)` says otherwise. */
export const addUnprovisioned = (air, options = () => ({})) =>
  air.add((board) =>
    createNode(board.platform, {
      product,
      elements: [[new GenericOnOffServer({ onChange: (on) => board.led.write(on) })]],
      ...options(board),
    }),
  );

export async function managedNetwork(airOptions = {}) {
  const air = new Air({ seed: 1, ...airOptions });
  const hub = addHub(air);
  await createNetwork(hub.database, { name: "Home" });
  const run = (promise, seconds = 600) => air.until(promise, { seconds });
  const add = async (options?, more = {}, by = hub) => {
    const device = addUnprovisioned(air, options);
    device.address = (await run(addDevice(by.database, { uuid: device.uuid, ...more }))).address;
    return device;
  };
  /** Whether a command under the app key reaches the lamp. */
  const reaches = async (lamp, by = hub) => {
    const on = !lamp.led.on;
    await run(by.onOff.set(lamp.address, { on }).catch(() => {}));
    return lamp.led.on === on;
  };
  return { air, hub, run, add, reaches };
}

/** Adds a lamp, refreshes the keys, and hands the network to a second provisioner. */
export async function runManagement({ seed }) {
  const { air, hub, run, add, reaches } = await managedNetwork({ seed });
  const lamp = await add(undefined, { name: "Küche 💡" });
  await run(addToGroup(hub.database, lamp.address, "Kitchen"));
  await run(refreshKeys(hub.database));
  const second = addHub(air);
  importNetwork(second.database, hub.database.export());
  const records = second.flash.names().map((name) => `${name} ${toHex(second.flash.get(name))}`);
  return { isReached: await reaches(lamp, second), records };
}
