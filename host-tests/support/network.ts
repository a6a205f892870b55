// Sets up provisioned and configured nodes on simulated air.

import { createNode, GenericOnOffClient, GenericOnOffServer, relay } from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";

export const product = { companyId: 0xffff, productId: 1, version: 1 };
/** 16 octets of one value: a key or a label. */
export const filled = (value, length = 16) => new Uint8Array(length).fill(value);
export const NET_KEY = filled(0xa1);
export const APP_KEY = filled(0xb2);
export const deviceKeyOf = (address) => Uint8Array.of(address >> 8, address, ...filled(0xd3, 14));
export const fromHex = (hex) =>
  Uint8Array.from(hex.match(/\w\w/g) ?? [], (pair) => parseInt(pair, 16));
export const toHex = (bytes) =>
  Array.from(bytes, (octet) => octet.toString(16).padStart(2, "0")).join("");

/** Provisions a device, gives it AppKey 0, and binds that to all its models. */
export function join(device, address, data = {}) {
  const { node } = device;
  const keys = { netKey: NET_KEY, deviceKey: deviceKeyOf(address) };
  if (node.provision({ address, ...keys, ...data }) !== 0) throw new Error("Not provisioned");
  node.appKeys.add(data.netKeyIndex ?? 0, 0, APP_KEY);
  for (const element of node.elements) for (const model of element.models) model.bindings.add(0);
  device.address = address;
  return device;
}

/**
 * Adds a node and joins it. `models(board)` gives the primary element's models by name, and each
 * becomes a property of the device, also after a restart. `inbox` collects its raw messages.
 */
export function addNode(
  air,
  address,
  { models = () => ({}), position, data, crypto, ...options } = {},
) {
  const inbox = [];
  let current = {};
  const device = air.add(
    (board) => {
      current = models(board);
      const node = createNode(board.platform, {
        product,
        elements: [Object.values(current)],
        ...options,
      });
      node.onMessage.listen((message) => inbox.push(message));
      return node;
    },
    { name: `node-${address}`, position, crypto },
  );
  for (const name of Object.keys(current)) {
    Object.defineProperty(device, name, { get: () => current[name] });
  }
  device.inbox = inbox;
  return join(device, address, data);
}

export const addController = (air, address, options = {}) =>
  addNode(air, address, { models: () => ({ onOff: new GenericOnOffClient() }), ...options });

export const addLamp = (air, address, options = {}) =>
  addNode(air, address, {
    models: (board) => ({
      onOff: new GenericOnOffServer({ onChange: (on) => board.led.write(on) }),
    }),
    ...options,
  });

/** A controller (1) and a lamp (2), in range of each other or at the ends of a line of relays. */
export function network({ relays = 0, controller = {}, lamp = {}, ...airOptions } = {}) {
  const air = new Air({ seed: 1, range: 30, ...airOptions });
  const at = (step) => ({ x: step * 25, y: 0 });
  return {
    air,
    controller: addController(air, 1, { position: at(0), ...controller }),
    lamp: addLamp(air, 2, { position: relays > 0 ? at(relays + 1) : { x: 2, y: 0 }, ...lamp }),
    relays: Array.from({ length: relays }, (_, index) =>
      addNode(air, 0x10 + index, { position: at(index + 1), features: [relay()] }),
    ),
  };
}
