import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { resolve } from "node:path";
import * as stack from "xs-mesh";
import { accessMessages } from "#wire";
import { decodeAccessPayload, formatText } from "../../host/decoder/index.ts";
import { fromHex } from "../support/network.ts";

const decode = (hex: string) => decodeAccessPayload(fromHex(hex));
const nameOf = (opcode: number) => decode(opcode.toString(16).padStart(2, "0")).name;

describe("the decoder's names", () => {
  it("cover every message that a model declares, each with an opcode of its own", async () => {
    const files = readdirSync("stack/models", { recursive: true, encoding: "utf8" });
    const declared = {};
    for (const file of files.filter((name) => name.endsWith("-messages.ts"))) {
      Object.assign(declared, await import(resolve("stack/models", file)));
    }
    assert.ok(Object.keys(declared).length > 350);
    assert.deepEqual(Object.keys(accessMessages()).sort(), Object.keys(declared).sort());
    const letters = (name: string) => name.replace(/[ -]/g, "").toLowerCase();
    for (const [exportName, { opcode }] of Object.entries(declared)) {
      assert.equal(letters(nameOf(opcode)), letters(exportName));
    }
  });

  it("have the specifications' words in the messages that Wireshark 4.0 does not know", () => {
    const newer = Object.values(accessMessages())
      .map(({ opcode }) => opcode)
      .filter((op) => (op >= 0x65 && op < 0x7f) || (op >= 0x804f && op < 0x8200) || op >= 0x8300);
    const words = new Set(newer.flatMap((opcode) => nameOf(opcode).split(" ")));
    const expected = `Add Aggregator All Apply BLOB Beacon Block Bridge Bridged Bridging By Cancel
      Capabilities Check Chunk Clear Close Composition Data Delete Distribution
      Extended Firmware GATT Get Identity Index Information Items Large Link List
      Metadata Models Node OOB On-Demand Opcodes Open Outbound PDU Partial Private
      Provisioning Proxy RPL Receiver Receivers Remote Remove Report SAR Scan Send
      Sequence Set Size Solicitation Start Status Stop Subnet Subnets Suspend
      Table Transfer Transmitter Unacknowledged Update Upload`;
    assert.deepEqual([...words].sort(), expected.split(/\s+/));
  });
});

describe("the decoder, on device properties", () => {
  it("names each one that the stack exports", () => {
    const properties = Object.entries(stack).filter(([, each]) => each?.id && each.decode);
    assert.ok(properties.length > 25);
    for (const [name, { id }] of properties) {
      const { fields } = decodeAccessPayload(Uint8Array.of(0x82, 0x31, id, id >> 8));
      assert.equal(String(fields.property).replaceAll(" ", ""), name);
    }
  });

  for (const [what, hex, text] of [
    ["readings", "52 e009 2b c20e 9411", /Temperature" value=21.5 °C.*Humidity" value=45 %/],
    ["a value that is not known", "52 e009 7f", /value=null}/],
    ["a value of a wrong length", "52 e209 2b00", /raw=2b00 property="Present [\w ]+"}/],
    ["an unknown property", "52 e0ff 2b", /{propertyId=0x07ff raw=2b}/],
    ["a generic property", "4e 5900 01 c000", /"Present Input Voltage" value=3 V$/],
    ["a setting", "59 4200 4300 14", /"Motion Sensed" setting="Motion Threshold" value=10 %$/],
    ["a series", "54 0100 3c0a28 460a2a", /{fromHour=6 hours=1 value=20 °C} {fromHour=7 /],
    ["a cadence", "57 4f00 80 f401 f401 0a 28 32", /deltaUp={value=5 %} fastLow={value=20 °C}/],
    ["a Light LC property", "62 2b00 50c300", /Control Ambient LuxLevel On" value=500 lx$/],
  ] as const) {
    it(`shows ${what}`, () => assert.match(formatText(decode(hex)), text));
  }
});
