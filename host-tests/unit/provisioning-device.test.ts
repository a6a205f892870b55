import assert from "node:assert/strict";
import { createCipheriv } from "node:crypto";
import fc from "fast-check";
import { createBareNode, provisionee, ProvisioningErrorCode as Code } from "xs-mesh";
import { createPortableCrypto } from "xs-mesh/porting";
import { Air } from "../../host/simulator/index.ts";
import { pdusOf, ScriptedPeer, segmentsOf, vectors } from "../support/provisioning-peer.ts";
import { addSampleDevice, fromHex, SAMPLE_UUID, toHex } from "../support/provisioning-samples.ts";

const [sample, hmacSample] = vectors.provisioning;
const [invite, start, publicKey, confirmation] = pdusOf(sample, "provisioner");
const [capabilities, ownKey, ownConfirmation, ownRandom] = pdusOf(sample, "device");
const product = { companyId: 0xffff, productId: 1, version: 1 };
const failed = (code: number) => toHex([9, code]);

/** The device of the sample, or else one with these options. */
function setUp(options?, elements = [[]]) {
  const air = new Air({ collisions: false });
  const app = (board) =>
    createBareNode(board.platform, { product, elements, features: [provisionee(options)] });
  const device = options
    ? air.add(app, { uuid: fromHex(SAMPLE_UUID) })
    : addSampleDevice(air, createPortableCrypto, sample);
  const events = [];
  const { provisioning, attention } = device.node;
  provisioning.onLinkOpen.listen(() => events.push("open"));
  provisioning.onLinkClose.listen(() => events.push("close"));
  provisioning.onFailure.listen((error) => events.push(error.errorCode ?? error.code));
  attention.onChange.listen((on) => events.push(`attention ${on}`));
  const beaconsIn = async (seconds: number) => {
    let count = 0;
    const stop = air.listen(({ data }) => void (data[1] === 0x2b && data[2] === 0 && count++));
    await air.run({ seconds });
    stop();
    return count;
  };
  const provisionAfresh = async () => {
    await new ScriptedPeer(air, "provisioner", "01020304").play(sample);
    assert.equal(device.node.address, 0x0b0c);
    assert.deepEqual(device.errors, []);
  };
  const peer = new ScriptedPeer(air, "provisioner");
  return { air, device, peer, events, beaconsIn, provisionAfresh };
}

/** The sample's Data PDU with another key index, flags, IV Index and address. */
function dataPdu(fields: string): string {
  const [key, nonce] = [sample.sessionKey, sample.sessionNonce].map(fromHex);
  const cipher = createCipheriv("aes-128-ccm", key, nonce, { authTagLength: 8 });
  const parts = [
    cipher.update(fromHex(sample.netKey + fields)),
    cipher.final(),
    cipher.getAuthTag(),
  ];
  return "07" + parts.map(toHex).join("");
}

