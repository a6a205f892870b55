// The payloads follow Mesh Protocol tables 4.169 to 4.189, and the behaviour 4.4.5.

import assert from "node:assert/strict";
import {
  createNode,
  pbGatt,
  pbGattClient,
  REMOTE_DEVICE_KEY,
  RemoteProvisioningServer,
} from "xs-mesh";
import { accessMessages } from "#wire";
import { addNode, deviceKeyOf, filled, fromHex, product, toHex } from "../support/network.ts";
import { pair, SERVER } from "../support/raw-exchange.ts";

const UUID = "000102030405060708090a0b0c0d0e0f";
const uuid = fromHex(UUID);
const compact = (hex) => hex.replaceAll(" ", "");

const LAYOUTS = [
  ["ScanCapabilitiesGet", "804f", {}],
  ["ScanCapabilitiesStatus", "8050 04 01", { maxScannedItems: 4, activeScan: true }],
  ["ScanGet", "8051", {}],
  ["ScanStart", "8052 03 0a", { scannedItemsLimit: 3, timeoutSeconds: 10 }],
  ["ScanStart", `8052 00 ff ${UUID}`, { scannedItemsLimit: 0, timeoutSeconds: 255, uuid }],
  ["ScanStop", "8053", {}],
  [
    "ScanStatus",
    "8054 01 02 03 04",
    { status: 1, scanningState: 2, scannedItemsLimit: 3, timeoutSeconds: 4 },
  ],
  ["ScanReport", `8055 c4 ${UUID} 2040`, { rssi: -60, uuid, oobInformation: 0x4020 }],
  [
    "ScanReport",
    `8055 7f ${UUID} 0000 d97478b3`,
    { rssi: 127, uuid, oobInformation: 0, uriHash: fromHex("d97478b3") },
  ],
  ["ExtendedScanStart", "8056 02 0924", { adTypes: [9, 0x24] }],
  ["ExtendedScanStart", `8056 01 24 ${UUID} 15`, { adTypes: [0x24], uuid, timeoutSeconds: 21 }],
  ["ExtendedScanReport", `8057 03 ${UUID}`, { status: 3, uuid }],
  ["ExtendedScanReport", `8057 00 ${UUID} 0200`, { status: 0, uuid, oobInformation: 2 }],
  [
    "ExtendedScanReport",
    `8057 00 ${UUID} 0200 020941`,
    { status: 0, uuid, oobInformation: 2, advStructures: fromHex("020941") },
  ],
  ["LinkGet", "8058", {}],
  ["LinkOpen", `8059 ${UUID}`, { uuid }],
  ["LinkOpen", `8059 ${UUID} 3c`, { uuid, timeoutSeconds: 60 }],
  ["LinkOpen", "8059 02", { nppiProcedure: 2 }],
  ["LinkClose", "805a 02", { reason: 2 }],
  ["LinkStatus", "805b 02 04", { status: 2, linkState: 4 }],
  ["LinkReport", "805c 00 02", { status: 0, linkState: 2 }],
  ["LinkReport", "805c 06 00 01", { status: 6, linkState: 0, reason: 1 }],
  ["PduSend", "805d 01 0005", { outboundPduNumber: 1, provisioningPdu: fromHex("0005") }],
  ["PduOutboundReport", "805e 07", { outboundPduNumber: 7 }],
  ["PduReport", "805f 06 08", { inboundPduNumber: 6, provisioningPdu: fromHex("08") }],
];

const PROHIBITED = {
  ScanCapabilitiesStatus: ["8050 03 00", "8050 04 02"],
  ScanStart: ["8052 01 00", "8052 01", "8052 01 01 00", `8052 01 01 ${UUID} 00`],
  ExtendedScanStart: [
    ...["8056 00", `8056 11 ${UUID.replaceAll(/0(.)/g, "1$1")} 20`, "8056 02 2424", "8056 02 24"],
    ...["8056 01 02", "8056 01 04", "8056 01 06", "8056 01 08", "8056 01 24 05"],
    ...[`8056 01 24 ${UUID}`, `8056 01 24 ${UUID} 00`, `8056 01 24 ${UUID} 16`],
  ],
  LinkOpen: ["8059", "8059 03", "8059 0000", `8059 ${UUID} 00`, `8059 ${UUID} 3d`],
  LinkClose: ["805a", "805a 01", "805a 03"],
  LinkStatus: ["805b 00 05"],
};

