import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { accessMessages } from "#wire";
import light from "../../firmware/apps/light.ts";
import relay from "../../firmware/apps/relay.ts";
import { decodeAccessPayload, decodeCapture, hex, readPcap } from "../../host/decoder/index.ts";
import { encodePcap } from "../../host/simulator/index.ts";
import { runTour } from "../../host/simulator/tour.ts";

/** Each gives what a sniffer puts before a link-layer packet of that length. */
const SNIFFERS = {
  "bare link layer": [251, () => []],
  "pseudo-header": [256, (_, good) => [0, -60, 0, 0, 0, 0, 0, 0, 0x03, good ? 0x0c : 0x04]],
  "Nordic, version 1": [272, (n, good) => [0, 6, n + 10, 1, 0, 0, 6, ...nordicEvent(good)]],
  "Nordic, version 2": [272, (n, good) => [0, n + 10, 0, 2, 0, 0, 6, ...nordicEvent(good)]],
  "Nordic, version 3": [272, (n, good) => [0, n + 10, 0, 3, 0, 0, 2, ...nordicEvent(good)]],
} as const;
const nordicEvent = (good: boolean) => [10, good ? 1 : 0, 37, 60, 0, 0, 0, 0, 0, 0];

describe("the decoder, against Wireshark's tools", function () {
  this.timeout(180_000);
  const packets = [];
  let folder: string;
  let keys;
  const path = (name: string) => join(folder, name);
  const run = (command: string, words: string[], input?: string) =>
    execFileSync(command, words, {
      encoding: "utf8",
      stdio: "pipe",
      input,
      maxBuffer: 2 ** 28,
      env: { ...process.env, WIRESHARK_CONFIG_DIR: folder },
    });
  const rows = (text: string) =>
    text
      .trimEnd()
      .split("\n")
      .map((line) => line.split("\t"));
  const read = (name: string) => readPcap(readFileSync(path(name))).advertisements;
  const xsMesh = (...words: string[]) =>
    run(process.execPath, ["--import=tsx", "host/cli/main.ts", ...words]);

  before(async () => {
    folder = mkdtempSync(join(tmpdir(), "xs-mesh-"));
    keys = await runTour({ light, relay, onPacket: (packet) => packets.push(packet) });
    writeFileSync(path("tour.pcap"), encodePcap(packets));
    run("editcap", ["-F", "pcapng", path("tour.pcap"), path("tour.pcapng")]);
  });
  after(() => rmSync(folder, { recursive: true }));

  it("reads what editcap writes, with comments and with nanoseconds", () => {
    const edit = (from, to, ...flags) => run("editcap", [...flags, path(from), path(to)]);
    edit("tour.pcap", "nano.pcap", "-F", "nsecpcap", "-t", "1700000000.999");
    edit("nano.pcap", "nano.pcapng", "-F", "pcapng", "-a", "3:odd", "--capture-comment", "note");
    assert.ok(read("tour.pcap").length > 500);
    for (const name of ["tour.pcapng", "nano.pcap", "nano.pcapng"]) {
      assert.deepEqual(read(name), read("tour.pcap"), name);
    }
  });

  it("numbers and times packets as tshark does, among other interfaces and sections", () => {
    run("text2pcap", ["-l", "1", "-", path("wire.pcapng")], `0000 ${"11 ".repeat(20)}\n`);
    run("mergecap", ["-a", "-w", path("mixed.pcapng"), path("tour.pcap"), path("wire.pcapng")]);
    const parts = ["mixed.pcapng", "tour.pcapng"].map((name) => readFileSync(path(name)));
    writeFileSync(path("joined.pcapng"), Buffer.concat(parts));
    const fields = ["-T", "fields", "-e", "frame.number", "-e", "frame.time_relative"];
    const filter = ["-Y", "btle.advertising_header.pdu_type == 2"];
    const theirs = rows(run("tshark", ["-n", "-r", path("joined.pcapng"), ...filter, ...fields]));
    assert.deepEqual(
      read("joined.pcapng").map(({ frame, time }) => [frame, time]),
      theirs.map((row) => row.map(Number)),
    );
  });

  for (const [name, [linkType, header]] of Object.entries(SNIFFERS)) {
    it(`reads what text2pcap writes and tshark understands: ${name}`, () => {
      const some = packets.filter(({ data }) => data[1] === 0x2a).slice(0, 6);
      const dump = some.map((packet, index) => {
        const octets = encodePcap([packet]).slice(40);
        const isGood = index !== 4;
        // A sniffer's own verdict counts, so only the bare link layer needs a wrong CRC.
        if (!isGood && linkType === 251) octets[octets.length - 1] ^= 1;
        const whole = Uint8Array.of(...header(octets.length, isGood), ...octets);
        return `0000 ${hex(whole).replace(/../g, "$& ")}\n`;
      });
      for (const format of ["pcap", "pcapng"]) {
        run("text2pcap", ["-F", format, "-l", `${linkType}`, "-", path("text")], dump.join(""));
        assert.deepEqual(
          read("text").map(({ data, isDamaged }) => [data, isDamaged]),
          some.map(({ data }, index) => [data, index === 4]),
        );
      }
      const fields = ["-T", "fields", "-e", "btmesh.nid", "-e", "_ws.expert.message"];
      const theirs = rows(run("tshark", ["-n", "-r", path("text"), ...fields]));
      theirs.forEach(([nid, expert = ""], index) => {
        if (index === 4) assert.match(expert, /CRC/);
        else assert.deepEqual([Number(nid), expert], [some[index].data[2] & 0x7f, ""]);
      });
    });
  }

  it("refuses a damaged pcapng file only with its own messages", () => {
    const file = readFileSync(path("tour.pcapng")).subarray(0, 600);
    const changes = fc.array(fc.tuple(fc.nat(599), fc.nat(255)), { maxLength: 4 });
    const property = fc.property(changes, fc.nat(600), (octets, length) => {
      const copy = Uint8Array.from(file);
      for (const [at, value] of octets) copy[at] = value;
      try {
        decodeCapture(readPcap(copy.subarray(0, length)).advertisements, {});
      } catch (error) {
        assert.match(error.message, /is damaged|not a pcap|link type/);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 3000 });
  });

  it("gives tshark the keys, also those that the capture gave away", () => {
    const deviceKeys = keys.nodes.flatMap(({ deviceKey }) => ["--dev-key", hex(deviceKey)]);
    const given = ["--net-key", hex(keys.netKeys[0]), ...deviceKeys];
    writeFileSync(path("tour.gz"), execFileSync("gzip", ["-c", path("tour.pcapng")]));
    const options = xsMesh("decode", path("tour.gz"), ...given, "--wireshark");
    const fields = ["-T", "fields", "-e", "btmesh.access.decrypted"];
    const tshark = ["tshark", "-n", "-2", "-r", path("tour.pcapng"), ...fields];
    const theirs = new Set(
      rows(run("xargs", tshark, options))
        .flat()
        .filter(Boolean),
    );

    const all = decodeCapture(
      read("tour.pcap"),
      { ...keys, labels: [keys.label] },
      { showKeys: true },
    );
    const ours = all.filter(({ kind }) => kind === "access");
    assert.ok(ours.length > 40);
    assert.deepEqual(theirs, new Set(ours.map(({ accessPayload }) => hex(accessPayload))));
  });

  it("names each message that tshark knows as tshark does", () => {
    const opcodes = new Set(Object.values(accessMessages()).map(({ opcode }) => opcode));
    const known = rows(run("tshark", ["-G", "values"])).filter(
      ([, field, opcode]) => field === "btmesh.model.opcode" && opcodes.has(Number(opcode)),
    );
    assert.ok(known.length >= 282);
    for (const [, , text, name] of known) {
      const opcode = Number(text);
      const payload = Uint8Array.from(opcode > 0xff ? [opcode >> 8, opcode] : [opcode]);
      assert.equal(decodeAccessPayload(payload).name, name);
    }
  });
});
