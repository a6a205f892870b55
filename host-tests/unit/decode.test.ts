import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import {
  decodeAccessPayload,
  decodeCapture,
  decodeNetworkPdus,
  formatJson,
  formatText,
  readPcap,
} from "../../host/decoder/index.ts";
import { encodePcap } from "../../host/simulator/index.ts";

const vectors = (name: string) =>
  JSON.parse(readFileSync(new URL(`../vectors/${name}.json`, import.meta.url), "utf8"));
const bytes = (hex: string) => new Uint8Array(Buffer.from(hex, "hex"));
const json = (decoded) => JSON.parse(formatJson(decoded));

const MESSAGES = vectors("messages");
const sample = (number: number) => MESSAGES.find(({ message }) => message === number);
const pdusOf = (...numbers: number[]) =>
  numbers.flatMap((number) => sample(number).pdus.map(({ networkPdu }) => bytes(networkPdu)));
const KEYS = {
  netKeys: [new Uint8Array(16), bytes(sample(1).netKey)],
  appKeys: [bytes(sample(18).appKey)],
  deviceKeys: [new Uint8Array(16).fill(9), bytes(sample(6).devKey)],
  labels: [bytes(sample(22).labelUuid), bytes(sample(23).labelUuid)],
  ivIndex: 0x12345678,
};

const advertised = (type: number, payload: Uint8Array) =>
  Uint8Array.of(payload.length + 1, type, ...payload);
const meshMessages = (...numbers: number[]) =>
  pdusOf(...numbers).map((pdu) => advertised(0x2a, pdu));
const pcapOf = (advertisements: Uint8Array[]) =>
  encodePcap(
    advertisements.map((data, index) => ({
      timeUs: 900_000 + 250_000 * index,
      address: new Uint8Array(6),
      data,
    })),
  );
const decodeAll = (advertisements: Uint8Array[], keys = KEYS, options = {}) =>
  [...decodeCapture(readPcap(pcapOf(advertisements)).advertisements, keys, options)].map(json);

describe("the decoder, on the specification's Solicitation PDU", () => {
  const [{ netKey, networkPdu, serviceData, ssrc, sseq }] = vectors("proxy").solicitation;
  const keys = { ...KEYS, netKeys: [...KEYS.netKeys, bytes(netKey)] };
  const advertisementOf = (data: string) => bytes(`0201060303591815165918${data}`);
  const header = { src: parseInt(ssrc, 16), dst: 0, seq: parseInt(sseq, 16), ttl: 0, ivIndex: 0 };
  const expected = { kind: "solicitation", ...header, name: "Solicitation PDU", fields: {} };

  it("shows it once in a capture, whatever the network's IV index, and no other service", () => {
    const other = bytes(`15165818${serviceData}`);
    const packets = [other, advertisementOf(serviceData), advertisementOf(serviceData)];
    assert.deepEqual(decodeAll(packets, keys), [{ frame: 2, time: 0.25, ...expected }]);
  });

  it("knows it as hex", () => {
    const decoded = decodeNetworkPdus([bytes(networkPdu)], keys);
    assert.deepEqual(decoded.map(json), [expected]);
    assert.equal(formatText(decoded[0]), "0x0031 -> 0x0000  seq 1  ttl 0  Solicitation PDU");
  });

  it("says why it did not decrypt", () => {
    for (const [data, given, problem] of [
      [serviceData, {}, /No network key was given/],
      [serviceData, KEYS, /No network key has NID 0x74/],
      [`${serviceData.slice(0, -1)}0`, keys, /the NetMIC is wrong/],
    ]) {
      const [decoded] = decodeAll([advertisementOf(data)], given);
      assert.deepEqual([decoded.name, decoded.src], ["Undecrypted Solicitation PDU", undefined]);
      assert.match(decoded.problem, problem);
    }
  });
});

