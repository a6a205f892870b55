// The payloads follow Mesh Protocol tables 4.283 to 4.298. "00 10 00" is NetKey indexes 0 and 1.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import {
  BridgeConfigurationClient,
  BridgeConfigurationServer,
  createBareNode,
  Model,
  Status,
  subnetBridge,
} from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { filled, fromHex, product, toHex } from "../support/network.ts";
import { pair, SERVER } from "../support/raw-exchange.ts";

const entry = (address1, address2, directions = 1, netKeyIndex1 = 0, netKeyIndex2 = 1) => ({
  directions,
  netKeyIndex1,
  netKeyIndex2,
  address1,
  address2,
});

/** The server has NetKeys 0 to `subnets` - 1. */
function setUp({ subnets = 3, tableSize } = {}) {
  const result = pair({
    client: { models: () => ({ bridge: new BridgeConfigurationClient() }) },
    server: {
      models: () => ({ bridge: new BridgeConfigurationServer() }),
      features: [subnetBridge({ tableSize })],
      capacities: { subnets },
    },
  });
  for (let index = 1; index < subnets; index++)
    result.server.node.subnets.add(index, filled(index));
  return { ...result, bridge: result.server.node.subnetBridge };
}

describe("the samples of subnet bridging", () => {
  const samples = JSON.parse(
    readFileSync(new URL("../vectors/messages-bridge-directed.json", import.meta.url), "utf8"),
  );
  const pdusOf = (name) =>
    samples.find((each) => each.name === name).pdus.map((pdu) => pdu.networkPdu);
  const subnets = { netKeyIndex1: 0x123, netKeyIndex2: 0x456 };
  const table = [
    entry(0xaaa, 0xbbb, 2, 0x123, 0x456),
    entry(0xaaa, 0xccc, 1, 0x123, 0x456),
    entry(0xddd, 0xccc, 2, 0x123, 0x456),
  ];

  /** The sender of a sample, alone on the air, about to use the sample's sequence number. */
  function senderOf(name, model) {
    const sample = samples.find((each) => each.name === name);
    const air = new Air({ collisions: false });
    const { node } = air.add((board) =>
      createBareNode(board.platform, {
        product,
        features: [subnetBridge({ tableSize: 256 })],
        elements: [[model]],
      }),
    );
    node.provision({
      address: parseInt(sample.src, 16),
      netKey: fromHex(sample.netKey),
      deviceKey: model instanceof BridgeConfigurationServer ? fromHex(sample.devKey) : filled(1),
      ivIndex: parseInt(sample.ivIndex, 16),
      sequenceNumber: parseInt(sample.seq, 16),
    });
    node.deviceKeys.add(0x0607, fromHex(sample.devKey));
    node.setDefaultTtl(0x7f);
    node.setNetworkTransmit({ count: 0, intervalSteps: 0 });
    const sent = [];
    air.listen(({ data }) => data[1] === 0x2a && sent.push(toHex(data.subarray(2))));
    const hear = async (name) => {
      for (const hex of pdusOf(name)) {
        air.inject(Uint8Array.of(hex.length / 2 + 1, 0x2a, ...fromHex(hex)));
        await air.run({ ms: 20 });
      }
    };
    return { air, node, sent, hear };
  }

  for (const [request, reply, method, values, result] of [
    ["Subnet Bridge Get", "Subnet Bridge Status", "subnetBridgeGet", [], true],
    ["Subnet Bridge Set", "Subnet Bridge Status", "subnetBridgeSet", [true], true],
    ["Bridging Table Add", undefined, "bridgingTableAdd", [table[0]]],
    ["Bridging Table Remove", "Bridging Table Status", "bridgingTableRemove", [table[0]]],
    [
      "Bridged Subnets Get",
      "Bridged Subnets List",
      "bridgedSubnetsGet",
      [{ netKeyIndex: 0x123, position: 1 }],
      [subnets, { ...subnets, netKeyIndex2: 0x789 }],
    ],
    ["Bridging Table Get", "Bridging Table List", "bridgingTableGet", [subnets], table],
    ["Bridging Table Size Get", "Bridging Table Size Status", "bridgingTableSizeGet", [], 256],
  ]) {
    it(`the client sends ${request}${reply ? ` and reads ${reply}` : ""}`, async () => {
      const client = new BridgeConfigurationClient();
      const { air, sent, hear } = senderOf(request, client);
      const call = client[method](0x0607, ...values);
      await air.run({ ms: 100 });
      assert.deepEqual(sent, pdusOf(request));
      if (reply === undefined) return;
      await hear(reply);
      assert.deepEqual(await air.until(call), result);
    });
    if (reply === undefined) continue;

    it(`the server answers ${request} with ${reply}`, async () => {
      const server = new BridgeConfigurationServer();
      // One sample is segmented although it fits a single PDU, which is the sender's choice.
      const segmented = reply === "Bridged Subnets List";
      server.reply = (...values) => Model.prototype.reply.call(server, ...values, { segmented });
      const { air, node, sent, hear } = senderOf(reply, server);
      for (const index of [0x123, 0x456, 0x789]) node.subnets.add(index, filled(index));
      for (const each of [...table, entry(1, 2, 1, 0x123, 0x789)]) node.subnetBridge.add(each);
      node.subnetBridge.setEnabled(method !== "subnetBridgeSet");
      await hear(request);
      await air.run({ ms: 300 });
      assert.deepEqual(sent, pdusOf(reply));
    });
  }
});