describe("a device that is being provisioned", () => {
  const refusals: [string, number, string, number][] = [
    ["an unknown PDU", 0, "0c", Code.InvalidPdu],
    ["padding that is not zero", 0, "4000", Code.InvalidPdu],
    ["a PDU out of turn", 0, start, Code.UnexpectedPdu],
    ["a PDU that only devices send", 2, "08", Code.UnexpectedPdu],
    ["a PDU of the wrong length", 0, invite + "00", Code.InvalidFormat],
    ["a public key off the curve", 3, publicKey.slice(0, -2) + "00", Code.InvalidFormat],
    ["its own public key", 3, ownKey, Code.InvalidFormat],
    ["its own confirmation", 5, ownConfirmation, Code.InvalidFormat],
    [
      "the other algorithm's confirmation",
      5,
      pdusOf(hmacSample, "provisioner")[3],
      Code.InvalidFormat,
    ],
    ["a second confirmation", 7, confirmation, Code.UnexpectedPdu],
    ["its own random number", 7, ownRandom, Code.ConfirmationFailed],
    ["data with a wrong MIC", 9, "07" + "00".repeat(33), Code.DecryptionFailed],
    ["the unassigned address", 9, dataPdu("000000000000000000"), Code.CannotAssignAddresses],
    ["a group address", 9, dataPdu("00000000000000c000"), Code.CannotAssignAddresses],
    ["a reserved flag", 9, dataPdu("000004000000000002"), Code.InvalidFormat],
    ["a key index above 12 bits", 9, dataPdu("100000000000000002"), Code.InvalidFormat],
  ];
  for (const [what, steps, pdu, code] of refusals) {
    it(`refuses ${what}, leaves the link open, and can be provisioned afterwards`, async () => {
      const { air, peer, events, provisionAfresh } = setUp();
      await peer.play(sample, steps);
      await peer.send(pdu);
      assert.equal(await peer.next(), failed(code));
      await peer.send(sample.pdus[steps].pdu);
      assert.equal(await peer.next(), failed(Code.UnexpectedPdu));
      await air.run({ seconds: 40 });
      assert.equal(peer.closeReason, undefined);
      peer.inject("000b02");
      await air.run({ ms: 10 });
      assert.deepEqual(events, ["open", code, "close"]);
      await provisionAfresh();
    });
  }

  const outputOob = { actions: ["blink", "numeric"], size: 4, show() {} };
  const inputOob = { actions: ["twist"], size: 2, read: () => 1 };
  const everything = {
    outputOob,
    inputOob,
    staticOob: 1,
    privateKey: fromHex(sample.devicePrivateKey),
  };

  it("says what it offers", async () => {
    const { peer } = setUp({ ...everything, oobRequired: true }, [[], [], []]);
    await peer.play(sample, 1);
    assert.equal(await peer.next(), "01" + "03" + "0002" + "01" + "03" + "040009" + "020002");
  });

  it("refuses a Start that chooses what it does not offer", async () => {
    const cases = [
      [{}, ["0200000000", "2100000000", "0101000000", "0100010000", "0100020001", "0100030001"]],
      [everything, ["0102000000", "0100040101", "0100000100", "0100010001", "0100020000"]],
      [everything, ["0100020005", "0100020101", "0100022001", "0100030103", "0100030001"]],
      [{ ...everything, oobRequired: true }, ["0100000000", "0101000000", "0000010000"]],
    ];
    for (const [options, choices] of cases) {
      for (const choice of choices) {
        const { peer } = setUp(options);
        await peer.play(sample, 1);
        await peer.next();
        await peer.send("02" + choice);
        assert.equal(await peer.next(), failed(Code.InvalidFormat), choice);
      }
    }
  });

  it("repeats Failed although the provisioner's next PDU has crossed it", async () => {
    const { air, peer } = setUp();
    await peer.play(sample, 2);
    peer.acknowledges = false;
    await peer.send("020700000000");
    await peer.next();
    await peer.send(publicKey);
    await air.run({ seconds: 5 });
    assert.deepEqual(peer.pdus, [capabilities, failed(Code.InvalidFormat)]);
  });

  it("refuses a confirmation while it waits for input", async () => {
    const { peer } = setUp({ inputOob: { ...inputOob, read: () => new Promise(() => {}) } });
    await peer.openLink();
    for (const pdu of [invite, "020000030101", publicKey]) await peer.send(pdu);
    while (!(await peer.next()).startsWith("03"));
    await peer.send(confirmation);
    assert.equal(await peer.next(), failed(Code.UnexpectedPdu));
  });

  it("says Out of Resources, not Complete, if it cannot store the result", async () => {
    const { air, device, peer } = setUp();
    await peer.play(sample, 9);
    device.flash.failing = (name) => name.startsWith("key.net");
    await peer.send(sample.pdus[9].pdu);
    assert.equal(await peer.next(), failed(Code.OutOfResources));
    await air.run({ seconds: 1 });
    assert.equal(device.node.isProvisioned, false);
  });

  it("has stored the result when Complete goes out, and does not miss the Link Close", async () => {
    const { air, device, peer, events } = setUp();
    await peer.play(sample);
    assert.ok(device.flash.names().includes("key.node"));
    await air.run({ seconds: 61 });
    assert.deepEqual(events, ["open", "close"]);
    device.restart();
    assert.equal(device.node.address, 0x0b0c);
  });

  it("draws attention from Invite until Start, or until the link closes", async () => {
    for (const end of [(peer) => peer.send(start), (peer) => peer.inject("000b02")]) {
      const { air, device, peer } = setUp();
      await peer.openLink();
      await peer.send("001e");
      await peer.next();
      assert.equal(device.node.attention.remainingSeconds, 30);
      await end(peer);
      await air.run({ ms: 10 });
      assert.equal(device.node.attention.remainingSeconds, 0);
    }
  });

  for (const [what, steps, seconds] of [
    ["no Invite comes", 0, 60],
    ["the provisioner falls silent", 7, 60],
    ["nothing is acknowledged", 2, 30],
  ]) {
    it(`closes the link after ${seconds} s if ${what}, and can be provisioned afterwards`, async () => {
      const { air, peer, events, provisionAfresh } = setUp();
      peer.acknowledges = seconds === 60;
      await peer.play(sample, steps);
      await air.run({ seconds: seconds - 0.5 });
      assert.equal(peer.closeReason, undefined);
      await air.run({ seconds: 1 });
      assert.ok(peer.count("000b01") >= 3);
      assert.ok(peer.pdus.every((pdu) => !pdu.startsWith("09")));
      assert.deepEqual(events, ["open", "timeout", "close"]);
      await provisionAfresh();
    });
  }
});