describe("the decoder, on the specification's samples", () => {
  const whole = MESSAGES.filter((each) => each.credentials === "flooding" && each.fields);
  for (const expected of whole) {
    it(`decodes message ${expected.message}, ${expected.name}`, () => {
      const [decoded, ...others] = decodeNetworkPdus(pdusOf(expected.message), KEYS).map(json);
      assert.deepEqual([decoded.problem, others], [undefined, []]);
      assert.equal(decoded.name, expected.name.split(",")[0]);
      assert.equal(decoded.accessPayload, expected.accessPayload);
      assert.equal(decoded.label, expected.labelUuid);
      for (const name of ["src", "dst", "seq", "ttl", "ivIndex"]) {
        assert.equal(decoded[name], parseInt(expected[name], 16), name);
      }
      for (const [name, value] of Object.entries(expected.fields)) {
        const actual = decoded.fields[name];
        if (Array.isArray(actual)) assert.deepEqual(actual, [...bytes(value)], name);
        else if (typeof actual === "string") assert.equal(actual, value, name);
        else assert.equal(actual, parseInt(value, 16) - (name === "rssi" ? 256 : 0), name);
      }
    });
  }

  it("gives a message once, through repeats, relaying, retransmission and reordering", () => {
    const [first, second] = meshMessages(6);
    const decoded = decodeAll([second, second, ...meshMessages(8), first, ...meshMessages(16, 17)]);
    assert.deepEqual(
      decoded.map(({ frame, time, name, seq }) => [frame, time, name, seq]),
      [
        [3, 0.5, "Config AppKey Add", 0x3129ab],
        [5, 1, "Config AppKey Status", 6],
      ],
    );
  });

  it("follows a friendship from its request and offers", () => {
    const decoded = decodeAll(meshMessages(1, 2, 3, 4, 5, 11, 15));
    assert.deepEqual(
      decoded.slice(3).map(({ name, credentials }) => [name, credentials]),
      ["Friend Poll", "Friend Update", "Config AppKey Add"].map((name) => [name, "friendship"]),
    );
    assert.match(decodeAll(meshMessages(1, 3, 4))[2].problem, /Friend Request and Offer/);
  });

  it("opens earlier messages with a key that a later one carries", () => {
    const [early] = decodeAll(meshMessages(18, 6), { ...KEYS, appKeys: [] });
    assert.equal(early.name, "Health Current Status");
  });

  it("blames a wrong CRC, unless no packet of the file has a right one", () => {
    const file = pcapOf(meshMessages(18, 19));
    file[file.length - 5] ^= 1;
    const problems = () => decodeCapture(readPcap(file).advertisements, KEYS).map((m) => m.problem);
    assert.deepEqual(
      problems()
        .map(String)
        .join()
        .match(/CRC is wrong|NetMIC/g),
      ["CRC is wrong"],
    );
    file[24 + 16 + file[32] - 1] ^= 1;
    assert.deepEqual(
      problems()
        .map(String)
        .join()
        .match(/CRC is wrong|NetMIC/g),
      ["NetMIC"],
    );
  });

  it("lists what a segmented message lacks", () => {
    const [{ name, seq, fields }] = decodeNetworkPdus(pdusOf(8), KEYS);
    assert.deepEqual([name, seq], ["Incomplete segmented message", 0x3129ab]);
    assert.deepEqual(fields, { missing: [1] });
  });

  it("decodes beacons, and learns the IV index from one that authenticates", () => {
    const { secure, unprovisioned } = vectors("beacons");
    const beacons = [secure[0], unprovisioned[1]].map(({ beacon }) =>
      advertised(0x2b, bytes(beacon)),
    );
    const keys = { ...KEYS, ivIndex: 0 };
    const [message, network, device] = decodeAll([...meshMessages(20), ...beacons], keys);
    assert.equal(message.name, "Health Current Status");
    assert.deepEqual(network.fields, {
      networkId: secure[0].networkId,
      keyRefresh: false,
      ivUpdate: false,
      ivIndex: 0x12345678,
      authenticated: true,
    });
    const { deviceUuid: uuid, uriHash } = unprovisioned[1];
    assert.deepEqual(device.fields, { uuid, oobInformation: 0x4020, uriHash });

    beacons[0][23] ^= 1;
    const [unopened, forged] = decodeAll([...meshMessages(20), beacons[0]], keys);
    assert.deepEqual([unopened.kind, forged.fields.authenticated], ["network", false]);
  });

  it("follows provisioning over PB-ADV", () => {
    const steps = vectors("pb-adv").provisioning;
    const packets = steps.flatMap(({ pdus }) => pdus.map((pdu) => advertised(0x29, bytes(pdu))));
    const decoded = decodeAll(packets);
    assert.deepEqual(
      decoded.map(({ name, problem }) => problem ?? name.replace("Provisioning ", "")),
      steps.map(({ name }) => name),
    );
    const { x, y } = decoded[5].fields;
    assert.equal(`03${x}${y}`, steps[5].provisioningPdu);
  });
});

