// Lights that can be updated, the images for them, and a node that sends those. It uses nothing of
// Node, so it also runs on XS.

import * as mesh from "xs-mesh";
import { packImage } from "#wire";
import { Air } from "../../host/simulator/index.ts";
import { addNode, join } from "./network.ts";

export const GROUP = 0xc000;

/**
 * The text of a light. A mod's payload is such a text, which the simulated board evaluates, so what
 * runs after an update is what arrived. The LED shows which: it is lit to 1 / version.
 */
export function lightSource({
  version,
  start = "",
  server = "new mesh.GenericOnOffServer({ onChange: show })",
  models = "",
  options = "",
  features = "mesh.relay()",
  elements = "",
  updatable = true,
}) {
  return `(mesh) => (board) => {
    ${start}
    const show = (on) => board.led.write(on / ${version});
    return mesh.createNode(board.platform, {
      product: { companyId: 0xffff, productId: 1, version: ${version} },
      features: [${features}],
      elements: [[${server}, ${updatable ? `mesh.firmwareUpdate(board, { ${options} }),` : ""} ${models}], ${elements}],
    });
  }`;
}

const evaluate = (source) => (0, eval)(source)(mesh);

/** The text ends at a zero. What follows stands for the rest of a program. */
export function loadPayload(payload) {
  const end = payload.indexOf(0);
  return evaluate(String.fromCharCode(...payload.subarray(0, end < 0 ? payload.length : end)));
}

/** The octets of an image of that light, with a payload of `size` octets. */
export function packLight(sign, { size = 600, kind = "mod", xsVersion, composition, ...light }) {
  const source = lightSource(light);
  const payload = Uint8Array.from({ length: size }, (_, index) =>
    index < source.length
      ? source.charCodeAt(index)
      : Math.imul(index - source.length, 0x9e3779b1) >>> 24,
  );
  if (source.length > size) throw new Error(`The light needs ${source.length} octets`);
  const { node } = new Air().add(evaluate(lightSource({ ...light, start: "" })));
  const contents = {
    kind,
    payload,
    xsVersion,
    composition: { ...node.composition, ...composition },
  };
  return packImage(contents, sign);
}

export const imageOf = (octets) => mesh.readImage(new mesh.MemoryBlob(octets));

/** A light of version 1 with every model bound to AppKey 0 and subscribed to `GROUP`. */
export function addLight(air, address, { app, position, updates, crypto, ...light } = {}) {
  const device = air.add(app ?? evaluate(lightSource({ version: 1, ...light })), {
    name: `light-${address}`,
    position,
    crypto,
    updates: { load: loadPayload, ...updates },
  });
  join(device, address);
  for (const model of device.node.elements[0].models) model.subscriptions.add(GROUP);
  return device;
}

export const addUpdater = (air, address = 1, options = {}) =>
  addNode(air, address, {
    models: () => ({
      client: new mesh.FirmwareUpdateClient(),
      onOff: new mesh.GenericOnOffClient(),
    }),
    ...options,
  });

export const modelOf = (device, id) =>
  device.node.elements[0].models.find((model) => model.id === id);
export const versionOf = (device) => device.node.composition.version;
