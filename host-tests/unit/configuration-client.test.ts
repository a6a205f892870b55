// The bytes that the Configuration Client sends, and what it makes of a scripted peer's replies.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import {
  ConfigurationClient,
  createBareNode,
  LOCAL_DEVICE_KEY,
  MeshError,
  Status,
  StatusError,
} from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { addNode, deviceKeyOf, filled, fromHex, join, product, toHex } from "../support/network.ts";

const PEER = 0x1201;
const key = filled(0x11);
const KEY = toHex(key);
/** The label of Mesh Protocol 8.3.22, whose virtual address is 0xb529. */
const LABEL = "0073e7e4d8b9440faf8415df4c56c0e1";
const label = fromHex(LABEL);
const sig = { id: 0x1000 };
const vendor = { elementAddress: 0x1202, companyId: 0x0136, id: 0x002a };
const sample = JSON.parse(
  readFileSync(new URL("../vectors/composition.json", import.meta.url), "utf8"),
).compositionData[0];

function setUp() {
  const air = new Air({ seed: 1, collisions: false });
  const device = addNode(air, 1, { models: () => ({ config: new ConfigurationClient() }) });
  const peer = join(
    air.add((board) => createBareNode(board.platform, { product })),
    PEER,
  );
  device.node.deviceKeys.add(PEER, deviceKeyOf(PEER));
  const requests = [];
  peer.node.onMessage.listen(({ payload }) => requests.push(toHex(payload)));
  const reply = (hex) =>
    air.until(peer.node.send(1, fromHex(hex), { appKeyIndex: LOCAL_DEVICE_KEY }));
  return { air, config: device.config, requests, reply };
}

const publication = {
  destination: 0xc001,
  appKeyIndex: 0x123,
  friendshipCredentials: true,
  ttl: 9,
  periodSteps: 5,
  periodResolution: 3,
  retransmitCount: 2,
  retransmitIntervalSteps: 3,
};
const heartbeats = {
  destination: 0xc001,
  countLog: 0xff,
  periodLog: 4,
  ttl: 5,
  features: 3,
  netKeyIndex: 0x456,
};
const subscription = { source: 2, destination: 0xc001, periodLog: 5 };
const counts = { countLog: 3, minHops: 1, maxHops: 4 };
const transmit = { count: 4, intervalSteps: 3 };

