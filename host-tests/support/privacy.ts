// Nodes with the privacy features, and what an onlooker hears of them.

import {
  gattProxy,
  GenericOnOffClient,
  onDemandProxy,
  privateBeacons,
  privateProxy,
  privateProxyClient,
  proxyClient,
  solicitation,
} from "xs-mesh";
import { addLamp, addNode, toHex } from "./network.ts";

export const serverFeatures = ({ proxy, onDemand } = {}) => [
  gattProxy({ enabled: false, name: "Lamp", ...proxy }),
  privateBeacons(),
  privateProxy(),
  onDemandProxy(onDemand),
];

/** It sends nothing until a test switches something on. */
export function addPrivateLamp(air, address, { proxy, onDemand, more = [], ...options } = {}) {
  const features = [...serverFeatures({ proxy, onDemand }), ...more];
  const lamp = addLamp(air, address, { features, ...options });
  lamp.node.beacons.setEnabled(false);
  return lamp;
}

export const addPrivatePhone = (air, address, options = {}) =>
  addNode(air, address, {
    models: () => ({ onOff: new GenericOnOffClient() }),
    features: [
      proxyClient({ advertisingBearer: false }),
      privateBeacons(),
      privateProxyClient(),
      solicitation(),
    ],
    ...options,
  });

const PROXY_KINDS = ["network ID", "node identity", "private network", "private node"];

function kindOf({ connectable, data }) {
  if (connectable) return PROXY_KINDS[data[11]];
  if (data[1] === 0x2b) return data[2] === 2 ? "private beacon" : "secure beacon";
  return data[1] === 0x2a ? "network PDU" : "solicitation";
}

/** Gives a list that grows by each advertising event of the device. */
export function overhear(air, device) {
  const heard = [];
  air.listen((packet) => {
    if (packet.sender !== device) return;
    const [address, data] = [toHex(packet.address), toHex(packet.data)];
    const scanResponse = toHex(packet.scanResponse ?? []);
    heard.push({ kind: kindOf(packet), seconds: packet.timeUs / 1e6, address, data, scanResponse });
  });
  return heard;
}

export const distinct = (heard, property) => [...new Set(heard.map((each) => each[property]))];

/** What the list gains in the next seconds, after an event that was on the air has ended. */
export async function during(air, heard, seconds) {
  await air.run({ ms: 20 });
  heard.length = 0;
  await air.run({ seconds });
  return heard.splice(0);
}
