// A node with every feature, every server and every client.

import * as mesh from "xs-mesh";
import type { Air } from "../../../host/simulator/index.ts";
import { deviceKeyOf, filled, join, product } from "../../support/network.ts";
import { createSigner } from "../../support/signing.ts";
import { imageOf, loadPayload, packLight } from "../../support/updates.ts";

export const GROUP = 0xc000;
export const LABEL = filled(0x1a);
export const TARGET = 0x0100;
export const PEER = 0x0200;
export const Daily = mesh.AverageAmbientTemperatureInAPeriodOfDay;
export const Raw = mesh.rawProperty(0x0900);

/** The node has another public key, so it receives the whole image and then does not apply it. */
export const IMAGE = imageOf(packLight(createSigner().sign, { version: 2, size: 500 }));
const { publicKey } = createSigner();

function createServers(board: mesh.Board): mesh.Model[][] {
  const ctl = new mesh.LightCtlServer({ onPowerUp: mesh.OnPowerUp.Restore });
  const { light } = ctl;
  const state = (property, value, access?) => new mesh.PropertyState(property, { value, access });
  const sensors = [
    { property: mesh.PresentAmbientTemperature, read: () => 21.5 },
    { property: mesh.MotionSensed, read: () => 50, settings: [state(mesh.MotionThreshold, 20)] },
    { property: Raw, read: () => filled(1, 3) },
    { property: Daily, columns: () => [0, 6, 12].map((x) => ({ x, width: 6, y: x })) },
  ];
  const slots = [1000, 1000].map((size) => new mesh.MemoryBlob(new Uint8Array(size)));
  return [
    [
      ...[new mesh.RemoteProvisioningServer(), new mesh.BridgeConfigurationServer()],
      ...[new mesh.OnDemandPrivateProxyServer(), new mesh.SarConfigurationServer()],
      ...[new mesh.OpcodesAggregatorServer(), new mesh.LargeCompositionDataServer()],
      ...[ctl, new mesh.LightHslServer({ light }), new mesh.LightXylServer({ light })],
      ...[
        new mesh.SceneServer(),
        new mesh.TimeServer({ role: "relay" }),
        new mesh.SchedulerServer(),
      ],
      ...[new mesh.SensorServer({ sensors }), new mesh.GenericLocationServer()],
      new mesh.GenericBatteryServer({ read: () => ({ levelPercent: 80 }) }),
      new mesh.GenericClientPropertyServer({ properties: [mesh.MotionSensed] }),
      new mesh.GenericUserPropertyServer({
        admin: [state(mesh.DesiredAmbientTemperature, 20, "read-write"), state(Raw, filled(2, 2))],
        manufacturer: [state(mesh.PeopleCount, 3)],
      }),
      mesh.firmwareUpdate(board),
    ],
    [new mesh.LightLcServer({ light })],
    [new mesh.GenericPowerLevelServer(), new mesh.FirmwareDistributionServer({ slots })],
    [new mesh.GenericLevelServer(), new mesh.GenericOnOffServer()],
  ];
}

/** Every class of that name, so that a new client is fuzzed without a change here. */
function createClients(): Record<string, mesh.Model> {
  const blob = new mesh.BlobTransferClient();
  const create = (name: string) =>
    name === "BlobTransferClient"
      ? blob
      : name.startsWith("Firmware")
        ? new mesh[name](blob)
        : new mesh[name]();
  const names = Object.keys(mesh).filter((name) => /^[A-Z]\w+Client$/.test(name));
  return Object.fromEntries(names.map((name) => [name, create(name)]));
}

function startFullNode(board: mesh.Board) {
  const clients = createClients();
  const [primary, ...others] = createServers(board);
  const node = mesh.createNode(board.platform, {
    product,
    provisioning: {
      staticOob: filled(7),
      outputOob: { actions: ["blink", "numeric", "alphanumeric"], size: 4, show() {} },
      inputOob: { actions: ["numeric"], size: 1, read: () => 1 },
    },
    features: [
      ...[mesh.provisioner(), mesh.relay(), mesh.friend(), mesh.subnetBridge()],
      mesh.lowPower({ enabled: false, pollIntervalMs: 2000, longestRequestIntervalMs: 2000 }),
      ...[mesh.gattProxy(), mesh.pbGatt(), mesh.pbGattClient(), mesh.proxyClient()],
      ...[mesh.privateBeacons(), mesh.privateProxy(), mesh.privateProxyClient()],
      ...[mesh.onDemandProxy(), mesh.solicitation()],
    ],
    elements: [[...primary, ...Object.values(clients)], ...others],
  });
  mesh.compositionTerm(node);
  return Object.assign(node, { clients });
}

export const modelsOf = (node) => node.elements.flatMap(({ models }) => models);

/** `device.held` counts the timers that run and the keys that are not destroyed. */
export function addFullNode(air: Air, name: string, extend = (_node) => {}) {
  let held;
  const device = air.add(
    (board) => {
      held = { timers: new Set(), keys: new Set() };
      watchPorts(board.platform, held);
      const node = startFullNode(board);
      extend(node);
      return node;
    },
    { name, updates: { publicKey, load: loadPayload } },
  );
  return Object.defineProperty(device, "held", { get: () => held });
}

function watchPorts({ clock, crypto }, { timers, keys }): void {
  const [{ createTimer }, { importKey, createKeyPair, destroyKey }] = [clock, crypto];
  clock.createTimer = (onExpiry) => {
    const timer = createTimer(() => (timers.delete(timer), onExpiry()));
    return {
      start: (delayMs) => (timers.add(timer), timer.start(delayMs)),
      stop: () => (timers.delete(timer), timer.stop()),
    };
  };
  const hold = (key) => (keys.add(key), key);
  crypto.importKey = (value) => hold(importKey(value));
  crypto.createKeyPair = (value) => {
    const pair = createKeyPair(value);
    hold(pair.privateKey);
    return pair;
  };
  crypto.destroyKey = (key) => (keys.delete(key), destroyKey(key));
}

/** Puts the node in the network, or mends what fuzzed configuration has taken from it. */
export function enrol(device, address: number): void {
  const { node } = device;
  if (!node.isProvisioned) join(device, address);
  const other = address === PEER ? TARGET : PEER;
  if (!node.deviceKeys.find(other)) node.deviceKeys.add(other, deviceKeyOf(other));
  if (!node.appKeys.find(0)) {
    for (const { appKeyIndex, netKeyIndex } of node.appKeys.all) {
      node.appKeys.delete(netKeyIndex, appKeyIndex);
    }
    node.appKeys.add(node.subnets.list()[0], 0, filled(0xb2));
  }
  for (const model of modelsOf(node)) {
    for (const index of model.bindings.list()) if (index !== 0) model.bindings.delete(index);
    model.bindings.add(0);
    for (const destination of [GROUP, LABEL]) model.subscriptions.add(destination);
  }
}
