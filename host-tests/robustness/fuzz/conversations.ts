// Real procedures between two full nodes, each of which damages some of what it says before it
// encrypts that. This reaches the states that single packets do not, and the clients' own checks.

import * as mesh from "xs-mesh";
import { deviceKeyOf, filled, fromHex, toHex } from "../../support/network.ts";
import { segmentsOf } from "../../support/provisioning-peer.ts";
import { Daily, enrol, GROUP, IMAGE, PEER, Raw, TARGET } from "./full-node.ts";
import { structure } from "./insider.ts";
import { mutateMessage } from "./messages.ts";

const QUICK = { timeoutMs: 4000, retries: 0 };
const { MotionSensed, MotionThreshold, DesiredAmbientTemperature } = mesh;

/** By client: a method and what it takes between the address and the options. */
const REQUESTS = {
  ConfigurationClient: [
    ...["compositionDataGet", "netKeyGet", "relayGet", "friendGet"].map((name) => [name]),
    ...["heartbeatPublicationGet", "heartbeatSubscriptionGet"].map((name) => [name]),
    ...["appKeyGet", "nodeIdentityGet", "compositionDataPageGet"].map((name) => [name, 0]),
    ...["modelAppGet", "modelSubscriptionGet", "modelPublicationGet"].map((name) => [
      name,
      { id: 0x1000 },
    ]),
  ],
  HealthClient: [["faultGet", 0xffff], ["periodGet"]],
  LargeCompositionDataClient: [
    ["readCompositionPage", 0],
    ["readCompositionPage", 1],
    ["readMetadataPage", 0],
  ],
  BridgeConfigurationClient: [["bridgedSubnetsGet", {}], ["bridgingTableSizeGet"]],
  SarConfigurationClient: [["transmitterGet"], ["receiverGet"]],
  MeshPrivateBeaconClient: [["beaconGet"], ["gattProxyGet"], ["nodeIdentityGet", 0]],
  SensorClient: [
    ...[["getAll"], ["getDescriptors"], ["get", MotionSensed], ["get", Raw]],
    ...[
      ["getColumn", Daily, 6],
      ["getSeries", Daily, undefined],
      ["getCadence", MotionSensed],
    ],
    ...[
      ["getSettings", MotionSensed],
      ["getSetting", MotionSensed, MotionThreshold],
    ],
  ],
  GenericPropertyClient: [
    ["list", "admin"],
    ["get", DesiredAmbientTemperature, "user"],
    ["listClientProperties", 1],
  ],
  GenericLocationClient: [["getGlobal"], ["getLocal"]],
  GenericBatteryClient: [["get"]],
  TimeClient: [["get"], ["getRole"], ["getZone"], ["getTaiUtcDelta"]],
  SchedulerClient: [["list"], ["get", 0]],
  SceneClient: [["get"], ["getRegister"], ["store", { sceneNumber: 1 }]],
  LightCtlClient: [["get"]],
  FirmwareUpdateClient: [["getImages"], ["get"]],
  RemoteProvisioningClient: [["scanCapabilitiesGet"], ["scanGet"], ["linkGet"]],
};

function damageMessages({ dice, isCalm }, { node }, chance: () => number): void {
  const { sender } = node.core;
  const sendAccess = sender.sendAccess.bind(sender);
  sender.sendAccess = (message, done) => {
    const isDamaged = !isCalm() && dice.chance(chance());
    sendAccess(
      isDamaged ? { ...message, payload: mutateMessage(dice, message.payload) } : message,
      done,
    );
  };
}

function addPeer(session) {
  const peer = session.add("peer");
  enrol(peer, PEER);
  return peer;
}

function replies(session) {
  const { dice, device } = session;
  damageMessages(session, addPeer(session), () => 0.8);
  const { clients } = device.node;
  const requests = Object.entries(REQUESTS).flatMap(([name, calls]) =>
    calls.map(
      ([method, ...values]) =>
        () =>
          clients[name][method](PEER, ...values, QUICK),
    ),
  );
  const { ConfigurationClient: config, OpcodesAggregatorClient: aggregator } = clients;
  requests.push(
    () => aggregator.aggregate(PEER, () => [config.relayGet(PEER), config.netKeyGet(PEER)], QUICK),
    () => clients.LightLcClient.getProperty(PEER + 4, "kiu", QUICK),
  );
  return () => session.finish(dice.pick(requests)());
}

