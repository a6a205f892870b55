import assert from "node:assert/strict";
import {
  Cancellation,
  DistributionPhase as Phase,
  DistributionStatus as Status,
  FirmwareDistributionClient,
  FirmwareDistributionServer,
  MemoryBlob,
  UpdatePhase,
  UpdateStatus,
  UploadPhase,
} from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { addNode, filled } from "../support/network.ts";
import { createSigner } from "../support/signing.ts";
import { addLight, GROUP, imageOf, packLight, versionOf } from "../support/updates.ts";

const { publicKey, sign } = createSigner();
const pack = (version, size) => imageOf(packLight(sign, { version, size }));
const START = { imageIndex: 0, appKeyIndex: 0, group: GROUP };

function setUp() {
  const air = new Air({ seed: 1, loss: 0.05 });
  const slots = [6000, 1000].map((size) => new MemoryBlob(new Uint8Array(size)));
  const phases = [];
  const onPhase = (phase) => phases.push(phase);
  const phone = addNode(air, 1, { models: () => ({ client: new FirmwareDistributionClient() }) });
  const distributor = addNode(air, 2, {
    models: () => ({ server: new FirmwareDistributionServer({ slots, receivers: 3, onPhase }) }),
  });
  const lights = [0x10, 0x11].map((address) => addLight(air, address, { updates: { publicKey } }));
  const call = (name, ...words) => air.until(phone.client[name](2, ...words), { minutes: 5 });
  const refuses = (status, ...words) =>
    assert.rejects(call(...words), { name: "DistributionError", status });
  const reach = (phase) => air.until(() => distributor.server.phase === phase, { minutes: 5 });
  return { air, phone, distributor, lights, phases, call, refuses, reach };
}