describe("the Remote Provisioning messages", () => {
  const declared = (name) => accessMessages()[`RemoteProvisioning${name}`];

  it("are all laid out as the specification's tables say", () => {
    for (const [name, hex, fields] of LAYOUTS) {
      assert.equal(toHex(declared(name).encode(fields)), compact(hex), name);
      assert.deepEqual(declared(name).decode(fromHex(hex)), fields, name);
    }
    const all = Object.keys(accessMessages()).filter((name) => /^RemoteProvisioning/.test(name));
    assert.equal(new Set(LAYOUTS.map(([name]) => name)).size, all.length);
  });

  it("are refused with a prohibited value or length", () => {
    for (const [name, samples] of Object.entries(PROHIBITED)) {
      for (const hex of samples) assert.equal(declared(name).decode(fromHex(hex)), undefined, hex);
    }
  });
});

/** A server, and raw messages to it from a client (1), a rival (2), or the client's other subnet. */
function setUp(features = []) {
  const models = () => ({ remote: new RemoteProvisioningServer({ maxScannedItems: 4 }) });
  const { air, client, server } = pair({ server: { models, features } });
  const rival = addNode(air, 2);
  rival.node.deviceKeys.add(SERVER, deviceKeyOf(SERVER));
  for (const { node } of [client, server]) node.subnets.add(1, filled(7));

  const heard = async (seconds, device = client) => {
    await air.run({ seconds });
    return device.inbox.splice(0).map(({ payload, context }) => {
      const isReport = [0x55, 0x57, 0x5c, 0x5e, 0x5f].includes(payload[1]);
      assert.equal(context.segmented, isReport, "Reports are sent segmented");
      return toHex(payload);
    });
  };
  const expect = async (seconds, ...replies) =>
    assert.deepEqual(await heard(seconds), replies.map(compact));
  const send = (hex, device = client, netKeyIndex = 0) =>
    air.until(
      device.node.send(SERVER, fromHex(hex), { appKeyIndex: REMOTE_DEVICE_KEY, netKeyIndex }),
    );
  const asker =
    (device, netKeyIndex) =>
    async (request, ...replies) => {
      await send(request, device, netKeyIndex);
      assert.deepEqual(await heard(0.9, device), replies.map(compact), `The replies to ${request}`);
    };
  const addDevice = (options = {}) => {
    const device = air.add(({ platform }) => createNode(platform, { product, ...options }));
    return Object.assign(device, { id: toHex(device.uuid) });
  };
  const ask = asker(client, 0);
  const strangers = [asker(rival, 0), asker(client, 1)];
  return { air, client, server, heard, expect, send, ask, strangers, addDevice };
}

describe("the Remote Provisioning Server's scan", () => {
  it("starts, counts down, restarts, stops and times out", async () => {
    const { ask, expect, strangers } = setUp();
    await ask("804f", "8050 04 00");
    await ask("8051", "8054 00 00 00 00");
    await ask("8052 00 0a", "8054 00 01 04 0a");
    await expect(2.5);
    await ask("8051", "8054 00 01 04 07");
    await ask(`8052 02 14 ${UUID}`, "8054 00 02 02 14");
    await strangers[0]("8053", "8054 00 00 00 00");
    await ask("8053", "8054 00 00 00 00");
    await ask("8052 04 01", "8054 00 01 04 01");
    await expect(0.5);
    await ask("8051", "8054 00 00 00 00");
  });

  it("refuses too high a limit, another client and another subnet", async () => {
    for (const [start, state] of [
      ["8052 03 0a", "01"],
      [`8052 03 0a ${UUID}`, "02"],
    ]) {
      for (const stranger of [0, 1]) {
        const { ask, strangers } = setUp();
        await ask("8052 05 0a", "8054 01 00 00 00");
        await ask(start, `8054 00 ${state} 03 0a`);
        await strangers[stranger]("8052 01 05", `8054 02 ${state} 03 0a`);
      }
    }
  });

  it("reports each device once, ends at the limit, and forgets at a restart", async () => {
    const { air, ask, send, heard, addDevice } = setUp();
    await send("8052 02 ff");
    const beacon = fromHex(`182b00 ${UUID} 4020 d97478b3`);
    const reports = async () => {
      for (let count = 0; count < 3; count++) air.inject(beacon);
      return (await heard(2)).filter((hex) => hex.startsWith("8055")).map((hex) => hex.slice(6));
    };
    const report = compact(`${UUID} 2040 d97478b3`);
    await heard(1);
    assert.deepEqual([await reports(), await reports()], [[report], []]);
    await ask("8052 02 ff", "8054 00 01 02 ff");
    assert.deepEqual(await reports(), [report]);
    addDevice();
    addDevice();
    assert.equal((await heard(6)).length, 1);
    await ask("8051", "8054 00 00 00 00");
  });

  it("ends when its subnet is deleted", async () => {
    const { server, ask, strangers } = setUp();
    await strangers[1]("8052 00 ff", "8054 00 01 04 ff");
    server.node.subnets.delete(1);
    await ask("8051", "8054 00 00 00 00");
  });
});

