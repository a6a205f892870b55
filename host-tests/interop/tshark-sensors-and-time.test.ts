import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as mesh from "xs-mesh";
import { accessMessages } from "#wire";
import { Air, encodePcap } from "../../host/simulator/index.ts";
import { addNode, APP_KEY, NET_KEY, toHex } from "../support/network.ts";
import { MISREAD, SENSOR_AND_TIME_MESSAGES } from "../support/sensor-and-time-messages.ts";

const plain = (name) => name.toLowerCase().replace(/[ -]/g, "");

/** Sends the payloads, and gives Wireshark's tree of each message as XML. */
async function dissect(payloads) {
  const air = new Air({ seed: 1, collisions: false });
  const { node } = addNode(air, 1);
  addNode(air, 2);
  node.setNetworkTransmit({ count: 0, intervalSteps: 0 });
  const packets = [];
  air.listen((packet) => packet.data[1] === 0x2a && packets.push(packet));
  for (const payload of payloads) await air.until(node.send(2, payload, { appKeyIndex: 0 }));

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
    return xml.split("<packet>").filter((packet) => packet.includes('"btmesh.model.opcode"'));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** What Wireshark shows twice: the parts of a field, and the octets of a property's value. */
const DOUBLES =
  /\.schedule_register\.\w+\.|\.schedules\.|raw|_value$|delta_(down|up)|cadence_(low|high)/;

function read(packet) {
  const shown = [];
  const pattern = /<field name="(btmesh\.(?:model|property)\.[\w.]+)"[^>]* show="([^"]*)"/g;
  for (const [, name, value] of packet.matchAll(pattern)) {
    if (!DOUBLES.test(name) && !name.endsWith("opcode")) shown.push(Number(value));
  }
  const [, name] = /name="btmesh\.model\.opcode" showname="Opcode: ([^("]*)/.exec(packet);
  return { name: plain(name), shown: /_ws\.(malformed|expert)/.test(packet) ? MISREAD : shown };
}

describe("tshark, on the battery, location, property, sensor and time messages", function () {
  this.timeout(60_000);
  const declared = accessMessages();

  it("reads the name and the values of each", async () => {
    const examples = SENSOR_AND_TIME_MESSAGES;
    const packets = await dissect(
      examples.map(({ name, fields }) => declared[name].encode(fields)),
    );
    assert.equal(packets.length, examples.length);
    examples.forEach(({ name, shown }, index) =>
      assert.deepEqual(read(packets[index]), { name: plain(name), shown }),
    );
  });

  it("has our names for the properties, and reads those that it knows in our units", async () => {
    const properties = Object.entries(mesh).filter(([, { id, encode }]) => id && encode);
    const singles = properties.filter(([, property]) => !("y" in property));
    const packets = await dissect([
      ...singles.map(([name, property]) => {
        const raw = property.encode(name === "PresenceDetected" ? true : 42);
        return declared.SensorStatus.encode({ readings: [{ propertyId: property.id, raw }] });
      }),
      ...properties.map(([, { id }]) => declared.SensorGet.encode({ propertyId: id })),
    ]);
    const named = packets.slice(singles.length).map((each) => /Property ID: ([^(]*)/.exec(each)[1]);
    assert.deepEqual(
      named.map(plain),
      properties.map(([name]) => plain(name)),
    );
    const values = singles.flatMap(([name], index) => {
      const match = /name="btmesh\.property\.\w+" showname="[^:]*: ([^"]*)"/.exec(packets[index]);
      return match === null ? [] : [[name, match[1]]];
    });
    assert.ok(values.length >= 10);
    for (const [name, value] of values) assert.match(value, /^(42\b|True)/, name);
  });
});