function updates(session) {
  const { dice, device } = session;
  const peer = addPeer(session);
  let chance = 0;
  for (const each of [device, peer]) damageMessages(session, each, () => chance);
  return async () => {
    chance = dice.pick([0.02, 0.1, 0.3]);
    const [{ node }, { node: other }] = dice.chance(0.5) ? [device, peer] : [peer, device];
    const { FirmwareUpdateClient: updater, FirmwareDistributionClient: initiator } = node.clients;
    const transfer = { mode: dice.pick([mesh.BlobMode.Push, mesh.BlobMode.Pull]), timeoutBase: 0 };
    const group = dice.pick([undefined, GROUP]);
    if (dice.chance(0.5)) {
      const options = { ...transfer, targets: [other.address], group, takeOver: true };
      return session.finish(updater.update(IMAGE, options));
    }
    const distributor = other.address + 5;
    const calls = [
      () => initiator.upload(distributor, IMAGE, transfer),
      () => initiator.addReceivers(distributor, [node.address], QUICK),
      () =>
        initiator.distribute(distributor, { ...transfer, imageIndex: 0, appKeyIndex: 0 }, QUICK),
      () => session.air.run({ seconds: 20 }),
      () => initiator.getReceivers(distributor, QUICK),
      () => initiator[dice.pick(["suspend", "apply", "deleteAllFirmware"])](distributor, QUICK),
      () => initiator.cancel(distributor, QUICK),
    ];
    for (const call of calls) await (call === calls[3] ? call() : session.finish(call()));
  };
}

function damageTransportPdus({ dice, isCalm }, { node }): void {
  const { crypto } = node.core.platform;
  const { sealNetworkPdu } = crypto;
  crypto.sealNetworkPdu = (encryption, privacy, type, ivIndex, clear, length, ...output) => {
    let pdu = clear.subarray(0, length);
    if (!isCalm() && dice.chance(0.25)) {
      // A proxy configuration message is sealed into a buffer of just its size.
      const longest = type === 3 ? length : clear[1] & 0x80 ? 21 : 25;
      pdu = dice.mutate(pdu, { kept: dice.pick([9, 10, 10]), longest });
    }
    if (pdu.length < 10) pdu = clear.subarray(0, length);
    return sealNetworkPdu(encryption, privacy, type, ivIndex, pdu, pdu.length, ...output);
  };
}

/** The target is the Low Power node. Its friend damages offers, updates and what it has queued. */
function lowPower(session) {
  const { air, dice, device } = session;
  const peer = addPeer(session);
  damageTransportPdus(session, peer);
  return async () => {
    const { lowPower } = device.node;
    lowPower.setEnabled(dice.chance(0.9));
    const payload = dice.octets(dice.between(1, 40));
    session.settle(peer.node.send(dice.pick([TARGET, GROUP]), payload, { appKeyIndex: 0 }));
    session.settle(lowPower.poll());
    await air.run({ seconds: 1 });
  };
}