describe("Bridge Configuration Server", () => {
  it("starts disabled and empty, keeps its states through a restart, and loses them in a reset", async () => {
    const { server, play } = setUp();
    await play(
      ["80b1", "80b3 00"],
      ["80bb", "80bc 1000"],
      ["80b9 001000 0000", "80ba 00 001000 0000"],
      ["80b2 01", "80b3 01"],
      ["80b4 01 001000 0500 00c0", "80b6 00 01 001000 0500 00c0"],
    );
    server.restart();
    await play(["80b1", "80b3 01"], ["80b9 001000 0000", "80ba 00 001000 0000 0500 00c0 01"]);
    server.node.reset();
    assert.deepEqual(
      [server.node.subnetBridge.enabled, server.node.subnetBridge.list()],
      [false, []],
    );
  });

  it("refuses an entry for an unknown subnet, then for a full table, which can still be changed", async () => {
    const { bridge, play } = setUp();
    for (let address = 1; address <= 16; address++) bridge.add(entry(address, 0x100));
    await play(
      ["80b4 02 071000 2000 0001", "80b6 04 02 071000 2000 0001"],
      ["80b4 01 007000 2000 0001", "80b6 04 01 007000 2000 0001"],
      ["80b4 02 001000 2000 0001", "80b6 05 02 001000 2000 0001"],
      ["80b4 02 001000 0100 0001", "80b6 00 02 001000 0100 0001"],
    );
    assert.equal(bridge.list().length, 16);
    assert.deepEqual(bridge.list()[0], entry(1, 0x100, 2));
  });

  it("refuses to remove or list for an unknown subnet", async () => {
    await setUp().play(
      ["80b5 071000 0100 0200", "80b6 04 00 071000 0100 0200"],
      ["80b5 007000 0000 0000", "80b6 04 00 007000 0000 0000"],
      ["80b9 071000 0300", "80ba 04 071000 0300"],
      ["80b9 007000 0000", "80ba 04 007000 0000"],
    );
  });

  it("reports a failure to store, and changes nothing", async () => {
    const { server, bridge, play } = setUp();
    server.flash.failing = (name) => name.startsWith("bridge");
    await play(["80b4 01 001000 0100 0200", "80b6 09 01 001000 0100 0200"], ["80b2 01", "80b3 00"]);
    assert.deepEqual(bridge.list(), []);
  });

  it("ignores and counts prohibited values", async () => {
    const { server, play } = setUp();
    const requests = [
      "80b2 02",
      "80b4 00 001000 0100 0200",
      "80b4 03 001000 0100 0200",
      "80b4 01 011000 0100 0200",
      "80b4 01 001000 0100 0100",
      "80b4 01 001000 0000 0200",
      "80b4 01 001000 00c0 0200",
      "80b4 01 001000 0100 0000",
      "80b4 01 001000 0100 ffff",
      "80b4 02 001000 0100 00c0",
      "80b4 02 001000 0100 0080",
      "80b5 001000 00c0 0200",
      "80b5 001000 0100 ffff",
      "80b7 0400 00",
      "80b9 001000 00",
    ];
    await play(...requests.map((request) => [request]));
    assert.equal(server.node.counters.malformed, requests.length);
    assert.deepEqual(server.errors, []);
  });

  it("removes by both addresses, by one, or all of a pair of subnets", async () => {
    const table = [entry(1, 2), entry(1, 3), entry(4, 2), entry(4, 3), entry(1, 2, 1, 1, 0)];
    for (const [addresses, kept] of [
      ["0100 0200", [1, 2, 3, 4]],
      ["0100 0000", [2, 3, 4]],
      ["0000 0200", [1, 3, 4]],
      ["0000 0000", [4]],
      ["0200 0100", [0, 1, 2, 3, 4]],
    ]) {
      const { bridge, play } = setUp();
      for (const each of table) bridge.add(each);
      await play([`80b5 001000 ${addresses}`, `80b6 00 00 001000 ${addresses}`]);
      assert.deepEqual(
        bridge.list(),
        kept.map((index) => table[index]),
      );
    }
  });

  it("lists each pair of subnets once, by each filter and from any index", async () => {
    const { bridge, play } = setUp();
    for (const each of [entry(1, 2), entry(1, 3), entry(1, 2, 1, 1, 2), entry(1, 2, 1, 2, 0)])
      bridge.add(each);
    await play(
      ["80b7 7000 00", "80b8 7000 00 001000 012000 020000"],
      ["80b7 1100 00", "80b8 1100 00 012000"],
      ["80b7 1200 00", "80b8 1200 00 001000"],
      ["80b7 1300 00", "80b8 1300 00 001000 012000"],
      ["80b7 1300 01", "80b8 1300 01 012000"],
      ["80b7 0000 03", "80b8 0000 03"],
    );
  });

  it("gives long lists a message at a time", async () => {
    const { air, client, bridge } = setUp({ subnets: 12, tableSize: 256 });
    for (let address = 2; address < 82; address++) bridge.add(entry(1, address));
    for (let first = 0; first < 12; first++) {
      for (let second = 0; second < 12; second++)
        if (first !== second) bridge.add(entry(1, 2, 1, first, second));
    }
    const count = async (method, fields) =>
      (await air.until(client.bridge[method](SERVER, fields))).length;
    const subnets = { netKeyIndex1: 0, netKeyIndex2: 1 };
    assert.equal(await count("bridgingTableGet", subnets), 74);
    assert.equal(await count("bridgingTableGet", { ...subnets, startIndex: 74 }), 6);
    assert.equal(await count("bridgedSubnetsGet", {}), 125);
    assert.equal(await count("bridgedSubnetsGet", { startIndex: 125 }), 7);
  });

  it("drops a deleted subnet's entries for good, even if the write is lost", () => {
    for (const isLost of [false, true]) {
      const { server, bridge } = setUp();
      for (const each of [entry(1, 2), entry(1, 2, 1, 1, 2), entry(1, 2, 1, 0, 2)])
        bridge.add(each);
      server.flash.failing = (name) => isLost && name === "bridge.table";
      server.node.subnets.delete(1);
      assert.deepEqual(bridge.list(), [entry(1, 2, 1, 0, 2)]);
      server.flash.failing = false;
      server.restart();
      server.node.subnets.add(1, filled(9));
      server.restart();
      assert.deepEqual(server.node.subnetBridge.list(), [entry(1, 2, 1, 0, 2)]);
    }
  });

  it("tells an app what is wrong with an entry or with its node", () => {
    const { bridge } = setUp();
    assert.throws(() => bridge.add(entry(1, 0xc000, 2)), /address2 must be a unicast address/);
    assert.throws(() => bridge.add(entry(0, 2)), /address1/);
    assert.throws(() => bridge.add(entry(1, 2, 3)), /directions/);
    assert.throws(() => setUp({ tableSize: 15 }), /tableSize/);
    assert.throws(
      () => pair({ server: { elements: [[new BridgeConfigurationServer()]] } }),
      /subnetBridge\(\)/,
    );
  });
});

describe("Bridge Configuration Client", () => {
  it("rejects with the server's status, and at once for a prohibited entry", async () => {
    const { air, client } = setUp();
    const unknown = client.bridge.bridgingTableAdd(SERVER, entry(1, 2, 1, 0, 7));
    await air.until(assert.rejects(unknown, { status: Status.InvalidNetKeyIndex }));
    await assert.rejects(client.bridge.bridgingTableAdd(SERVER, entry(1, 1)), /must differ/);
  });

  it("does not take the status of another entry for its own", async () => {
    const { air, client, serve } = pair({
      client: { models: () => ({ bridge: new BridgeConfigurationClient() }) },
    });
    const call = client.bridge.bridgingTableAdd(SERVER, entry(1, 2));
    await serve(
      "80b4 01 001000 0100 0200",
      "80b6 05 01 001000 0100 0300",
      "80b6 04 00 001000 0100 0200",
      "80b6 00 01 001000 0100 0200",
    );
    await air.until(call);
  });
});
