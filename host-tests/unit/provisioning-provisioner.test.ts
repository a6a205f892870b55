import assert from "node:assert/strict";
import fc from "fast-check";
import { ProvisioningError, ProvisioningErrorCode as Code } from "xs-mesh";
import { createPortableCrypto } from "xs-mesh/porting";
import { Air } from "../../host/simulator/index.ts";
import { pdusOf, ScriptedPeer, segmentsOf, vectors } from "../support/provisioning-peer.ts";
import {
  addSampleProvisioner,
  fromHex,
  SAMPLE_UUID,
  toHex,
} from "../support/provisioning-samples.ts";

const [sample] = vectors.provisioning;
const [, , ownKey, ownConfirmation, ownRandom] = pdusOf(sample, "provisioner");
const [capabilities, publicKey] = pdusOf(sample, "device");

/** Begins the sample's exchange, or one with these options. `outcome` is the result or the error. */
function setUp(options?) {
  const air = new Air({ collisions: false });
  const { station, provision } = addSampleProvisioner(air, createPortableCrypto, sample);
  const { node } = station;
  const peer = new ScriptedPeer(air, "device");
  const promise = options
    ? node.provisioner.provision({ uuid: fromHex(SAMPLE_UUID), ...options })
    : provision();
  return { air, station, node, peer, provision, outcome: promise.catch((error) => error) };
}