describe("a firmware distributor", () => {
  it("takes an upload, updates its receivers after the initiator has left, and lists the results", async () => {
    const { air, phone, lights, phases, call, reach } = setUp();
    addLight(air, 0x12);
    assert.equal(await call("upload", pack(2)), 0);
    await call("addReceivers", [0x10, 0x11, 0x12]);
    assert.equal((await call("distribute", START)).phase, Phase.TransferActive);
    phone.node.suspend();
    await reach(Phase.Completed);
    phone.node.resume();
    assert.deepEqual(phases, [
      Phase.TransferActive,
      Phase.TransferSucceeded,
      Phase.Applying,
      Phase.Completed,
    ]);
    assert.deepEqual(lights.map(versionOf), [2, 2]);
    const list = await call("getReceivers");
    assert.deepEqual(
      list.map(({ address, phase, status, progress }) => [address, phase, status, progress]),
      [
        [0x10, UpdatePhase.ApplySucceeded, 0, 50],
        [0x11, UpdatePhase.ApplySucceeded, 0, 50],
        [0x12, UpdatePhase.Idle, UpdateStatus.MetadataCheckFailed, 0],
      ],
    );
    assert.equal((await call("distribute", START)).phase, Phase.Completed);
    assert.deepEqual(await call("cancel"), { status: 0, phase: Phase.Idle });
  });

  it("suspends and resumes, and waits to apply under Verify Only, with a label for a group", async () => {
    const { air, distributor, lights, call, refuses, reach } = setUp();
    const start = { ...START, apply: false, group: filled(9) };
    for (const light of lights) light.node.elements[0].models.at(-1).subscriptions.add(start.group);
    await call("upload", pack(2, 5000));
    await call("addReceivers", [0x10, 0x11]);
    await call("distribute", start);
    await air.run({ seconds: 20 });
    await refuses(Status.BusyWithDistribution, "distribute", START);
    await refuses(Status.BusyWithDistribution, "addReceivers", [5]);
    await refuses(Status.BusyWithDistribution, "deleteAllFirmware");
    await refuses(Status.WrongPhase, "apply");
    assert.equal((await call("suspend")).phase, Phase.TransferSuspended);
    await air.run({ seconds: 2 });
    const { sent } = distributor.node.counters;
    await air.run({ minutes: 2 });
    assert.equal(distributor.node.counters.sent, sent);
    await call("distribute", start);
    await reach(Phase.TransferSucceeded);
    await air.run({ minutes: 1 });
    assert.deepEqual(lights.map(versionOf), [1, 1]);
    await call("apply");
    await reach(Phase.Completed);
    assert.deepEqual(lights.map(versionOf), [2, 2]);
  });

  it("cancels on the targets, suspends when all are silent, and fails when all refuse", async () => {
    const { air, lights, call, reach } = setUp();
    await call("upload", pack(2));
    await call("upload", pack(0));
    await call("addReceivers", [0x10, 0x11]);
    await call("distribute", START);
    const server = lights[0].node.elements[0].models.at(-1);
    await air.until(() => server.phase === UpdatePhase.TransferActive);
    assert.equal((await call("cancel")).phase, Phase.Cancelling);
    await reach(Phase.Idle);
    assert.equal(server.phase, UpdatePhase.Idle);
    await call("distribute", { ...START, imageIndex: 1 });
    await reach(Phase.Failed);
    for (const light of lights) light.powerOff();
    await call("distribute", START);
    await reach(Phase.TransferSuspended);
  });

  it("keeps its list of images, and an unfinished upload, over a restart", async () => {
    const { distributor, phone, call, refuses } = setUp();
    const [small, large] = [pack(2), pack(3, 5000)];
    await refuses(Status.InsufficientResources, "upload", pack(4, 6000));
    await call("upload", small);
    const signal = new Cancellation();
    const blobId = filled(1, 8);
    const onProgress = (share) => share > 0.9 && signal.cancel();
    await assert.rejects(call("upload", large, { blobId, signal, onProgress }), {
      code: "cancelled",
    });
    await refuses(Status.BusyWithUpload, "upload", pack(4));
    distributor.restart();
    const { phase, progress, firmwareId } = await call("getUpload");
    assert.deepEqual(
      [phase, progress, firmwareId],
      [UploadPhase.TransferError, 50, large.firmwareId],
    );
    const { sent } = phone.node.counters;
    assert.equal(await call("upload", large, { blobId }), 1);
    assert.equal(await call("upload", small), 0);
    assert.ok(phone.node.counters.sent - sent < 200, "Only the last block is sent");
    assert.equal((await call("getCapabilities")).remainingUploadSpace, 0);

    assert.equal((await call("deleteFirmware", small.firmwareId)).count, 1);
    distributor.restart();
    assert.deepEqual((await call("getFirmware", 0)).firmwareId, large.firmwareId);
    await refuses(Status.FirmwareNotFound, "getFirmware", small.firmwareId);
    await refuses(Status.FirmwareNotFound, "getFirmware", 1);
    await call("deleteAllFirmware");
    assert.equal((await call("getCapabilities")).remainingUploadSpace, 7000);
    assert.equal((await call("cancelUpload")).phase, UploadPhase.Idle);
  });

  it("says why it cannot start", async () => {
    const { call, refuses } = setUp();
    await refuses(Status.ReceiversListEmpty, "distribute", START);
    await refuses(Status.InsufficientResources, "addReceivers", [0xc000, 5, 5, 6, 7, 8]);
    assert.deepEqual(
      (await call("getReceivers")).map(({ address }) => address),
      [5, 6, 7],
    );
    await refuses(Status.InvalidAppKeyIndex, "distribute", { ...START, appKeyIndex: 1 });
    await refuses(Status.FirmwareNotFound, "distribute", START);
    await refuses(Status.WrongPhase, "suspend");
    await refuses(Status.UriNotSupported, "uploadOob", { uri: "https:", firmwareId: filled(1, 2) });
    await call("deleteReceivers");
    assert.deepEqual(await call("getReceivers"), []);
  });
});
