// What an insider can put on the air or write over GATT. Each target makes the step of a session.

import assert from "node:assert/strict";
import { deriveFromNetKey, readOpcode } from "#wire";
import { sealSecureBeacon } from "../../../stack/core/beacons/secure-beacon-format.ts";
import { sealSolicitation } from "../../../stack/core/privacy/solicitation-format.ts";
import { be, crypto } from "../../support/forger.ts";
import { RawClient } from "../../support/gatt-peer.ts";
import { enrol, GROUP, LABEL, modelsOf, PEER, TARGET } from "./full-node.ts";
import { INSIDER, structure } from "./insider.ts";
import { anyForm, MESSAGES, wellFormed } from "./messages.ts";

const FIXED_GROUPS = [0xfffc, 0xfffd, 0xfffe, 0xffff];
const anyAddress = (dice) =>
  dice.chance(0.1)
    ? dice.upTo(0xffff)
    : dice.pick([TARGET, TARGET, TARGET, TARGET + 1, GROUP, 0, 0x8000, 0x7fff, ...FIXED_GROUPS]);
/** Never the source of the good message, whose sequence numbers must stay ahead. */
const anySource = (dice) =>
  dice.chance(0.2)
    ? dice.pick([0, TARGET, 0x8000, 0x1000 + dice.upTo(0xefff)])
    : 0x20 + dice.upTo(5);

function anyBeacon({ dice, insider, device: { node } }): Uint8Array {
  const key = insider.networkKey;
  const ivIndex = (node.iv.index + dice.pick([0, 0, 0, 1, 1, 2, 42, 43, -1, 2 ** 31])) >>> 0;
  const state = { ivIndex, ivUpdate: dice.chance(0.5), keyRefresh: dice.chance(0.5) };
  const kind = dice.upTo(2);
  if (kind === 0) return sealSecureBeacon(crypto, key, state);
  if (kind === 1) return Uint8Array.of(0, ...dice.octets(dice.pick([18, 22])));
  const privateKey = crypto.importKey(deriveFromNetKey(crypto, crypto.exportKey(key.key), "nkpk"));
  const [random, data] = [dice.bytes(13), Uint8Array.of(dice.octet(), ...be(ivIndex, 4))];
  return Uint8Array.of(2, ...random, ...crypto.ccmSeal(privateKey, random, data, 8));
}

function anyNetworkPdu({ dice, insider, device: { node } }): Uint8Array {
  return insider.seal(dice.octets(dice.between(1, 16)), {
    source: anySource(dice),
    destination: anyAddress(dice),
    ttl: dice.octet() & 0x7f,
    control: dice.chance(0.5),
    seq: dice.chance(0.1) ? dice.pick([0, 0xffffff, dice.upTo(0xffffff)]) : undefined,
    ivIndex: dice.chance(0.1) ? Math.max(0, node.iv.index - 1) : undefined,
  });
}

const anySolicitation = ({ dice, insider }) =>
  sealSolicitation(crypto, insider.networkKey.credentials, {
    ssrc: anySource(dice),
    sseq: dice.chance(0.9) ? insider.seq++ : dice.upTo(0xffffff),
  });

const sometimesDamaged = (dice, octets: Uint8Array, longest = 31) =>
  dice.chance(0.3) ? dice.mutate(octets, { longest }) : octets;

/** With a scan and an on-demand proxy, so that every AD type has a reader. */
function listenToAll({ device: { node } }): void {
  node.gattProxy.setEnabled(false);
  node.onDemandProxy.setSeconds(2);
  node.provisioner.onUnprovisioned.listen(() => {});
  node.pbGattClient.scan(() => {});
}