/** The method, its arguments after the address, the request, a reply, and the result. */
const CALLS = [
  [
    "compositionDataGet",
    [],
    "8008 00",
    `02 00 ${sample.data}`,
    {
      companyId: 0x000c,
      productId: 0x001a,
      version: 1,
      replayEntries: 8,
      features: 3,
      elements: [
        {
          location: 0x0100,
          models: [
            ...[0, 0x8000, 1, 0x1000, 0x1003].map((id) => ({ id })),
            { companyId: 0x003f, id: 0x002a },
          ],
        },
      ],
    },
  ],
  ["compositionDataPageGet", [255], "8008 ff", "02 01 aabb", { page: 1, data: fromHex("aabb") }],
  ["beaconGet", [], "8009", "800b 01", true],
  ["beaconSet", [false], "800a 00", "800b 00", false],
  ["defaultTtlGet", [], "800c", "800e 07", 7],
  ["defaultTtlSet", [9], "800d 09", "800e 09", 9],
  ["networkTransmitGet", [], "8023", "8025 1c", transmit],
  ["networkTransmitSet", [transmit], "8024 1c", "8025 1c", transmit],
  ["relayGet", [], "8026", "8028 00 1c", { relay: "disabled", retransmit: transmit }],
  [
    "relaySet",
    [true, transmit],
    "8027 01 1c",
    "8028 01 1c",
    { relay: "enabled", retransmit: transmit },
  ],
  ["gattProxyGet", [], "8012", "8014 02", "unsupported"],
  ["gattProxySet", [true], "8013 01", "8014 01", "enabled"],
  ["friendGet", [], "800f", "8011 01", "enabled"],
  ["friendSet", [false], "8010 00", "8011 00", "disabled"],
  ["nodeIdentityGet", [0x456], "8046 5604", "8048 00 5604 00", "disabled"],
  ["nodeIdentitySet", [0x456, true], "8047 5604 01", "8048 00 5604 01", "enabled"],
  ["lowPowerNodePollTimeoutGet", [0x1234], "802d 3412", "802e 3412 ffbb34", 345_599_900],
  ["nodeReset", [], "8049", "804a"],
  ["netKeyAdd", [0x456, key], `8040 5604 ${KEY}`, "8044 00 5604"],
  ["netKeyUpdate", [0x456, key], `8045 5604 ${KEY}`, "8044 00 5604"],
  ["netKeyDelete", [0x456], "8041 5604", "8044 00 5604"],
  ["netKeyGet", [], "8042", "8043 563412 ff0f", [0x456, 0x123, 0xfff]],
  ["appKeyAdd", [0x456, 0x123, key], `00 563412 ${KEY}`, "8003 00 563412"],
  ["appKeyUpdate", [0x456, 0x123, key], `01 563412 ${KEY}`, "8003 00 563412"],
  ["appKeyDelete", [0x456, 0x123], "8000 563412", "8003 00 563412"],
  ["appKeyGet", [0x456], "8001 5604", "8002 00 5604 2301", [0x123]],
  ["keyRefreshPhaseGet", [0x456], "8015 5604", "8017 00 5604 01", 1],
  ["keyRefreshPhaseSet", [0x456, 3], "8016 5604 03", "8017 00 5604 00", 0],
  ["modelAppBind", [sig, 0x123], "803d 0112 2301 0010", "803e 00 0112 2301 0010"],
  ["modelAppUnbind", [vendor, 1], "803f 0212 0100 36012a00", "803e 00 0212 0100 36012a00"],
  ["modelAppGet", [sig], "804b 0112 0010", "804c 00 0112 0010 012000", [1, 2]],
  ["modelAppGet", [vendor], "804d 0212 36012a00", "804e 00 0212 36012a00", []],
  ["modelSubscriptionAdd", [sig, 0xc001], "801b 0112 01c0 0010", "801f 00 0112 01c0 0010"],
  ["modelSubscriptionDelete", [sig, 0xc001], "801c 0112 01c0 0010", "801f 00 0112 01c0 0010"],
  ["modelSubscriptionOverwrite", [sig, 0xc001], "801e 0112 01c0 0010", "801f 00 0112 01c0 0010"],
  ["modelSubscriptionAdd", [sig, label], `8020 0112 ${LABEL} 0010`, "801f 00 0112 29b5 0010"],
  ["modelSubscriptionDelete", [sig, label], `8021 0112 ${LABEL} 0010`, "801f 00 0112 29b5 0010"],
  ["modelSubscriptionOverwrite", [sig, label], `8022 0112 ${LABEL} 0010`, "801f 00 0112 29b5 0010"],
  ["modelSubscriptionDeleteAll", [vendor], "801d 0212 36012a00", "801f 00 0212 0000 36012a00"],
  ["modelSubscriptionGet", [sig], "8029 0112 0010", "802a 00 0112 0010 01c029b5", [0xc001, 0xb529]],
  ["modelSubscriptionGet", [vendor], "802b 0212 36012a00", "802c 00 0212 36012a00 01c0", [0xc001]],
  [
    "modelPublicationGet",
    [sig],
    "8018 0112 0010",
    "8019 00 0112 01c0 2311 09c51a 0010",
    publication,
  ],
  [
    "modelPublicationSet",
    [sig, publication],
    "03 0112 01c0 2311 09c51a 0010",
    "8019 00 0112 01c0 2311 09c51a 0010",
    publication,
  ],
  [
    "modelPublicationSet",
    [vendor, { destination: label, appKeyIndex: 1 }],
    `801a 0212 ${LABEL} 0100 ff0000 36012a00`,
    "8019 00 0212 29b5 2311 09c51a 36012a00",
    { ...publication, destination: 0xb529 },
  ],
  [
    "modelPublicationSet",
    [sig, undefined],
    "03 0112 0000 0000 000000 0010",
    "8019 00 0112 0000 0000 000000 0010",
  ],
  ["heartbeatPublicationGet", [], "8038", "06 00 01c0 ff 04 05 0300 5604", heartbeats],
  [
    "heartbeatPublicationSet",
    [heartbeats],
    "8039 01c0 ff 04 05 0300 5604",
    "06 00 01c0 ff 04 05 0300 5604",
    heartbeats,
  ],
  [
    "heartbeatSubscriptionGet",
    [],
    "803a",
    "803c 00 0200 01c0 05 03 01 04",
    { ...subscription, ...counts },
  ],
  [
    "heartbeatSubscriptionSet",
    [subscription],
    "803b 0200 01c0 05",
    "803c 00 0200 01c0 05 03 01 04",
    { ...subscription, ...counts },
  ],
  [
    "heartbeatSubscriptionSet",
    [{ ...subscription, periodLog: 0 }],
    "803b 0200 01c0 00",
    "803c 00 0000 0000 00 03 01 04",
    { source: 0, destination: 0, periodLog: 0, ...counts },
  ],
];

