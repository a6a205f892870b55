// A phone and a lamp, either of which may be on HCI, and the steps of a phone app.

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
import { APP_KEY, join, product } from "./network.ts";
import { provisionOverGatt } from "./phone.ts";

export const phoneApp = ({ platform }) =>
  createNode(platform, {
    product,
    features: [provisioner(), pbGattClient(), proxyClient({ advertisingBearer: false })],
    elements: [[new ConfigurationClient(), new GenericOnOffClient()]],
  });

export const lampApp = ({ platform, led }) =>
  createNode(platform, {
    product,
    features: [gattProxy(), pbGatt({ name: "Lamp" })],
    elements: [[new GenericOnOffServer({ onChange: (on) => led.write(on) })]],
  });

/** Provisions over PB-GATT, then configures and switches through the Proxy service. */
export async function setUpAndSwitch(phone, uuid) {
  const { node } = join(phone, 1);
  const [config, onOff] = [ConfigurationClient, GenericOnOffClient].map((type) =>
    node.elements[0].models.find((model) => model instanceof type),
  );
  const { address } = await provisionOverGatt(phone, uuid);
  await node.proxyClient.connect({ address });
  await node.proxyClient.addToFilter([0xc000]);
  await config.compositionDataGet(address);
  await config.appKeyAdd(address, 0, 0, APP_KEY);
  await config.modelAppBind(address, { id: 0x1000 }, 0);
  return onOff.set(address, { on: true });
}