describe("a device's PB-ADV link", () => {
  it("acknowledges Link Open again until a PDU has come, and serves no second link", async () => {
    const { air, peer, events } = setUp();
    await peer.openLink();
    await peer.openLink();
    const other = new ScriptedPeer(air, "provisioner", "0a0b0c0d");
    await assert.rejects(other.openLink(), /Still waiting/);
    other.inject("000b02");
    await peer.send(invite);
    await assert.rejects(peer.openLink(), /Still waiting/);
    assert.deepEqual(events, ["open"]);
  });

  it("acknowledges a repeat again, and acts on neither that nor an older transaction", async () => {
    const { air, peer } = setUp();
    await peer.play(sample, 3);
    await air.run({ ms: 200 });
    peer.inject("01" + segmentsOf(start)[0]);
    peer.inject("00" + segmentsOf(invite)[0]);
    await air.run({ seconds: 1 });
    assert.equal(peer.count("0101"), 2);
    assert.deepEqual(peer.pdus, [capabilities]);
  });

  it("works with a provisioner that acknowledges nothing and reverses its segments", async () => {
    const { device, peer } = setUp();
    peer.acknowledges = false;
    await peer.play(sample, undefined, (segments) => segments.reverse());
    assert.equal(device.node.address, 0x0b0c);
  });

  it("counts and survives segments that break the rules", async () => {
    const { air, device, peer } = setUp();
    await peer.play(sample, 3);
    const full = "ee".repeat(20);
    const bad = [
      "00004100" + full, // SegN too small for the length
      "08000200" + full, // too large
      "fc05bd00" + full, // 64 segments
      "00000000", // an empty PDU
      "00000214" + full, // more data than the length
      "02" + full, // a Continuation with index 0
      "fe" + full, // index 63
      "06", // no data
      "05", // an acknowledgment with padding
      "0f", // a reserved bearer opcode
      "",
    ];
    for (const segment of bad) peer.inject("02" + segment);
    // Sound in itself, and before any Start.
    peer.inject("0206" + "ee".repeat(23));
    await air.run({ seconds: 1 });
    assert.equal(device.node.counters.malformed, bad.length);
    assert.equal(peer.count("0201"), 0);
    await peer.send(publicKey);
    assert.equal(await peer.next(), ownKey);
  });

  it("is neither thrown nor wedged by garbage at any step", async () => {
    const packet = fc.oneof(
      fc.uint8Array({ maxLength: 25, size: "max" }).map(toHex),
      fc
        .tuple(fc.nat(7), fc.nat(12), fc.uint8Array({ maxLength: 23, size: "max" }))
        .map(([number, control, rest]) => toHex([number, control, ...rest])),
      fc
        .tuple(fc.nat(7), fc.nat(10), fc.uint8Array({ maxLength: 17 }))
        .map(([number, type, rest]) => toHex([number]) + segmentsOf(toHex([type, ...rest]))[0]),
    );
    const packets = fc.array(packet, { minLength: 10, maxLength: 40 });
    const property = fc.asyncProperty(fc.nat(9), packets, async (steps, junk) => {
      const { air, peer, provisionAfresh } = setUp();
      await peer.play(sample, steps);
      for (const item of junk) peer.inject(item);
      for (const short of [
        [1, 0x29],
        [3, 0x29, 0x23, 0xaf],
      ])
        air.inject(Uint8Array.from(short));
      await air.run({ seconds: 62 });
      await provisionAfresh();
    });
    await fc.assert(property, { seed: 3, numRuns: 25 });
  });
});

