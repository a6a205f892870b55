import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Air } from "../../host/simulator/index.ts";
import { addHciDevice } from "../support/hci-node.ts";
import { lampApp, phoneApp, setUpAndSwitch } from "../support/hci-phone.ts";
import { NET_KEY, APP_KEY, toHex } from "../support/network.ts";

const FOLDER = fileURLToPath(new URL("../../build/tshark", import.meta.url));
const LINKTYPE_BLUETOOTH_HCI_H4_WITH_PHDR = 201;
/** Wireshark 4.0 knows only Mesh 1.0, and so objects to parts of provisioning with HMAC-SHA256. */
const NOT_PROVISIONING = "!provisioning";

function encodeTrace(trace): Buffer {
  const fields = (...values) => Buffer.from(Uint32Array.from(values).buffer);
  const records = trace.flatMap(({ isSent, packet }, index) => [
    fields(index, 0, packet.length + 4, packet.length + 4),
    Buffer.of(0, 0, 0, isSent ? 0 : 1),
    packet,
  ]);
  const header = fields(0xa1b2c3d4, 0x00040002, 0, 0, 0xffff, LINKTYPE_BLUETOOTH_HCI_H4_WITH_PHDR);
  return Buffer.concat([header, ...records]);
}

describe("tshark on HCI traces of a phone's steps", function () {
  this.timeout(60_000);

  /** Gives the fields of each packet that passes the filter. */
  function dissect(side, filter, ...fields) {
    const keys = `uat:btmesh_nw_keys:"0x${toHex(NET_KEY)}","0x${toHex(APP_KEY)}","0x00000000"`;
    const parameters = ["-2", "-r", `${FOLDER}/hci-${side}.pcap`, "-o", keys, "-Y", filter];
    const columns = ["-T", "fields", ...fields.flatMap((field) => ["-e", field])];
    const output = execFileSync("tshark", [...parameters, ...columns], { stdio: "pipe" });
    return output.toString().split("\n").filter(Boolean);
  }

  before(async () => {
    const air = new Air();
    const phone = await addHciDevice(air, phoneApp);
    const lamp = await addHciDevice(air, lampApp);
    await air.until(setUpAndSwitch(phone, lamp.uuid));
    mkdirSync(FOLDER, { recursive: true });
    writeFileSync(`${FOLDER}/hci-phone.pcap`, encodeTrace(phone.trace));
    writeFileSync(`${FOLDER}/hci-lamp.pcap`, encodeTrace(lamp.trace));
  });

  for (const side of ["phone", "lamp"]) {
    it(`finds nothing wrong on the ${side}'s side`, () => {
      const filter = `_ws.malformed || (_ws.expert.severity >= warning && ${NOT_PROVISIONING})`;
      assert.deepEqual(dissect(side, filter, "frame.number", "_ws.expert.message"), []);
    });

    it(`follows the discovery to the mesh messages on the ${side}'s side`, () => {
      const values = dissect(side, "btatt.opcode in {0x52, 0x1b}", "btatt.opcode", "btatt.uuid16");
      const expected = ["0x52\t0x2adb", "0x1b\t0x2adc", "0x1b\t0x2ade", "0x52\t0x2add"];
      assert.deepEqual([...new Set(values)], expected);
      const types = dissect(side, "provisioning", "provisioning.pdu_type");
      assert.deepEqual(types.map(Number), [0, 1, 2, 3, 3, 5, 5, 6, 6, 7, 8]);
      assert.match(
        dissect(side, "btmesh.access.decrypted", "_ws.col.Info").join(),
        /OnOff Set.*OnOff Status/,
      );
    });
  }

  it("reads the connection's parameters as they are meant", () => {
    const names = [
      "le_con_interval_min",
      "le_con_interval_max",
      "le_con_latency",
      "le_supv_timeout",
      "le_own_address_type",
    ];
    const fields = names.map((name) => `bthci_cmd.${name}`);
    const [first] = dissect("phone", "bthci_cmd.opcode == 0x200d", ...fields);
    assert.deepEqual(first.split("\t").map(Number), [24, 40, 0, 400, 1]);
  });
});