/** Damages Provisioning PDUs under a correct FCS, the PB-ADV around them, and GATT values. */
function damageBearers({ dice, isCalm }, { node }, chance: () => number): void {
  const { radio, crypto } = node.core.platform;
  const isDue = () => !isCalm() && dice.chance(chance());
  const advertise = radio.advertise.bind(radio);
  radio.advertise = (data, length, ...rest) => {
    if (data[1] !== 0x29 || !isDue()) return advertise(data, length, ...rest);
    const generic = data.subarray(7, length);
    const whole = generic[0] === 0 && toHex(dice.mutate(generic.subarray(4), { longest: 20 }));
    const damaged = whole ? fromHex(segmentsOf(whole)[0]) : dice.mutate(generic, { longest: 24 });
    const changed = structure(0x29, [...data.subarray(2, 7), ...damaged]);
    advertise(changed, changed.length, ...rest);
  };
  for (const port of [radio.gattServer, radio.gattClient]) {
    const send = port.send.bind(port);
    port.send = (connection, value) =>
      send(connection, isDue() ? dice.mutate(value, { kept: dice.upTo(1), longest: 66 }) : value);
  }
  const { ccmSeal } = crypto;
  crypto.ccmSeal = (key, nonce, clear, micSize, label) => {
    const isData = clear.length === 25 && micSize === 8 && !isCalm() && dice.chance(0.5);
    if (isData) (clear = clear.slice()).set(dice.mutate(clear, { kept: 16, longest: 25 }));
    return ccmSeal(key, nonce, clear, micSize, label);
  };
}

/** The target is the client of a proxy that damages filter statuses, beacons and their framing. */
function proxyClient(session) {
  const { dice, device } = session;
  const peer = addPeer(session);
  damageTransportPdus(session, peer);
  damageBearers(session, peer, () => 0.2);
  const { proxyClient: client, clients } = device.node;
  const calls = [
    () => client.setFilter(dice.pick(["accept", "reject"])),
    () => client.addToFilter([GROUP, dice.between(1, 0xffff)]),
    () => client.removeFromFilter([GROUP]),
    () => clients.ConfigurationClient.netKeyGet(PEER, QUICK),
  ];
  return async () => {
    if (dice.chance(0.1)) client.disconnect();
    await session.finish(client.isConnected ? dice.pick(calls)() : client.connect(QUICK));
  };
}

/** The target provisions a device over each bearer, and through the peer. */
function provisioning(session) {
  const { air, dice, device } = session;
  const [peer, newcomer] = [addPeer(session), session.add("newcomer")];
  let chance = 0;
  for (const each of [device, peer, newcomer]) damageBearers(session, each, () => chance);
  for (const each of [device, peer]) damageMessages(session, each, () => chance);
  const { uuid } = newcomer;
  const { provisioner, pbGattClient, clients, deviceKeys } = device.node;
  const remote = clients.RemoteProvisioningClient;
  const provision = (bearer?) => {
    const authentication = dice.pick([
      ...[undefined, undefined, { staticOob: filled(7) }],
      ...[{ outputOob: { read: () => 1 } }, { inputOob: { show() {} } }],
    ]);
    return provisioner.provision({ uuid, bearer, authentication });
  };
  const procedures = [
    ...[provision, provision, () => provision(pbGattClient), () => provision(pbGattClient)],
    ...[() => provision(remote.through(PEER)), () => remote.scan(PEER, { seconds: 3 })],
    () => remote.extendedScan(PEER, { adTypes: [0x24, 0x09], uuid, seconds: 3 }),
    () => remote.refreshDeviceKey(PEER),
  ];
  const forget = () => {
    for (const { address } of provisioner.list()) if (address !== PEER) provisioner.remove(address);
    if (newcomer.node.isProvisioned) newcomer.node.reset();
  };
  session.whenCalm = async () => {
    forget();
    await air.until(provisioner.provision({ uuid }), { minutes: 2 });
    forget();
  };
  return async () => {
    chance = dice.pick([0.03, 0.1, 0.3]);
    const procedure = dice.pick(procedures);
    await session.finish(procedure());
    await air.run({ seconds: 4 });
    forget();
    if (procedure !== procedures.at(-1)) return;
    // Either side may have the new device key by now.
    peer.node.reset();
    peer.node.provision({
      address: PEER,
      netKey: filled(0xa1),
      deviceKey: deviceKeyOf(PEER),
      sequenceNumber: peer.node.core.sequence.next,
    });
    deviceKeys.delete(PEER);
    deviceKeys.add(PEER, deviceKeyOf(PEER));
  };
}

export const CONVERSATION_TARGETS = {
  replies,
  updates,
  "low power": lowPower,
  "proxy client": proxyClient,
  provisioning,
};
