// Damages each stored record of a full node in turn, and starts the node on it.

import assert from "node:assert/strict";
import * as mesh from "xs-mesh";
import { toHex } from "../../support/network.ts";
import { withChecksum, withoutChecksum } from "../../support/records.ts";
import { enrol, GROUP, IMAGE, modelsOf, PEER, TARGET } from "./full-node.ts";
import { PACKET_TARGETS } from "./packets.ts";
import { Session } from "./session.ts";

const FILLING_STEPS = 500;

/** Fuzzed messages set most states. The rest need a procedure. */
async function fillFlash(session: Session): Promise<void> {
  const { air, device } = session;
  const { node } = device;
  const [peer, newcomer] = [session.add("peer"), session.add("newcomer")];
  enrol(peer, PEER);
  await air.until(node.provisioner.provision({ uuid: newcomer.uuid }));
  newcomer.powerOff();
  await air.until(node.solicitation.send());
  node.gattProxy.setEnabled(false);
  node.onDemandProxy.setSeconds(1);
  await air.until(peer.node.solicitation.send());
  node.subnets.add(1, session.dice.bytes(16));
  const subnets = { netKeyIndex1: 0, netKeyIndex2: 1 };
  node.subnetBridge.add({ directions: 1, ...subnets, address1: PEER, address2: GROUP });
  node.subnetBridge.setEnabled(true);
  const { FirmwareDistributionClient, FirmwareUpdateClient, SceneClient } = peer.node.clients;
  await air.until(SceneClient.store(GROUP, { sceneNumber: 1 }));
  await air.until(FirmwareDistributionClient.upload(TARGET + 5, IMAGE));
  FirmwareUpdateClient.update(IMAGE, { targets: [TARGET] });
  await air.run({ seconds: 2 });
  peer.powerOff();
  // Later messages may delete what these have stored.
  node.flush();
  const early = snapshot(device.flash);

  const step = PACKET_TARGETS.models(session);
  for (let count = 0; count < FILLING_STEPS; count++) {
    step();
    await air.run({ ms: 5 });
  }
  enrol(device, TARGET);
  for (const model of modelsOf(node)) {
    if (model.publication.get()) model.publication.set({ destination: GROUP, appKeyIndex: 0 });
  }
  modelsOf(node)[1].publication.set({ destination: GROUP, appKeyIndex: 0 });
  node.setDefaultTtl(5);
  node.flush();
  for (const [name, value] of early) if (!device.flash.get(name)) device.flash.set(name, value);
  session.checkErrors();
}

const snapshot = (flash) => new Map(flash.names().map((name) => [name, flash.get(name)]));

/** Starts the node, and gives false if it names a damaged record. */
function starts(device): boolean {
  try {
    device.powerOn();
    return true;
  } catch (error) {
    if (!(error instanceof mesh.MeshError) || error.code !== "storage") throw error;
    assert.match(error.message, /stored record "[a-z0-9.]+"/);
    return false;
  }
}

async function expectToWork(session: Session, used): Promise<void> {
  const { node } = session.device;
  assert.ok(node.isProvisioned, "The node has left its network");
  const [seq, ivIndex] = [node.core.sequence.take(), node.iv.transmitIndex];
  assert.ok(ivIndex === used.ivIndex && seq >= used.seq, `SEQ ${seq} is used again`);
  await session.expectAnswer();
  session.checkErrors();
}

/**
 * Each record is removed once, and then damaged `times`. Each time it is also given a right checksum
 * over wrong fields, which tests its parser. A node believes such values, so it need only start.
 */
export async function fuzzRecords({ seed, times }) {
  const session = new Session(seed);
  const { device, dice } = session;
  await fillFlash(session);
  const { node, flash } = device;
  const used = { ivIndex: node.iv.transmitIndex, seq: node.core.sequence.next };
  const good = snapshot(flash);
  // Nearly all models have the same binding and subscriptions, so one stands for all.
  const names = [...good.keys()].filter((name) => !/^[bs]\./.test(name) || name.endsWith(".1300"));
  const result = { records: names.length, refused: 0, started: 0 };

  const startWith = async (name: string, value: Uint8Array | undefined, mustWork: boolean) => {
    device.powerOff();
    for (const other of flash.names()) flash.remove(other);
    for (const [other, stored] of good) if (other !== name) flash.set(other, stored);
    if (value !== undefined) flash.set(name, value);
    try {
      if (!starts(device)) return void result.refused++;
      if (mustWork) await expectToWork(session, used);
      result.started++;
    } catch (cause) {
      const change = `from ${toHex(good.get(name))} to ${value ? toHex(value) : "nothing"}`;
      throw new Error(`With "${name}" changed ${change}: ${cause.message}`, { cause });
    }
  };
  for (const name of names) {
    await startWith(name, undefined, true);
    for (let count = 0; count < times; count++) {
      await startWith(name, dice.mutate(good.get(name)), true);
      const fields = dice.mutate(withoutChecksum(good.get(name)), { kept: 1 });
      await startWith(name, withChecksum(fields), false);
      device.errors.length = 0;
    }
  }
  return result;
}
