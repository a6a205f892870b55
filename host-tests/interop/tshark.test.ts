import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import light from "../../firmware/apps/light.ts";
import relay from "../../firmware/apps/relay.ts";
import { decodeCapture, hex, readPcap } from "../../host/decoder/index.ts";
import { Air, encodePcap, type Packet } from "../../host/simulator/index.ts";
import { runTour, type TourKeys } from "../../host/simulator/tour.ts";

/**
 * Wireshark 4.0 knows only Mesh 1.0. So it objects to the bit and the number of the HMAC-SHA256
 * algorithm (PDU types 1 and 2), and to the second half of 32-octet values (types 5 and 6).
 */
const MESH_1_1 = new Map([
  [1, "RFU value not equal to 0"],
  [2, "Value in RFU range"],
  [5, "Unknown Payload"],
  [6, "Unknown Payload"],
]);

const MODEL = "btmesh.model";
const FIELDS = {
  frame: "frame.number",
  expert: "_ws.expert.message",
  malformed: "_ws.malformed",
  nid: "btmesh.nid",
  src: "btmesh.src",
  dst: "btmesh.dst",
  seq: "btmesh.seq",
  ttl: "btmesh.ttl",
  control: "btmesh.ctl",
  seqZero: "btmesh.seqzero_data",
  payload: "btmesh.access.decrypted",
  name: "_ws.col.Info",
  initTtl: "btmesh.cntr.initttl",
  pduType: "provisioning.pdu_type",
  algorithms: "provisioning.algorithms",
  beaconUuid: "beacon.uuid",
  linkUuid: "pbadv.gen_prov.gpcf.bearer_opcode.device_uuid",
  onOff: `${MODEL}.generic_onoff_set.onoff`,
  appKey: `${MODEL}.config_appkey_add.appkey`,
  newAppKey: `${MODEL}.config_appkey_update.appkey`,
  newNetKey: `${MODEL}.config_netkey_update.netkey`,
  boundModel: `${MODEL}.config_model_app_bind.modelidentifier`,
  group: `${MODEL}.config_model_subscription_add.address`,
  label: `${MODEL}.config_model_subscription_virtual_address_add.label`,
  models: `${MODEL}.config_composition_data_status.sig_model`,
  retransmitCount: `${MODEL}.config_relay_set.relayretransmit.count`,
  heartbeatTtl: `${MODEL}.config_heartbeat_publication_set.ttl`,
  transition: `${MODEL}.config_key_refresh_phase_set.transition`,
};
type Row = Record<keyof typeof FIELDS, string>;

