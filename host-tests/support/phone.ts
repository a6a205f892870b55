// A node that has only GATT, and what a phone app does with it. It uses nothing of Node.

import {
  ConfigurationClient,
  createNode,
  gattProxy,
  GenericOnOffClient,
  GenericOnOffServer,
  pbGatt,
  pbGattClient,
  provisioner,
  proxyClient,
} from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { APP_KEY, join, product, toHex } from "./network.ts";

export function addPhone(air, address = 1, { data, client, ...deviceOptions } = {}) {
  const [config, onOff, inbox] = [new ConfigurationClient(), new GenericOnOffClient(), []];
  const features = [
    provisioner(),
    pbGattClient(),
    proxyClient({ advertisingBearer: false, ...client }),
  ];
  const phone = air.add(
    (board) => createNode(board.platform, { product, features, elements: [[config, onOff]] }),
    { name: `phone-${address}`, ...deviceOptions },
  );
  phone.node.onMessage.listen((message) => inbox.push(message));
  return Object.assign(join(phone, address, data), { config, onOff, inbox });
}

/** An unprovisioned lamp with both services. */
export function addGattLamp(air, { proxy, service, provisioning, ...deviceOptions } = {}) {
  return air.add(
    (board) =>
      createNode(board.platform, {
        product,
        provisioning,
        features: [gattProxy(proxy), pbGatt(service)],
        elements: [[new GenericOnOffServer({ onChange: (on) => board.led.write(on) })]],
      }),
    { name: "lamp", position: { x: 5, y: 0 }, ...deviceOptions },
  );
}

export const provisionOverGatt = ({ node }, uuid, options = {}) =>
  node.provisioner.provision({ uuid, bearer: node.pbGattClient, ...options });

/** The order of steps of the nRF Mesh app. Gives what happened. */
export async function runPhoneScenario({ seed, mtu, loss = 0, crypto }) {
  const air = new Air({ seed, loss });
  const phone = addPhone(air, 1, { crypto, profile: { mtu } });
  const lamp = addGattLamp(air, { crypto, profile: { mtu: 247 } });
  const { config, onOff, node } = phone;
  let phoneAdvertisements = 0;
  air.listen(({ sender }) => (phoneAdvertisements += sender === phone ? 1 : 0));

  let found;
  const stop = node.pbGattClient.scan((device) => (found = device));
  await air.until(() => found);
  stop();
  const { address } = await air.until(provisionOverGatt(phone, found.uuid));
  await air.until(node.proxyClient.connect({ address }));
  await air.until(node.proxyClient.setFilter("accept"));
  const filter = await air.until(node.proxyClient.addToFilter([1, 0xffff]));
  const { features, elements } = await air.until(config.compositionDataGet(address));
  await air.until(config.appKeyAdd(address, 0, 0, APP_KEY));
  await air.until(config.modelAppBind(address, { id: 0x1000 }, 0));
  const { on } = await air.until(onOff.set(address, { on: true }));
  return {
    foundTheLamp: toHex(found.uuid) === toHex(lamp.uuid),
    filter,
    features,
    models: elements[0].models.map(({ id }) => id),
    on: on && lamp.led.on,
    phoneAdvertisements,
    errors: phone.errors.length + lamp.errors.length,
    endUs: air.nowUs,
  };
}
