// Sends and receives the sample messages and beacons of Mesh Protocol 8.3 and 8.4 through real
// nodes. It uses nothing of Node, so it also runs on XS.

import { createBareNode, LOCAL_DEVICE_KEY, relay, REMOTE_DEVICE_KEY } from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { filled, fromHex, product, toHex } from "./network.ts";

const MESH_MESSAGE = 0x2a;
const MESH_BEACON = 0x2b;
const number = (hex) => parseInt(hex, 16);
const pdusOf = (sample) => sample.pdus.map((pdu) => pdu.networkPdu);

function expect(what, actual, expected) {
  if (JSON.stringify(actual) === JSON.stringify(expected)) return;
  throw new Error(`${what}: ${JSON.stringify(actual)} is not ${JSON.stringify(expected)}`);
}

/** One node alone on the air, which sends each PDU once. */
function bench(createCrypto, data, features = []) {
  const air = new Air({ collisions: false });
  const device = air.add((board) => createBareNode(board.platform, { product, features }), {
    crypto: createCrypto,
  });
  const { node } = device;
  node.provision({ deviceKey: filled(1), ...data });
  node.setNetworkTransmit({ count: 0, intervalSteps: 0 });
  const sent = { [MESH_MESSAGE]: [], [MESH_BEACON]: [] };
  const received = [];
  air.listen(({ data }) => sent[data[1]].push(toHex(data.subarray(2))));
  node.onMessage.listen((message) => received.push(message));
  const hear = async (hex, type = MESH_MESSAGE) => {
    air.inject(Uint8Array.of(hex.length / 2 + 1, type, ...fromHex(hex)));
    await air.run({ ms: 20 });
  };
  return { air, node, received, hear, pdus: sent[MESH_MESSAGE], beacons: sent[MESH_BEACON] };
}

function benchFor(createCrypto, sample, address, { deviceKey = sample.devKey, features } = {}) {
  const data = {
    address,
    netKey: fromHex(sample.netKey),
    ivIndex: number(sample.ivIndex),
    sequenceNumber: number(sample.seq),
    deviceKey: deviceKey ? fromHex(deviceKey) : filled(1),
  };
  const result = bench(createCrypto, data, features);
  if (sample.appKey) result.node.appKeys.add(0, 7, fromHex(sample.appKey));
  return result;
}

/** The device key of the samples is that of node 1201. */
const ownsDeviceKey = (address) => address === "1201";

function send(createCrypto, sample) {
  const result = benchFor(createCrypto, sample, number(sample.src));
  let appKeyIndex = 7;
  if (sample.devKey && ownsDeviceKey(sample.src)) appKeyIndex = LOCAL_DEVICE_KEY;
  else if (sample.devKey) {
    appKeyIndex = REMOTE_DEVICE_KEY;
    result.node.deviceKeys.add(number(sample.dst), fromHex(sample.devKey));
  }
  const destination = sample.labelUuid ? fromHex(sample.labelUuid) : number(sample.dst);
  const options = { appKeyIndex, ttl: number(sample.ttl), longMic: sample.szmic === 1 };
  return { ...result, sent: result.node.send(destination, fromHex(sample.accessPayload), options) };
}

async function receive(createCrypto, sample) {
  const destination = number(sample.dst);
  const isOwnKey = sample.devKey && ownsDeviceKey(sample.dst);
  const { node, hear, received } = benchFor(
    createCrypto,
    sample,
    destination < 0x8000 ? destination : 0x0777,
    { deviceKey: isOwnKey ? sample.devKey : "" },
  );
  if (sample.devKey && !isOwnKey) node.deviceKeys.add(number(sample.src), fromHex(sample.devKey));
  if (sample.labelUuid) node.listenTo(fromHex(sample.labelUuid));
  else if (destination >= 0xc000) node.listenTo(destination);
  for (const pdu of pdusOf(sample)) await hear(pdu);
  const keyIndex = sample.appKey ? 7 : isOwnKey ? LOCAL_DEVICE_KEY : REMOTE_DEVICE_KEY;
  expect(
    `Message ${sample.message}, received`,
    received.map(({ payload, context }) => [
      toHex(payload),
      [context.source, context.destination, context.ttl, context.appKeyIndex],
      context.label && toHex(context.label),
    ]),
    [
      [
        sample.accessPayload,
        [number(sample.src), destination, number(sample.ttl), keyIndex],
        sample.labelUuid,
      ],
    ],
  );
}

/** Messages 6 to 9: a friend acknowledges segment 1, gets segment 0 again, and acknowledges all. */
async function retransmit(createCrypto, byNumber) {
  const { air, hear, pdus, sent } = send(createCrypto, byNumber(6));
  await air.run({ ms: 150 });
  await hear(pdusOf(byNumber(7))[0]);
  await hear(pdusOf(byNumber(9))[0]);
  await air.until(sent, { ms: 10 });
  await air.run({ seconds: 2 });
  expect("Messages 6 and 8", pdus, [...pdusOf(byNumber(6)), ...pdusOf(byNumber(8))]);
}

async function relayed(createCrypto, byNumber) {
  const features = [relay({ retransmit: { count: 0, intervalSteps: 0 } })];
  const { air, hear, pdus } = benchFor(createCrypto, byNumber(16), 0x2345, { features });
  await hear(pdusOf(byNumber(16))[0]);
  await air.run({ ms: 100 });
  expect("Message 17", pdus, pdusOf(byNumber(17)));
}

/** The three samples are the steps of one IV Update: the node sends the first and follows the rest. */
async function beacons(createCrypto, samples) {
  const [{ netKey, ivIndex }] = samples;
  const data = { address: 1, netKey: fromHex(netKey), ivIndex: number(ivIndex) };
  const { air, node, hear, beacons } = bench(createCrypto, data);
  node.iv.testMode = true;
  for (const sample of samples) {
    await hear(sample.beacon, MESH_BEACON);
    const state = [number(sample.ivIndex), sample.ivUpdate];
    expect("The state after a beacon", [node.iv.index, node.iv.updating], state);
    await air.run({ seconds: 3 });
    expect("The beacon", beacons.splice(0), [sample.beacon]);
  }
}

/** `vectors` has messages.json and beacons.json. Throws at a mismatch; gives the samples' numbers. */
export async function runMessageSamples(createCrypto, { messages, beacons: beaconSamples }) {
  const byNumber = (wanted) => messages.find((sample) => sample.message === wanted);
  const samples = messages.filter((sample) => sample.kind === "access");
  for (const sample of samples) {
    const { air, pdus } = send(createCrypto, sample);
    await air.run({ ms: 200 });
    expect(`Message ${sample.message}, sent`, pdus, pdusOf(sample));
    await receive(createCrypto, sample);
  }
  await retransmit(createCrypto, byNumber);
  await relayed(createCrypto, byNumber);
  await beacons(createCrypto, beaconSamples.secure);
  return samples.map((sample) => sample.message);
}