describe("the decoder", () => {
  it("spells names as the specification does", () => {
    const names = {
      "82030107": "Generic OnOff Set Unacknowledged",
      "800c": "Config Default TTL Get",
      "8012": "Config GATT Proxy Get",
      "8042": "Config NetKey Get",
      "802901000010": "Config SIG Model Subscription Get",
      "802d0100": "Config Low Power Node PollTimeout Get",
      "8004": "Health Attention Get",
      bfff01: "Unknown message",
    };
    for (const [payload, name] of Object.entries(names)) {
      const decoded = decodeAccessPayload(bytes(payload));
      assert.deepEqual([decoded.name, decoded.problem], [name, undefined]);
    }
  });

  it("names the rule that an access payload breaks", () => {
    assert.match(decodeAccessPayload(bytes("82020201")).problem, /prohibited value/);
    assert.match(decodeAccessPayload(bytes("82")).problem, /opcode is cut short/);
  });

  it("says why something did not decrypt", () => {
    const problem = (number: number, change = {}) =>
      decodeNetworkPdus(pdusOf(number), { ...KEYS, ...change })[0].problem;
    assert.match(problem(18, { netKeys: [] }), /No network key was given/);
    assert.match(problem(4), /NID 0x5e.*friendship/);
    assert.match(problem(18, { ivIndex: 4 }), /NetMIC is wrong with IV index 0x00000004/);
    assert.match(problem(18, { appKeys: [] }), /application key with AID 0x26/);
    assert.match(problem(22, { labels: [] }), /label of the virtual address 0xb529/);
    assert.match(problem(16, { deviceKeys: KEYS.netKeys }), /TransMIC.*device key of .*0x1201/);
  });

  it("hides the key in a capture's message unless it is asked to show it", () => {
    const keys = { ...KEYS, appKeys: [] };
    const [hidden] = decodeAll(meshMessages(6), keys);
    assert.equal(hidden.accessPayload, "00563412" + "00".repeat(16));
    assert.deepEqual([hidden.fields.appKey, hidden.keysHidden], ["hidden", true]);
    const [shown] = decodeAll(meshMessages(6), keys, { showKeys: true });
    assert.equal(shown.fields.appKey, sample(6).fields.appKey);
  });

  it("reads big-endian captures with nanoseconds, and skips connectable advertisements", () => {
    const file = Buffer.from(pcapOf(meshMessages(18, 19)));
    const second = 24 + 16 + file.readUInt32LE(32);
    file.writeUInt32LE(0xa1b23c4d, 0);
    for (const [start, length] of [
      [0, 40],
      [second, 16],
    ]) {
      file.subarray(start, start + length).swap32();
    }
    file[24 + 16 + 4] = 0x40;
    const [only, ...others] = readPcap(file).advertisements;
    assert.deepEqual([only.frame, only.data, others], [2, meshMessages(19)[0], []]);
    assert.equal(only.time, 0.99925);
  });

  it("refuses other kinds of file, and tells where a capture is cut short", () => {
    const file = pcapOf(meshMessages(18, 19));
    assert.throws(() => readPcap(new Uint8Array(0)), /not a pcap/);
    assert.throws(() => readPcap(bytes("0a0d0d0a".repeat(8))), /block at octet 0 is damaged/);
    assert.throws(() => readPcap(file.with(20, 1)), /link type is 1,/);
    const { advertisements, cutShortAt } = readPcap(file.subarray(0, -1));
    assert.deepEqual([advertisements.length, cutShortAt], [1, 2]);
  });

  it("never throws on what it finds in packets", () => {
    const short = fc.uint8Array({ maxLength: 28, size: "max" });
    const structure = fc
      .tuple(fc.constantFrom(0x29, 0x2a, 0x2b), fc.option(fc.nat(2)), short)
      .map(([type, first, rest]) =>
        advertised(type, first === null ? rest : Uint8Array.of(first, ...rest)),
      );
    const packets = fc.property(fc.array(structure, { maxLength: 50, size: "max" }), (all) => {
      decodeAll(all).forEach(formatText);
    });
    fc.assert(packets, { seed: 1, numRuns: 60 });
    const opcode = fc.oneof(
      fc.tuple(fc.nat(7)),
      fc.tuple(fc.constantFrom(0x80, 0x82), fc.nat(0x50)),
    );
    const payloads = fc.property(opcode, short, (octets, parameters) => {
      formatText(decodeAccessPayload(Uint8Array.of(...octets, ...parameters)));
    });
    fc.assert(payloads, { seed: 1, numRuns: 3000 });
  });
});