function advertisingData(session) {
  const { air, dice } = session;
  listenToAll(session);
  const advertiser = air.addController();
  const service = (uuid: number) => structure(0x16, [uuid, 0x18, ...dice.octets(dice.upTo(22))]);
  const parts = [
    () => structure(0x2a, anyNetworkPdu(session)),
    () => structure(0x2b, anyBeacon(session)),
    () => structure(dice.pick([0x01, 0x24, 0x29, 0x2a, 0x2b]), dice.octets(dice.upTo(12))),
    () => service(dice.pick([0x27, 0x28, 0x59])),
    () => anySolicitation(session),
    () => dice.bytes(dice.upTo(31)),
  ];
  return async () => {
    const whole = [...dice.pick(parts)(), ...(dice.chance(0.4) ? dice.pick(parts)() : [])];
    const data = dice.chance(0.6)
      ? dice.mutate(whole, { longest: 31 })
      : Uint8Array.from(whole.slice(0, 31));
    if (dice.chance(0.7)) return air.inject(data);
    if (dice.chance(0.05))
      session.settle(session.device.node.proxyClient.connect({ timeoutMs: 500 }));
    advertiser.advertise({
      data,
      events: 1,
      intervalUs: 20_000,
      connected: (link) => link.disconnect(0x13),
    });
    await air.run({ ms: 5 });
  };
}

function network(session) {
  const { air, dice, device } = session;
  const { node } = device;
  node.subnets.add(1, dice.bytes(16));
  node.subnetBridge.add({
    directions: 1,
    netKeyIndex1: 0,
    netKeyIndex2: 1,
    address1: 0x20,
    address2: GROUP,
  });
  node.subnetBridge.setEnabled(true);
  node.heartbeatSubscription.set(0x20, GROUP, 65536);
  return () => air.inject(structure(0x2a, sometimesDamaged(dice, anyNetworkPdu(session), 29)));
}

/** Segments that are lost, repeated, reordered and damaged, and acknowledgments of the node's own. */
function transport(session) {
  const { dice, insider, device } = session;
  return () => {
    const route = { source: 0x20 + dice.upTo(5), destination: dice.pick([TARGET, TARGET, GROUP]) };
    if (dice.chance(0.2)) {
      const { node } = device;
      const seqZero = node.core.sequence.next & 0x1fff;
      const payload = dice.octets(dice.between(12, 380));
      session.settle(node.send(route.source, payload, { appKeyIndex: 0 }));
      const acknowledgment = [0, ...be(seqZero << 2, 2), ...dice.octets(4)];
      const header = { source: route.source, control: true };
      return insider.send(dice.mutate(acknowledgment, { kept: 1 }), header);
    }
    const control = dice.chance(0.2);
    const pdus = insider.lowerPdus(dice.octets(dice.between(1, dice.pick([40, 380]))), route);
    for (let index = 0; index < pdus.length; index++) {
      const pdu = dice.chance(0.9) ? pdus[index] : dice.pick(pdus);
      if (control) pdu[0] = (pdu[0] & 0x80) | dice.upTo(11);
      const octets = dice.chance(0.1) ? dice.mutate(pdu, { kept: dice.upTo(1) }) : pdu;
      insider.send(octets.length > 0 ? octets : pdu, { ...route, control });
    }
  };
}

/** As a Low Power node of the target, with the credentials that the target has derived. */
function friendControl({ dice, insider, device }) {
  return () => {
    const befriended = dice.pick([...device.node.friend.store.nodes, undefined]);
    const source = befriended?.address ?? 0x20 + dice.upTo(2);
    const groups = [GROUP, anyAddress(dice), anyAddress(dice)].flatMap((group) => be(group, 2));
    const [destination, pdu] = dice.pick([
      [0xfffd, [3, 0x01, 10, 0, 0, 100, ...be(dice.pick([0, PEER]), 2), 1, 0, dice.upTo(2)]],
      ...Array(6).fill([TARGET, [1, dice.upTo(1)]]),
      [TARGET, [dice.pick([7, 7, 8]), dice.octet(), ...groups]],
      [TARGET, [dice.pick([5, 6]), ...be(source, 2), 0, dice.octet()]],
      [TARGET, [dice.upTo(11), ...dice.octets(dice.upTo(11))]],
    ]);
    const isFlooded = befriended === undefined || [3, 5, 6].includes(pdu[0]);
    const credentials = isFlooded ? undefined : befriended.credentials.current;
    const octets = dice.chance(0.3) ? dice.mutate(pdu, { kept: 1 }) : pdu;
    insider.send(octets, { source, destination, ttl: 0, control: true, credentials });
    // Something for the queue.
    const route = { source: 0x30, destination: dice.pick([source, GROUP]) };
    for (const lower of insider.lowerPdus(dice.octets(dice.between(1, 40)), route)) {
      const header = { ...route, control: dice.chance(0.1) };
      insider.send(dice.chance(0.1) ? dice.mutate(lower, { kept: 1 }) : lower, header);
    }
  };
}