describe("the Remote Provisioning Server's extended scan", () => {
  const BEACON = `182b00 ${UUID} 4020 d97478b3`;

  it("answers for the server at once, and for a silent device at the time-out", async () => {
    const { server, ask, expect } = setUp();
    await ask("8056 01 24", `8057 00 ${toHex(server.uuid)} 0000`);
    await ask(`8056 01 24 ${UUID} 03`);
    await expect(1.5);
    await expect(1.5, `8057 00 ${UUID}`);
  });

  it("ends early only when there is nothing more to wait for", async () => {
    const { air, ask, expect } = setUp();
    await ask(`8056 01 24 ${UUID} 15`);
    await ask(`8056 02 0924 ${UUID} 05`);
    air.inject(fromHex(`142b00 ${UUID} 4020`));
    await expect(1, `8057 00 ${UUID} 2040`);
    await expect(4, `8057 00 ${UUID} 2040`);
  });

  it("leaves out a URI whose hash is not the beacon's", async () => {
    const { air, ask, expect } = setUp();
    await ask(`8056 01 24 ${UUID} 03`);
    air.inject(fromHex(BEACON));
    await expect(0.1);
    air.inject(fromHex("0524 172f2f61"));
    await expect(1);
    await expect(2, `8057 00 ${UUID} 2040`);
  });

  it("has room for four at once", async () => {
    const { ask, heard } = setUp();
    for (let count = 0; count < 4; count++) await ask(`8056 01 24 ${UUID} 0a`);
    await ask(`8056 01 24 ${UUID} 0a`, `8057 03 ${UUID}`);
    assert.equal((await heard(10)).length, 4);
    await ask(`8056 01 24 ${UUID} 0a`);
  });
});