describe("an unprovisioned device", () => {
  it("sends beacons except while it is suspended, being provisioned or provisioned", async () => {
    const { air, device, peer, beaconsIn } = setUp();
    assert.equal(await beaconsIn(9), 5);
    device.node.suspend();
    assert.equal(await beaconsIn(9), 0);
    device.node.resume();
    assert.equal(await beaconsIn(9), 5);
    await peer.play(sample, 2);
    assert.equal(await beaconsIn(9), 0);
    peer.inject("000b02");
    assert.ok((await beaconsIn(9)) >= 4);
    await new ScriptedPeer(air, "provisioner", "01020304").play(sample);
    assert.equal(await beaconsIn(9), 0);
    device.node.reset();
    assert.equal(await beaconsIn(9), 5);
    await new ScriptedPeer(air, "provisioner", "05060708").play(sample);
  });

  it("is silent and deaf while PB-ADV is off, and closes the link when it goes off", async () => {
    const { air, device, peer, events, beaconsIn } = setUp({ pbAdv: false });
    await assert.rejects(peer.openLink(), /Still waiting/);
    assert.equal(air.nextEventUs, Infinity);
    device.node.provisioning.setPbAdv(true);
    assert.equal(await beaconsIn(1), 1);
    await peer.openLink();
    device.node.provisioning.setPbAdv(false);
    assert.equal(await beaconsIn(9), 0);
    assert.equal(peer.closeReason, 2);
    assert.deepEqual(events, ["open", "cancelled", "close"]);
  });

  it("leaves no timer running when it is suspended on an open link", async () => {
    const { air, device, peer, events } = setUp();
    await peer.play(sample, 4);
    device.node.suspend();
    await air.run({ ms: 100 });
    assert.equal(air.nextEventUs, Infinity);
    assert.deepEqual(events, ["open", "cancelled", "close"]);
  });

  it("closes its link and takes no other once the app has provisioned it", async () => {
    const { air, device, peer } = setUp();
    await peer.play(sample, 2);
    device.node.provision({
      address: 7,
      netKey: new Uint8Array(16),
      deviceKey: new Uint8Array(16),
    });
    await air.run({ seconds: 1 });
    assert.equal(peer.closeReason, 2);
    await assert.rejects(peer.openLink(), /Still waiting/);
  });

  it("names the option that is wrong", () => {
    const show = () => {};
    for (const [options, message] of [
      [{ staticOob: new Uint8Array(33) }, /staticOob/],
      [{ staticOob: -1 }, /staticOob/],
      [{ privateKey: new Uint8Array(31) }, /privateKey/],
      [{ oobRequired: true }, /oobRequired/],
      [{ algorithms: [] }, /algorithms/],
      [{ outputOob: { actions: ["push"], size: 1, show } }, /outputOob.actions/],
      [{ outputOob: { actions: ["beep"], size: 9, show } }, /outputOob.size/],
      [{ outputOob: { actions: ["beep"], size: 1 } }, /outputOob.show/],
      [{ inputOob: { actions: ["push"], size: 1 } }, /inputOob.read/],
      [{ uri: "example.com" }, /uri/],
      [{ beaconIntervalMs: 0 }, /beaconIntervalMs/],
    ]) {
      assert.throws(() => setUp(options), { code: "invalid-argument", message });
    }
  });
});
