import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { accessMessages } from "#wire";
import { Air, encodePcap } from "../../host/simulator/index.ts";
import { MODEL_MESSAGES } from "../support/model-messages.ts";
import { addNode, APP_KEY, fromHex, NET_KEY, toHex } from "../support/network.ts";

const STEP_MS = [100, 1000, 10_000, 600_000];
const plain = (name) => name.toLowerCase().replace(/[ _]/g, "");

/** From Wireshark's name for a field to ours, in the lower case of `plain`. */
const RENAMED = [
  [/present_|ctl_|hsl_|xyl_|range_(?=m)|light_lc_|light_(?=onoff)|_code/g, ""],
  [/(.*)_target$/, "target_$1"],
  [/onoff/, "on"],
  [/_time$|^delay$/, "$&_ms"],
];

/** Each packet's tree, as XML. */
function dissect(packets) {
  const folder = mkdtempSync(join(tmpdir(), "xs-mesh-"));
  try {
    const file = join(folder, "models.pcap");
    writeFileSync(file, encodePcap(packets));
    const keys = `uat:btmesh_nw_keys:"0x${toHex(NET_KEY)}","0x${toHex(APP_KEY)}","0x00000000"`;
    const xml = execFileSync("tshark", ["-n", "-2", "-r", file, "-o", keys, "-T", "pdml"], {
      encoding: "utf8",
      stdio: "pipe",
      maxBuffer: 1 << 26,
      env: { ...process.env, WIRESHARK_CONFIG_DIR: folder },
    });
    return xml.split("<packet>").slice(1);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** A packet's message in our names and units, from what Wireshark shows of it. */
function read(packet) {
  const fields = {};
  const pattern = /<field name="btmesh\.model\.\w+\.([\w.]+)"[^>]* show="([^"]*)"/g;
  for (const [, path, shown] of packet.matchAll(pattern)) {
    const [field, part] = path.split(".");
    const name = plain(RENAMED.reduce((text, [from, to]) => text.replace(from, to), field));
    if (name === "scene") (fields.scenes ??= []).push(Number(shown));
    else if (name === "propertyvalue") fields.raw = fromHex(shown);
    else if (part === "steps") fields[name] *= Number(shown);
    else if (part === "resolution") fields[name] *= STEP_MS[shown];
    else if (name.endsWith("timems")) fields[name] = 1;
    else fields[name] = Number(shown) * (name === "delayms" ? 5 : 1);
  }
  const [, name] = /name="btmesh\.model\.opcode" showname="Opcode: ([^("]*)/.exec(packet);
  return { name: plain(name), fields };
}

describe("tshark, on every generic, scene and light message", function () {
  this.timeout(60_000);
  let packets;

  before(async () => {
    const air = new Air({ seed: 1 });
    const { node } = addNode(air, 1);
    node.setNetworkTransmit({ count: 0, intervalSteps: 0 });
    const captured = [];
    air.listen((packet) => packet.data[1] === 0x2a && captured.push(packet));
    for (const { name, fields } of MODEL_MESSAGES) {
      await air.until(node.send(0xc000, accessMessages()[name].encode(fields), { appKeyIndex: 0 }));
    }
    packets = dissect(captured);
  });

  it("finds nothing malformed", () => {
    assert.equal(packets.length, MODEL_MESSAGES.length);
    assert.deepEqual(
      packets.filter((packet) => /_ws\.(malformed|expert)/.test(packet)).map(read),
      [],
    );
  });

  it("reads the name and the values that were sent", () => {
    const sent = MODEL_MESSAGES.map(({ name, fields }) => {
      const entries = Object.entries(fields).map(([field, value]) => [
        // Wireshark does not name the state of a message's only range.
        plain(field.replace(/^(power|lightness|temperature)(?=M..$)/, "")),
        typeof value === "boolean" ? Number(value) : value,
      ]);
      return { name: plain(name), fields: Object.fromEntries(entries) };
    });
    assert.deepEqual(packets.map(read), sent);
  });

  it("reads a Light LC property as the time that it is", () => {
    const properties = packets.filter((packet) => /Light LC Property (Set|Status)/.test(packet));
    assert.equal(properties.length, 3);
    for (const packet of properties)
      assert.match(packet, /Time Run On[^]*Time Millisecond 24: 300/);
  });
});