describe("a provisioner with a scripted device", () => {
  const refusals: [string, number, string, number][] = [
    ["an unknown PDU", 1, "3f", Code.InvalidPdu],
    ["a PDU of the wrong length", 1, capabilities + "00", Code.InvalidFormat],
    ["a device without elements", 1, "0100" + capabilities.slice(4), Code.InvalidFormat],
    ["a public key off the curve", 4, publicKey.slice(0, -2) + "00", Code.InvalidFormat],
    ["its own public key", 4, ownKey, Code.InvalidFormat],
    ["its own confirmation", 6, ownConfirmation, Code.InvalidFormat],
    ["an early Complete", 6, "08", Code.UnexpectedPdu],
    ["its own random number", 8, ownRandom, Code.ConfirmationFailed],
    ["Failed", 4, "0905", Code.OutOfResources],
    ["Failed with a reserved code", 1, "0977", 0x77],
  ];
  for (const [what, steps, pdu, errorCode] of refusals) {
    it(`closes the link at ${what}, and sends no keys`, async () => {
      const { air, node, peer, outcome } = setUp();
      await peer.play(sample, steps);
      const sent = peer.pdus.length;
      await peer.send(pdu);
      const error = await air.until(outcome, { seconds: 1 });
      assert.ok(error instanceof ProvisioningError);
      assert.deepEqual([error.code, error.errorCode], ["refused", errorCode]);
      assert.ok(peer.count("000b02") >= 3);
      assert.equal(peer.pdus.length, sent);
      assert.deepEqual(node.deviceKeys.list(), []);
    });
  }

  it("chooses the strongest of what both sides have, and ignores reserved bits", async () => {
    const [read, show] = [() => 1, () => {}];
    const all = { staticOob: 1, outputOob: { read }, inputOob: { show }, optional: true };
    for (const [offer, authentication, choice] of [
      ["01" + "ffff" + "fefc" + "000000" + "000000", all, "0100000000"],
      ["01" + "0001" + "0001" + "08001f" + "08000f", all, "0000010000"],
      ["01" + "0003" + "0100" + "ffffff" + "08000f", all, "0100020408"],
      ["01" + "0003" + "0000" + "040020" + "030006", all, "0100030203"],
      [
        "01" + "0003" + "0001" + "08001f" + "000000",
        { outputOob: { read, actions: ["beep"], size: 1 } },
        "0100020101",
      ],
      [
        "01" + "0002" + "0101" + "000000" + "000000",
        { publicKey: fromHex(sample.devicePublicKey) },
        "0101000000",
      ],
    ]) {
      const { peer } = setUp({ authentication });
      await peer.play(sample, 1);
      await peer.send("01" + offer);
      assert.equal(await peer.next(), "02" + choice);
    }
  });

  it("refuses a device with no algorithm that it knows", async () => {
    const { air, peer, outcome } = setUp();
    await peer.play(sample, 1);
    await peer.send("01010004" + "00".repeat(8));
    assert.match((await air.until(outcome)).message, /no known algorithm/);
  });

  it("repeats Link Open no faster than once a second, for a minute", async () => {
    const { air, peer, outcome } = setUp();
    const error = await air.until(outcome, { seconds: 61 });
    assert.equal(error.code, "timeout");
    assert.match(error.message, /No unprovisioned device/);
    const times = peer.packets
      .filter(({ packet }) => packet.startsWith("0003"))
      .map(({ timeMs }) => timeMs);
    assert.ok(air.now >= 60_000 && times.length > 50);
    assert.ok(times.slice(1).every((time, index) => time - times[index] >= 1000));
  });

  it("gives up after 30 s without an acknowledgment, and 60 s without an answer", async () => {
    for (const seconds of [30, 60]) {
      const { air, peer, outcome } = setUp();
      peer.acknowledges = seconds === 60;
      await peer.play(sample, 1);
      assert.equal((await air.until(outcome, { seconds: 61 })).code, "timeout");
      assert.equal(Math.floor(air.now / 1000), seconds);
      assert.equal(peer.closeReason, 1);
    }
  });

  it("takes the device's next PDU as an acknowledgment, in any order of segments", async () => {
    const { air, peer, outcome } = setUp();
    peer.acknowledges = false;
    // Start alone has no answer.
    const stop = air.listen(() => void (peer.acknowledges = peer.pdus.length === 1));
    await peer.play(sample, undefined, (segments) => segments.reverse());
    stop();
    assert.equal(toHex((await air.until(outcome)).deviceKey), sample.deviceKey);
    assert.equal(peer.closeReason, 0);
  });

  it("does not take a closed link for success", async () => {
    const { air, peer, outcome } = setUp();
    await peer.play(sample, 4);
    peer.inject("000b00");
    assert.match((await air.until(outcome)).message, /closed/);
  });

  it("keeps the address and the key of a device whose Complete never comes", async () => {
    const { air, node, peer, outcome, provision } = setUp();
    await peer.play(sample, 10);
    const error = await air.until(outcome, { seconds: 61 });
    assert.equal(error.code, "timeout");
    assert.match(error.message, /may have joined as 0x0b0c/);
    assert.deepEqual(node.deviceKeys.list(), [{ address: 0x0b0c, elementCount: 1 }]);
    await assert.rejects(provision(), /0x0b0c is in use/);
  });

  it("excludes the address of a device that refused the data", async () => {
    const { air, node, peer, outcome, provision } = setUp();
    await peer.play(sample, 10);
    await peer.send("0908");
    assert.match((await air.until(outcome)).message, /CannotAssignAddresses/);
    assert.deepEqual([node.deviceKeys.list(), node.provisioner.list()], [[], []]);
    await assert.rejects(provision(), /0x0b0c is excluded/);
  });

  it("sends no data that it could not store", async () => {
    for (const prefix of ["addr.", "key.dev."]) {
      const { air, station, node, peer, outcome } = setUp();
      station.flash.failing = (name) => name.startsWith(prefix);
      await peer.play(sample, 9);
      assert.equal((await air.until(outcome)).code, "storage");
      assert.ok(peer.pdus.every((pdu) => !pdu.startsWith("07")));
      assert.deepEqual(node.provisioner.list(), []);
    }
  });

  it("counts a beacon of the wrong length, and reports none", async () => {
    const { air, node } = setUp();
    const heard = [];
    node.provisioner.onUnprovisioned.listen((beacon) => heard.push(beacon));
    for (const length of [1, 18, 20, 24]) {
      air.inject(Uint8Array.of(length + 1, 0x2b, ...new Uint8Array(length)));
    }
    await air.run({ ms: 10 });
    assert.deepEqual([heard, node.counters.malformed], [[], 4]);
  });

  it("always settles with a MeshError after garbage", async () => {
    const packet = fc.oneof(
      fc.uint8Array({ maxLength: 25, size: "max" }).map(toHex),
      fc
        .tuple(fc.nat(5), fc.nat(10), fc.uint8Array({ maxLength: 17 }))
        .map(
          ([number, type, rest]) => toHex([0x80 + number]) + segmentsOf(toHex([type, ...rest]))[0],
        ),
    );
    const property = fc.asyncProperty(
      fc.nat(8),
      fc.array(packet, { minLength: 5 }),
      async (steps, junk) => {
        const { air, station, peer, outcome } = setUp();
        await peer.play(sample, steps);
        for (const item of junk) peer.inject(item);
        assert.match((await air.until(outcome, { seconds: 62 })).code, /^(refused|timeout)$/);
        assert.deepEqual(station.errors, []);
      },
    );
    await fc.assert(property, { seed: 4, numRuns: 25 });
  });
});