describe("Configuration Client", () => {
  for (const [method, parameters, request, response, result] of CALLS) {
    it(`${method} sends ${request.split(" ")[0]} and reads the reply`, async () => {
      const { air, config, requests, reply } = setUp();
      const call = config[method](PEER, ...parameters);
      await air.until(() => requests.length > 0);
      assert.deepEqual(requests, [request.replaceAll(" ", "")]);
      await reply(response);
      assert.deepEqual(await air.until(call), result);
    });
  }

  for (const [subject, first, second, secondReply] of [
    ["NetKey", ["netKeyDelete", 1], ["netKeyDelete", 2], "8044 00 0200"],
    ["AppKey", ["appKeyDelete", 0, 1], ["appKeyDelete", 0, 2], "8003 00 002000"],
    ["page", ["compositionDataPageGet", 0], ["compositionDataPageGet", 1], "02 01 00"],
    [
      "Low Power node",
      ["lowPowerNodePollTimeoutGet", 1],
      ["lowPowerNodePollTimeoutGet", 2],
      "802e 0200 000000",
    ],
    [
      "element",
      ["modelAppGet", sig],
      ["modelAppGet", { ...sig, elementAddress: 0x1202 }],
      "804c 00 0212 0010",
    ],
    ["model", ["modelAppGet", sig], ["modelAppGet", { id: 2 }], "804c 00 0112 0200"],
    [
      "company",
      ["modelAppBind", sig, 0],
      ["modelAppBind", { ...sig, companyId: 0 }, 0],
      "803e 00 0112 0000 0000 0010",
    ],
    ["bound key", ["modelAppBind", sig, 0], ["modelAppBind", sig, 1], "803e 00 0112 0100 0010"],
    [
      "subscription",
      ["modelSubscriptionAdd", sig, 0xc001],
      ["modelSubscriptionAdd", sig, label],
      "801f 00 0112 29b5 0010",
    ],
    [
      "publication",
      ["modelPublicationSet", sig, publication],
      ["modelPublicationGet", sig],
      "8019 00 0112 0000 0000 000000 0010",
    ],
  ]) {
    it(`tells open requests apart by their ${subject}`, async () => {
      const { air, config, reply } = setUp();
      const [unanswered, answered] = [first, second].map(([method, ...parameters]) =>
        config[method](PEER, ...parameters, { timeoutMs: 2000 }),
      );
      await air.run({ seconds: 1 });
      await reply(secondReply);
      await air.until(answered);
      await assert.rejects(air.until(unanswered), { code: "timeout" });
    });
  }

  it("rejects with the status and its name", async () => {
    const { air, config, reply } = setUp();
    const call = config.modelPublicationSet(PEER, sig, publication).catch((error) => error);
    await air.run({ seconds: 1 });
    await reply("8019 03 0112 0000 0000 000000 0010");
    const error = await air.until(call);
    assert.ok(error instanceof StatusError && error instanceof MeshError);
    assert.deepEqual(
      { ...error },
      {
        code: "refused",
        address: PEER,
        status: Status.InvalidAppKeyIndex,
        statusName: "InvalidAppKeyIndex",
      },
    );
    assert.equal(
      String(error),
      "StatusError: Node 0x1201 refused the request: InvalidAppKeyIndex (0x03)",
    );
  });

  it("rejects a status that it does not know, and a composition that is cut short", async () => {
    const { air, config, reply } = setUp();
    const calls = Promise.all([
      assert.rejects(config.netKeyDelete(PEER, 1), { status: 0x7e, statusName: undefined }),
      assert.rejects(config.compositionDataGet(PEER), { code: "refused", message: /cut short/ }),
    ]);
    await reply("8044 7e 0100");
    await reply(`02 00 ${sample.data.slice(0, -2)}`);
    await air.until(calls);
  });

  it("names the cause when it is called wrongly, and sends nothing", async () => {
    const { air, config, requests } = setUp();
    for (const [call, message] of [
      [() => config.beaconGet(0xc000), /node's address/],
      [() => config.defaultTtlSet(PEER, 1), /ttl must be 0 or from 2 to 127, not 1/],
      [() => config.netKeyAdd(PEER, 0x1000, key), /netKeyIndex/],
      [() => config.appKeyAdd(PEER, 0, 0, key.slice(1)), /appKey must be .* 16 octets$/],
      [() => config.keyRefreshPhaseSet(PEER, 0, 1), /transition/],
      [() => config.modelAppBind(PEER, { elementAddress: 0, id: 0 }, 0), /elementAddress/],
      [() => config.modelAppBind(PEER, {}, 0), /id must/],
      [() => config.modelSubscriptionAdd(PEER, sig, 0xffff), /address/],
      [() => config.modelSubscriptionAdd(PEER, sig, label.slice(1)), /label/],
      [
        () => config.modelPublicationSet(PEER, sig, { ...publication, destination: 0xb529 }),
        /not virtual/,
      ],
      [() => config.heartbeatPublicationSet(PEER, { ...heartbeats, countLog: 0x12 }), /countLog/],
    ]) {
      await assert.rejects(call(), { code: "invalid-argument", message });
    }
    await assert.rejects(air.until(config.beaconGet(9)), { code: "no-key", message: /0x0009/ });
    await air.run({ seconds: 1 });
    assert.deepEqual(requests, []);
  });

  it("never throws, whatever a reply to an open request holds", async () => {
    const air = new Air({ seed: 1 });
    const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
    const cases = fc.tuple(
      fc.constantFrom(...CALLS),
      changes,
      fc.constantFrom(0, 0, 0, -2, -1, 1, 2),
    );
    // A node without a server plays its own peer, which spares the air.
    const self = join(
      air.add((board) =>
        createBareNode(board.platform, { product, elements: [[new ConfigurationClient()]] }),
      ),
      PEER,
    );
    const [client] = self.node.elements[0].models;
    const outcomes = new Set();
    for (const [[method, parameters, , response], edits, growth] of fc.sample(cases, {
      seed: 1,
      numRuns: 1500,
    })) {
      const octets = [...fromHex(response)];
      for (const [at, octet] of edits) octets[2 + (at % octets.length)] = octet;
      const payload = Uint8Array.from(
        { length: Math.max(2, octets.length + growth) },
        (_, at) => octets[at] ?? 0,
      );
      const call = client[method](PEER, ...parameters, { timeoutMs: 10 });
      self.node.send(PEER, payload, { appKeyIndex: LOCAL_DEVICE_KEY });
      outcomes.add(
        await air.until(
          call.then(
            () => "resolved",
            (error) => error.code,
          ),
        ),
      );
    }
    assert.deepEqual([...outcomes].sort(), ["refused", "resolved", "timeout"]);
    assert.deepEqual(self.errors, []);
  });
});