describe("the Remote Provisioning Server's link", () => {
  const CAPABILITIES = "01 01 0003 00 00 00 0000 00 0000";

  async function active(options, features) {
    const parts = setUp(features);
    const device = parts.addDevice(options);
    await parts.send(`8059 ${device.id}`);
    await parts.expect(6, "805b 00 01", "805c 00 02");
    return { ...parts, device };
  }

  it("in Idle, confirms Link Close and ignores PDU Send", async () => {
    const { ask } = setUp();
    await ask("8058", "805b 00 00");
    await ask("805a 00", "805b 00 00");
    await ask("805d 01 0000");
    await ask("8059 02", "805b 04 00");
  });

  it("in Link Opening, takes only a repeat, and fails after 10 s or the time given", async () => {
    const { ask, expect, strangers } = setUp();
    await ask(`8059 ${UUID}`, "805b 00 01");
    await ask(`8059 ${UUID}`, "805b 00 01");
    await ask(`8059 ${toHex(filled(1))}`, "805b 04 01");
    await ask("8059 00", "805b 04 01");
    for (const stranger of strangers) {
      await stranger(`8059 ${UUID}`, "805b 04 01");
      await stranger("805a 02", "805b 02 01");
    }
    await ask("805d 01 0000");
    await expect(3, "805c 05 00");
    await ask(`8059 ${UUID} 02`, "805b 00 01");
    await expect(2, "805c 05 00");
    await ask(`8059 ${UUID}`, "805b 00 01");
    await ask("805a 02", "805b 00 04", "805c 08 00");
  });

  it("in Link Active, numbers the PDUs of both directions", async () => {
    const { server, device, ask, strangers } = await active();
    await ask(`8059 ${device.id}`, "805b 00 02");
    for (const stranger of strangers) {
      await stranger(`8059 ${device.id}`, "805b 04 02");
      await stranger("805a 00", "805b 02 02");
      await stranger("805d 01 0000");
    }
    await ask("805d 02 0000", "805e 00");
    await ask("805d 01");
    await ask(`805d 01 ${toHex(filled(3, 66))}`);
    assert.equal(server.node.counters.malformed, 2);
    await ask("805d 01 0000", "805e 01", `805f 01 ${CAPABILITIES}`);
    await ask("805d 01 0000", "805e 01");
    await ask("805d 02 0000", "805e 02", "805f 02 0903");
    await ask("805a 02", "805b 00 04", "805c 08 00");
    assert.equal(device.node.provisioning.hasLink, false);
  });

  it("in Outbound Packet Transfer, is busy until the device has had 30 s", async () => {
    const { device, ask, expect, strangers } = await active();
    device.powerOff();
    await ask("805d 01 0000");
    await ask("8058", "805b 00 03");
    await ask("805d 01 0000");
    await ask(`8059 ${device.id}`, "805b 02 03");
    await strangers[0]("805a 00", "805b 02 03");
    await expect(24);
    await expect(3, "805c 0a 00");
  });

  it("in Link Closing, confirms Link Close and refuses Link Open", async () => {
    const { device, ask, send, expect } = await active();
    device.powerOff();
    await ask("805d 01 0000");
    for (const request of ["805a 02", "805a 02", "8059 00"]) await send(request);
    await expect(1, "805b 00 04", "805b 00 04", "805b 02 04", "805c 08 00");
  });

  it("gives the device's reason for closing on PB-ADV, and none on PB-GATT", async () => {
    const overAdvertising = await active();
    await overAdvertising.expect(60, "805c 06 00 01");
    const options = { provisioning: { pbAdv: false }, features: [pbGatt()] };
    const overGatt = await active(options, [pbGattClient()]);
    await overGatt.expect(60, "805c 06 00");
  });

  it("closes when client and device are both silent", async () => {
    const { device, expect } = await active();
    device.powerOff();
    await expect(120);
    await expect(10, "805c 07 00 01");
  });

  it("closes when a PDU Report cannot be delivered", async () => {
    for (const [open, report] of [
      [undefined, "805c0b00"],
      ["8059 00", "805c0700"],
    ]) {
      const { air, client, server, send, heard, addDevice } = setUp();
      await send(open ?? `8059 ${addDevice().id}`);
      await heard(2);
      await send("805d 01 0000");
      air.drop = (_, receiver) => receiver === client;
      await air.until(() => server.remote.link.state === 0, { seconds: 40 });
      air.drop = undefined;
      assert.equal((await heard(3)).at(-1), report);
    }
  });

  it("closes when its subnet is deleted", async () => {
    const { server, ask, expect, strangers, addDevice } = setUp();
    const device = addDevice();
    await strangers[1](`8059 ${device.id}`, "805b 00 01", "805c 00 02");
    server.node.subnets.delete(1);
    await expect(1);
    await ask("8058", "805b 00 00");
    assert.equal(device.node.provisioning.hasLink, false);
  });

  it("opens the node's own interface at once, for one procedure", async () => {
    const { server, ask, expect, strangers } = setUp();
    await ask("8059 01", "805b 00 02", "805c 00 02");
    await ask("8059 01", "805b 00 02");
    await ask("8059 00", "805b 04 02");
    await ask(`8059 ${toHex(server.uuid)}`, "805b 04 02");
    for (const stranger of strangers) await stranger("805a 00", "805b 02 02");
    await ask("805d 01 0000", "805e 01", `805f 01 ${CAPABILITIES}`);
    await ask("805a 00", "805b 00 04", "805c 08 00");
    assert.equal(server.node.address, SERVER);
    await ask("8059 00", "805b 00 02", "805c 00 02");
    await expect(58);
    await expect(2, "805c 06 00");
  });
});