function dissect(capture: Uint8Array, keys: TourKeys): Row[] {
  const table = (name: string, ...values: string[]) => [
    "-o",
    `uat:btmesh_${name}:${values.map((value) => `"0x${value}"`).join()}`,
  ];
  const keyOptions = [
    ...keys.netKeys.flatMap((netKey) =>
      keys.appKeys.map((appKey) => table("nw_keys", hex(netKey), hex(appKey), "00000000")),
    ),
    ...keys.nodes.map(({ address, deviceKey }) =>
      table("dev_keys", hex(deviceKey), address.toString(16).padStart(4, "0")),
    ),
    table("label_uuids", hex(keys.label)),
  ].flat();
  const fieldOptions = Object.values(FIELDS).flatMap((field) => ["-e", field]);
  const folder = mkdtempSync(join(tmpdir(), "xs-mesh-"));
  try {
    const file = join(folder, "tour.pcap");
    writeFileSync(file, capture);
    // Without -2, segmented messages are not decoded.
    const words = ["-n", "-2", "-r", file, ...keyOptions, "-T", "fields", ...fieldOptions];
    const env = { ...process.env, WIRESHARK_CONFIG_DIR: folder };
    const output = execFileSync("tshark", words, { encoding: "utf8", stdio: "pipe", env });
    return output
      .split("\n")
      .slice(0, -1)
      .map((line) => line.split("\t"))
      .map((values) => Object.fromEntries(Object.keys(FIELDS).map((name, i) => [name, values[i]])));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function complaints(rows: Row[]): string[] {
  const opened = new Set(rows.filter((row) => row.payload).map(messageId));
  return rows.flatMap((row) => {
    const isExcused = row.pduType !== "" && MESH_1_1.get(Number(row.pduType)) === row.expert;
    return [
      row.malformed && "malformed",
      !isExcused && row.expert,
      row.nid && !row.src && "network PDU not decrypted",
      Number(row.control || 1) === 0 && !opened.has(messageId(row)) && "payload not decrypted",
    ]
      .filter(Boolean)
      .map((complaint) => `${row.frame}: ${complaint}`);
  });
}

function messageId({ src, seq, seqZero }: Row): string {
  return `${src} ${seqZero || seq}`;
}

describe("tshark, on the tour's capture", function () {
  this.timeout(120_000);
  const packets: Packet[] = [];
  const uuids: string[] = [];
  let keys: TourKeys;
  let rows: Row[];
  const distinct = (field: keyof Row) =>
    [...new Set(rows.map((row) => row[field]))].filter(Boolean);
  const numbers = (field: keyof Row) => distinct(field).join().split(",").map(Number);

  before(async () => {
    const noting = (app) => (board) => {
      uuids.push(hex(board.platform.deviceUuid));
      return app(board);
    };
    const onPacket = (packet: Packet) => packets.push(packet);
    keys = await runTour({ light: noting(light), relay: noting(relay), onPacket });
    rows = dissect(encodePcap(packets), keys);
  });

  it("decrypts every packet and finds nothing malformed", () => {
    assert.equal(rows.length, packets.length);
    assert.deepEqual(complaints(rows), []);
  });

  it("reads the values that the tour sent", () => {
    const undashed = (field: keyof Row) => distinct(field).map((id) => id.replaceAll("-", ""));
    assert.deepEqual(undashed("linkUuid"), uuids.slice(0, 3));
    assert.deepEqual(undashed("beaconUuid").sort(), uuids.slice(0, 3).sort());
    assert.deepEqual(numbers("pduType"), [0, 1, 2, 3, 5, 6, 7, 8]);
    assert.deepEqual(numbers("algorithms"), [3]);
    assert.deepEqual(distinct("appKey"), [hex(keys.appKeys[0])]);
    assert.deepEqual(distinct("newAppKey"), [hex(keys.appKeys[1])]);
    assert.deepEqual(distinct("newNetKey"), [hex(keys.netKeys[1])]);
    assert.deepEqual(distinct("label"), [hex(keys.label)]);
    assert.deepEqual(numbers("boundModel"), [0x1000]);
    assert.deepEqual(numbers("group"), [0xc001]);
    const { models } = new Air().add(light).node.composition.elements[0];
    assert.deepEqual(
      numbers("models"),
      models.map(({ id }) => id),
    );
    assert.deepEqual(numbers("retransmitCount"), [2]);
    assert.deepEqual(numbers("transition"), [2, 3]);
    assert.deepEqual([numbers("heartbeatTtl"), numbers("initTtl")], [[5], [5]]);

    const sets = rows.filter((row) => row.onOff !== "");
    const toGroup = sets.filter((row) => Number(row.dst) === 0xc001);
    const toLabel = sets.filter((row) => Number(row.dst) >> 14 === 2);
    const values = (some: Row[], field: keyof Row) =>
      new Set(some.map((row) => Number(row[field])));
    assert.deepEqual(values(toGroup, "onOff"), new Set([1]));
    assert.deepEqual(values(toLabel, "onOff"), new Set([0]));
    assert.deepEqual(values(toGroup, "ttl"), new Set([7, 6, 5, 4]));
  });

  it("agrees with our decoder on each access message", () => {
    const deviceKeys = keys.nodes.map(({ deviceKey }) => deviceKey);
    const { advertisements } = readPcap(encodePcap(packets));
    const allKeys = { ...keys, deviceKeys, labels: [keys.label] };
    const ours = [...decodeCapture(advertisements, allKeys, { showKeys: true })]
      .filter(({ kind }) => kind === "access")
      .map(({ src, dst, seq, accessPayload, name }) =>
        [src, dst, seq & 0x1fff, hex(accessPayload), name].join(),
      );
    const theirs = rows
      .filter(({ payload }) => payload)
      .map(({ src, dst, seq, seqZero, payload, name }) => {
        const plainName = name.replace(/ \(.*/, "");
        return [src, dst, (seqZero || seq) & 0x1fff, payload, plainName].join();
      });
    assert.ok(ours.length > 40);
    assert.deepEqual(new Set(theirs), new Set(ours));
  });

  it("complains of a wrong key, a flipped bit, a bad CRC and a short beacon", () => {
    const find = (type: number) => packets.find(({ data }) => data[1] === type);
    const [message, beacon] = [find(0x2a), find(0x2b)];
    const flipped = { ...message, data: message.data.with(-1, message.data.at(-1) ^ 1) };
    const short = { ...beacon, data: Uint8Array.of(5, ...beacon.data.subarray(1, 6)) };
    const capture = encodePcap([message, flipped, short, beacon]);
    capture[capture.length - 1] ^= 1;
    const nodes = keys.nodes.map((node) => ({ ...node, deviceKey: keys.label }));
    const found = complaints(dissect(capture, { ...keys, nodes })).join("\n");
    assert.match(found, /^1: payload not decrypted/m);
    assert.match(found, /^2: network PDU not decrypted/m);
    assert.match(found, /^3: malformed/m);
    assert.match(found, /^4: Incorrect CRC/m);
  });
});