function beacons(session) {
  const { air, dice, device } = session;
  device.node.iv.testMode = true;
  return () => {
    if (dice.chance(0.02)) device.node.subnets.update(0, dice.bytes(16));
    air.inject(structure(0x2b, sometimesDamaged(dice, anyBeacon(session), 29)));
  };
}

function solicitation(session) {
  listenToAll(session);
  return () => session.air.inject(sometimesDamaged(session.dice, anySolicitation(session)));
}

/** Proxy PDUs of each type, in any segments. The node may end the connection for them. */
function proxy(session) {
  const { air, dice, insider, device } = session;
  const client = new RawClient(air);
  const filter = () => {
    const header = { source: anySource(dice), destination: dice.chance(0.9) ? 0 : TARGET };
    const pdu = [dice.upTo(4), ...dice.octets(dice.pick([0, 1, 1, 2, 3, 10]))];
    return insider.seal(pdu, { ...header, ttl: 0, control: dice.chance(0.9), nonceType: 3 });
  };
  const contents = [
    () => anyNetworkPdu(session),
    () => anyBeacon(session),
    filter,
    () => dice.octets(30),
  ];
  return async () => {
    if (!client.isConnected) await client.connect(device);
    const type = dice.upTo(3);
    const content = [...sometimesDamaged(dice, contents[type](), 60)];
    const cut = dice.upTo(content.length);
    const values = dice.chance(0.7)
      ? [[type, ...content]]
      : [
          [0x40 | type, ...content.slice(0, cut)],
          [0xc0 | type, ...content.slice(cut)],
        ];
    for (const value of values) {
      const octets = dice.chance(0.05) ? dice.mutate(value) : Uint8Array.from(value);
      if (client.isConnected) client.port.send(client.connection, octets.subarray(0, 66));
    }
    client.values.length = 0;
  };
}

/** Gives a function that sends a message under the key and to the element of a model that takes it. */
function createMessageSender({ dice, insider, device: { node } }) {
  const all = modelsOf(node);
  return (name: string, payload: Uint8Array): void => {
    const opcode = readOpcode(payload);
    const model = dice.pick(all.filter(({ definition }) => definition.handlers[opcode]));
    if (model === undefined) throw new Error(`No model of the node takes ${name}`);
    const key = { server: "own", client: "sender" }[model.definition.deviceKey] ?? "app";
    const element = node.address + model.elementIndex;
    const destination = key === "app" && dice.chance(0.2) ? dice.pick([GROUP, LABEL]) : element;
    const source = key === "sender" ? PEER : INSIDER;
    insider.access(payload, { destination, source, key, ttl: dice.pick([0, 5, 5]) });
    // Or the replies, which nobody acknowledges, would keep the node from answering at all.
    node.core.sender.segmenter.stop();
  };
}

/** First each declared message in a form that decodes, then any in any form. */
function models(session) {
  const { dice, insider, device } = session;
  const send = createMessageSender(session);
  for (const { publication, canPublish } of modelsOf(device.node)) {
    if (canPublish) publication.set({ destination: GROUP + 1, appKeyIndex: 0 });
  }
  let count = 0;
  return () => {
    if (!device.node.appKeys.find(0) || count % 50 === 0) enrol(device, TARGET);
    const isFirstRound = count < MESSAGES.length;
    const [name, message] = isFirstRound ? MESSAGES[count] : dice.pick(MESSAGES);
    count++;
    const payload = isFirstRound ? wellFormed(dice, message) : anyForm(dice, message);
    if (isFirstRound) assert.ok(message.decode(payload), `No ${name} was invented`);
    send(name, payload);
    if (dice.chance(0.05)) insider.access(dice.octets(dice.between(1, 20)), { destination: GROUP });
  };
}

export const PACKET_TARGETS = {
  "advertising data": advertisingData,
  network,
  transport,
  "friend control": friendControl,
  beacons,
  solicitation,
  proxy,
  models,
};
