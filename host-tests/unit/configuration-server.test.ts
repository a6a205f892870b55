// Raw bytes to a real Configuration Server, and the raw bytes of its replies. The payloads follow
// the tables of Mesh Protocol 4.3.2, with a space between fields.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import {
  ConfigurationServer,
  createBareNode,
  createNode,
  defineModel,
  FeatureBit,
  GenericOnOffServer,
  LOCAL_DEVICE_KEY,
  Model,
  relay,
  REMOTE_DEVICE_KEY,
} from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { addNode, deviceKeyOf, filled, fromHex, join, product, toHex } from "../support/network.ts";

const KEY = toHex(filled(0x11));
const OTHER_KEY = toHex(filled(0x22));
/** The label of Mesh Protocol 8.3.22, whose virtual address is 0xb529. */
const LABEL = "0073e7e4d8b9440faf8415df4c56c0e1";
/** The first element has Generic OnOff. The second, 0x1202, has a vendor model of the same id. */
const ADDRESS = 0x1201;
const ON_OFF = "0010";
const VENDOR = "3601 0010";
const NO_PUBLICATION = "0000 0000 00 00 00";

const plainModel = (id, more = {}) => new Model(defineModel({ id, handlers: [], ...more }));
const compact = (hex) => hex.replaceAll(" ", "");
/** A feature that is no more than its bit in the composition. */
const featureBit = (bit) => ({ attach: (core) => (core.features.report(bit, false), {}) });

const lamp = (options) => (board) =>
  createNode(board.platform, {
    product,
    features: [relay()],
    elements: [
      [new GenericOnOffServer()],
      [plainModel(0x1000, { companyId: 0x0136, publishes: true })],
    ],
    ...options,
  });

/** The server has NetKey 0 and AppKey 0, which is bound to all its models. */
function setUp(options = {}, app = lamp(options)) {
  const air = new Air({ seed: 1, collisions: false });
  const client = addNode(air, 1);
  const server = join(air.add(app), ADDRESS);
  client.node.deviceKeys.add(ADDRESS, deviceKeyOf(ADDRESS), 2);

  /** Gives the reply, or undefined if there is none. */
  async function send(request, { to = ADDRESS, ...keys } = {}) {
    const { inbox, node } = client;
    inbox.length = 0;
    node.send(to, fromHex(request), { appKeyIndex: REMOTE_DEVICE_KEY, ...keys });
    const limit = air.now + 4000;
    await air.until(() => inbox.length > 0 || air.now > limit, { seconds: 60 });
    return inbox[0] && toHex(inbox[0].payload);
  }
  /** Each step is a request and its reply, or a request alone, which must be ignored. */
  async function play(...steps) {
    for (const [request, reply] of steps) {
      assert.equal(await send(request), reply && compact(reply), `The reply to ${request}`);
    }
  }
  return { air, client, server, send, play };
}

function exchanges(name, steps, options) {
  it(name, async () => {
    const { server, play } = setUp(options);
    await play(...steps);
    assert.deepEqual(server.errors, []);
  });
}

/** A Get for every state that a node has. */
const GETS = [
  "8009",
  "800c",
  "8023",
  "8026",
  "8042",
  "8001 0000",
  "8015 0000",
  "8038",
  "803a",
].concat(["804b", "8018", "8029"].map((opcode) => `${opcode} 0112 ${ON_OFF}`));

describe("Configuration Server", () => {
  describe("states of the node", () => {
    exchanges("gets and sets the beacon, the TTL and the network transmit state", [
      ["8009", "800b 01"],
      ["800a 00", "800b 00"],
      ["8009", "800b 00"],
      ["800c", "800e 07"],
      ["800d 7f", "800e 7f"],
      ["800d 00", "800e 00"],
      ["800c", "800e 00"],
      ["8023", "8025 0a"],
      ["8024 1c", "8025 1c"],
      ["8023", "8025 1c"],
    ]);

    it("has a transmit count in the low bits, and the steps in the high ones", async () => {
      const { server, play } = setUp();
      await play(["8024 1c", "8025 1c"], ["8026", "8028 01 0a"], ["8027 00 f9", "8028 00 f9"]);
      assert.deepEqual(server.node.networkTransmit, { count: 4, intervalSteps: 3 });
      assert.deepEqual(server.node.relay.retransmit, { count: 1, intervalSteps: 31 });
      assert.equal(server.node.relay.enabled, false);
    });

    exchanges(
      "says which features it lacks",
      [
        ["8026", "8028 02 00"],
        ["8027 01 0a", "8028 02 00"],
        ["8012", "8014 02"],
        ["8013 01", "8014 02"],
        ["800f", "8011 02"],
        ["8010 01", "8011 02"],
        ["8046 0000", "8048 00 0000 02"],
        ["8047 0000 01", "8048 00 0000 02"],
        ["802d 3412", "802e 3412 000000"],
      ],
      { features: [] },
    );

    exchanges("refuses Node Identity for an unknown subnet (table 4.319)", [
      ["8046 2301", "8048 04 2301 00"],
      ["8047 2301 01", "8048 04 2301 01"],
    ]);

    it("gives the specification's sample of page 0, and page 1 for any higher number", async () => {
      const vectors = new URL("../vectors/composition.json", import.meta.url);
      const { data } = JSON.parse(readFileSync(vectors, "utf8")).compositionData[0];
      const { play } = setUp({}, (board) =>
        createBareNode(board.platform, {
          product: { companyId: 0x000c, productId: 0x001a, version: 1 },
          capacities: { replayEntries: 8 },
          features: [relay(), featureBit(FeatureBit.Proxy)],
          elements: [
            {
              location: 0x0100,
              models: [
                plainModel(0x002a, { companyId: 0x003f }),
                new ConfigurationServer(),
                ...[0x8000, 0x0001, 0x1000, 0x1003].map((id) => plainModel(id)),
              ],
            },
          ],
        }),
      );
      await play(["8008 00", `02 00 ${data}`], ["8008 ff", "02 01 0501 000000000000"]);
    });

    it("leaves out the elements that do not fit a message", async () => {
      // The header and the first element take 18 octets, so 60 more of 6 fill the 378 exactly.
      const others = Array.from({ length: 70 }, () => [plainModel(0x1000)]);
      const { send } = setUp({ elements: [[], ...others] });
      const header = "02 00 ffff 0100 0100 2000 0100 0000 02 00 0000 0200";
      assert.equal(await send("8008 00"), compact(header + "0000 01 00 0010".repeat(60)));
    });
  });

  describe("keys", () => {
    exchanges("adds, lists and deletes NetKeys, and takes repeats", [
      ["8042", "8043 0000"],
      [`8040 5604 ${KEY}`, "8044 00 5604"],
      [`8040 5604 ${KEY}`, "8044 00 5604"],
      ["8042", "8043 006045"],
      [`8040 ff0f ${OTHER_KEY}`, "8044 00 ff0f"],
      ["8042", "8043 006045 ff0f"],
      ["8041 5604", "8044 00 5604"],
      ["8041 5604", "8044 00 5604"],
      ["8042", "8043 00f0ff"],
    ]);

    exchanges("ignores the reserved bits of a key index", [
      [`8040 56f4 ${KEY}`, "8044 00 5604"],
      [`803d 0112 00f0 ${ON_OFF}`, `803e 00 0112 0000 ${ON_OFF}`],
    ]);

    exchanges(
      "has the NetKey errors of table 4.316",
      [
        ["8041 0000", "8044 0c 0000"],
        [`8040 0000 ${KEY}`, "8044 06 0000"],
        [`8045 0100 ${KEY}`, "8044 04 0100"],
        [`8040 0100 ${KEY}`, "8044 00 0100"],
        [`8040 0200 ${OTHER_KEY}`, "8044 05 0200"],
        // No longer the last key, but still the one that secures the request.
        ["8041 0000", "8044 0c 0000"],
        [`8045 0100 ${OTHER_KEY}`, "8044 00 0100"],
        [`8045 0100 ${toHex(filled(0x33))}`, "8044 0b 0100"],
        ["8042", "8043 001000"],
      ],
      { capacities: { subnets: 2 } },
    );

    it("deletes the primary NetKey when asked over another subnet", async () => {
      const { client, server, send } = setUp();
      for (const { node } of [client, server]) node.subnets.add(1, fromHex(KEY));
      assert.equal(await send("8041 0000", { netKeyIndex: 1 }), "8044000000");
      assert.deepEqual(server.node.subnets.list(), [1]);
    });

    exchanges("adds, lists and deletes AppKeys, as in the samples 8.3.6 and 8.3.16", [
      [`8040 5604 ${KEY}`, "8044 00 5604"],
      ["8001 5604", "8002 00 5604"],
      ["00 563412 63964771734fbd76e3b40519d1d94a48", "8003 00 563412"],
      ["00 563412 63964771734fbd76e3b40519d1d94a48", "8003 00 563412"],
      ["8001 5604", "8002 00 5604 2301"],
      [`00 56c4ab ${KEY}`, "8003 00 56c4ab"],
      ["8001 5604", "8002 00 5604 23c1ab"],
      ["8000 563412", "8003 00 563412"],
      ["8000 563412", "8003 00 563412"],
      ["8001 5604", "8002 00 5604 bc0a"],
      ["8001 0000", "8002 00 0000 0000"],
    ]);

    exchanges(
      "has the AppKey errors of table 4.317",
      [
        [`00 000000 ${KEY}`, "8003 06 000000"],
        [`00 011000 ${KEY}`, "8003 04 011000"],
        [`01 001000 ${KEY}`, "8003 03 001000"],
        [`01 010000 ${KEY}`, "8003 04 010000"],
        ["8000 010000", "8003 04 010000"],
        ["8001 0100", "8002 04 0100"],
        [`01 000000 ${KEY}`, "8003 0b 000000"],
        [`8040 0100 ${KEY}`, "8044 00 0100"],
        [`01 010000 ${KEY}`, "8003 0b 010000"],
        [`8045 0100 ${OTHER_KEY}`, "8044 00 0100"],
        [`01 010000 ${KEY}`, "8003 11 010000"],
        [`00 001000 ${KEY}`, "8003 00 001000"],
        [`00 011000 ${KEY}`, "8003 04 011000"],
        [`00 002000 ${KEY}`, "8003 05 002000"],
      ],
      { capacities: { appKeys: 2 } },
    );

    exchanges("makes the transitions of table 4.31, and no other", [
      [`8040 0100 ${KEY}`, "8044 00 0100"],
      [`00 011000 ${KEY}`, "8003 00 011000"],
      ["8015 0100", "8017 00 0100 00"],
      ["8016 0100 03", "8017 00 0100 00"],
      ["8016 0100 02"],
      [`8045 0100 ${OTHER_KEY}`, "8044 00 0100"],
      [`8045 0100 ${OTHER_KEY}`, "8044 00 0100"],
      [`01 011000 ${OTHER_KEY}`, "8003 00 011000"],
      [`01 011000 ${OTHER_KEY}`, "8003 00 011000"],
      ["8015 0100", "8017 00 0100 01"],
      ["8016 0100 02", "8017 00 0100 02"],
      ["8016 0100 02", "8017 00 0100 02"],
      ["8016 0100 03", "8017 00 0100 00"],
      [`8045 0100 ${KEY}`, "8044 00 0100"],
      ["8016 0100 03", "8017 00 0100 00"],
    ]);

    it("reports no error if the app resets the node on hearing of a new phase", async () => {
      const { server, play } = setUp();
      await play([`8045 0000 ${KEY}`, "8044 00 0000"]);
      server.node.subnets.onChange.listen(() => server.node.reset());
      await play(["8016 0000 02"]);
      assert.deepEqual(server.errors, []);
    });

    exchanges("refuses a phase for an unknown subnet (table 4.320)", [
      ["8015 0100", "8017 04 0100 00"],
      ["8016 0100 02", "8017 04 0100 00"],
    ]);

    for (const [name, deletion, heartbeat] of [
      ["an AppKey", ["8000 011000", "8003 00 011000"], "01c0 00 00 05 0100 0100"],
      ["a NetKey", ["8041 0100", "8044 00 0100"], "0000 00 00 00 0000 0000"],
    ]) {
      exchanges(`undoes what depends on ${name} that is deleted`, [
        [`8040 0100 ${KEY}`, "8044 00 0100"],
        [`00 011000 ${KEY}`, "8003 00 011000"],
        [`803d 0112 0100 ${ON_OFF}`, `803e 00 0112 0100 ${ON_OFF}`],
        [`03 0112 01c0 0100 05 00 00 ${ON_OFF}`, `8019 00 0112 01c0 0100 05 00 00 ${ON_OFF}`],
        ["8039 01c0 00 00 05 0100 0100", "06 00 01c0 00 00 05 0100 0100"],
        deletion,
        [`804b 0112 ${ON_OFF}`, `804c 00 0112 ${ON_OFF} 0000`],
        [`8018 0112 ${ON_OFF}`, `8019 00 0112 ${NO_PUBLICATION} ${ON_OFF}`],
        ["8038", `06 00 ${heartbeat}`],
      ]);
    }
  });

  for (const [kind, element, model, appGet, appList, subscriptionGet, subscriptionList] of [
    ["a SIG model", "0112", ON_OFF, "804b", "804c", "8029", "802a"],
    ["a vendor model", "0212", VENDOR, "804d", "804e", "802b", "802c"],
  ]) {
    describe(`states of ${kind}`, () => {
      const subscriptions = (list) => [
        `${subscriptionGet} ${element} ${model}`,
        `${subscriptionList} 00 ${element} ${model} ${list}`,
      ];
      const subscribe = (opcode, value, address = value, status = "00") => [
        `${opcode} ${element} ${value} ${model}`,
        `801f ${status} ${element} ${address} ${model}`,
      ];
      const bind = (opcode, index, status = "00") => [
        `${opcode} ${element} ${index} ${model}`,
        `803e ${status} ${element} ${index} ${model}`,
      ];
      const published = (state, status = "00") => `8019 ${status} ${element} ${state} ${model}`;

      exchanges("binds, lists and unbinds, and takes repeats", [
        [`00 003012 ${KEY}`, "8003 00 003012"],
        bind("803d", "2301"),
        bind("803d", "2301"),
        [`${appGet} ${element} ${model}`, `${appList} 00 ${element} ${model} 003012`],
        bind("803f", "0000"),
        bind("803f", "0000"),
        [`${appGet} ${element} ${model}`, `${appList} 00 ${element} ${model} 2301`],
      ]);

      exchanges("sets a publication to a group, a label and nothing", [
        [`8018 ${element} ${model}`, published(NO_PUBLICATION)],
        [`03 ${element} 01c0 00e0 ff c5 1a ${model}`, published("01c0 0000 ff c5 1a")],
        [`8018 ${element} ${model}`, published("01c0 0000 ff c5 1a")],
        [`801a ${element} ${LABEL} 0000 7f 00 00 ${model}`, published("29b5 0000 7f 00 00")],
        [`8018 ${element} ${model}`, published("29b5 0000 7f 00 00")],
        [`03 ${element} 0000 2311 05 c5 1a ${model}`, published(NO_PUBLICATION)],
        [`8018 ${element} ${model}`, published(NO_PUBLICATION)],
        [`03 ${element} 0000 2311 80 c5 1a ${model}`, published(NO_PUBLICATION)],
      ]);

      exchanges("disables a publication whose key is unbound", [
        [`03 ${element} 01c0 0000 05 00 00 ${model}`, published("01c0 0000 05 00 00")],
        bind("803f", "0000"),
        [`8018 ${element} ${model}`, published(NO_PUBLICATION)],
      ]);

      exchanges("changes the subscription list, and takes repeats", [
        subscriptions(""),
        subscribe("801b", "01c0"),
        subscribe("801b", "01c0"),
        subscribe("8020", LABEL, "29b5"),
        subscribe("8020", LABEL, "29b5"),
        subscribe("801b", "feff"),
        subscriptions("01c0 29b5 feff"),
        subscribe("801c", "01c0"),
        subscribe("801c", "01c0"),
        subscribe("8021", LABEL, "29b5"),
        subscribe("8021", LABEL, "29b5"),
        subscriptions("feff"),
        subscribe("8022", LABEL, "29b5"),
        subscriptions("29b5"),
        subscribe("801e", "02c0"),
        subscriptions("02c0"),
        subscribe("801d", "", "0000"),
        subscriptions(""),
      ]);

      exchanges("refuses a publication in the order of table 4.313, and keeps the old one", [
        [`00 001000 ${KEY}`, "8003 00 001000"],
        [`03 ${element} 01c0 0000 05 00 00 ${model}`, published("01c0 0000 05 00 00")],
        [`03 ${element} 02c0 0200 05 00 00 ${model}`, published(NO_PUBLICATION, "03")],
        [`03 ${element} 02c0 0100 05 00 00 ${model}`, published(NO_PUBLICATION, "03")],
        [`03 ${element} 02c0 0110 05 00 00 ${model}`, published(NO_PUBLICATION, "03")],
        [`03 ${element} 02c0 0010 05 00 00 ${model}`, published(NO_PUBLICATION, "0a")],
        [`801a ${element} ${LABEL} 0010 05 00 00 ${model}`, published(NO_PUBLICATION, "0a")],
        [`8018 ${element} ${model}`, published("01c0 0000 05 00 00")],
      ]);

      exchanges(
        "takes friendship credentials on a Low Power node",
        [[`03 ${element} 02c0 0010 05 00 00 ${model}`, published("02c0 0010 05 00 00")]],
        { features: [featureBit(FeatureBit.LowPower)] },
      );

      exchanges(
        "refuses an unknown key, and more than its lists hold (tables 4.315, 4.318)",
        [
          bind("803d", "0100", "03"),
          bind("803f", "0100", "03"),
          [`00 001000 ${KEY}`, "8003 00 001000"],
          bind("803d", "0100", "05"),
          subscribe("801b", "01c0"),
          subscribe("801b", "02c0", "02c0", "05"),
          subscribe("8020", LABEL, "29b5", "05"),
          subscribe("801e", "02c0"),
        ],
        { capacities: { bindings: 1, subscriptions: 1 } },
      );

      for (const [name, at, status] of [
        ["an address below its own", "0012", "01"],
        ["an address above its own", "0312", "01"],
        ["an element without that model", element === "0112" ? "0212" : "0112", "02"],
      ]) {
        exchanges(`refuses every request for ${name}`, [
          ...["803d", "803f"].map((opcode) => [
            `${opcode} ${at} 0000 ${model}`,
            `803e ${status} ${at} 0000 ${model}`,
          ]),
          [`${appGet} ${at} ${model}`, `${appList} ${status} ${at} ${model}`],
          ...publicationRefusals(at, model, status),
          ...subscriptionRefusals(at, model, status),
          [`${subscriptionGet} ${at} ${model}`, `${subscriptionList} ${status} ${at} ${model}`],
        ]);
      }
    });
  }

  exchanges("neither publishes, subscribes nor binds for itself", [
    ...publicationRefusals("0112", "0000", "07"),
    ...subscriptionRefusals("0112", "0000", "08"),
    ["8029 0112 0000", "802a 08 0112 0000"],
    ["803d 0112 0000 0000", "803e 0d 0112 0000 0000"],
  ]);

  it("reads the period and the retransmissions from their bits", async () => {
    const { server, send } = setUp();
    await send(`03 0112 01c0 0000 09 c5 1a ${ON_OFF}`);
    assert.deepEqual(server.node.elements[0].models[2].publication.get(), {
      destination: 0xc001,
      appKeyIndex: 0,
      friendshipCredentials: false,
      ttl: 9,
      periodSteps: 5,
      periodResolution: 3,
      retransmitCount: 2,
      retransmitIntervalSteps: 3,
    });
  });

  describe("heartbeats", () => {
    it("maps CountLog to a count and back (table 4.323)", async () => {
      const { server, play } = setUp();
      await play(["8038", "06 00 0000 00 00 00 0000 0000"]);
      for (const [log, count] of Object.entries({
        "00": 0,
        "01": 1,
        "02": 2,
        10: 0x8000,
        11: 0xfffe,
        ff: 0xffff,
      })) {
        const state = `01c0 ${log} 00 7f 0500 0000`;
        await play([`8039 ${state}`, `06 00 ${state}`], ["8038", `06 00 ${state}`]);
        assert.equal(server.node.heartbeatPublication.get().count, count);
      }
    });

    it("rounds the heartbeats that remain up, as in the example of 4.2.18.2", async () => {
      const { server, play } = setUp();
      const publication = server.node.heartbeatPublication;
      publication.set({ ...publication.get(), destination: 1, count: 0x0579 });
      await play(["8038", "06 00 0100 0c 00 00 0000 0000"]);
    });

    exchanges("drops reserved features, refuses an unknown subnet, and can be disabled", [
      ["8039 01c0 ff 11 05 ffff 0000", "06 00 01c0 ff 11 05 0f00 0000"],
      ["8039 02c0 03 04 06 0100 0100", "06 04 02c0 03 04 06 0100 0100"],
      ["8038", "06 00 01c0 ff 11 05 0f00 0000"],
      ["8039 0000 03 04 06 0100 0000", "06 00 0000 00 04 00 0000 0000"],
      ["8038", "06 00 0000 00 00 00 0000 0000"],
    ]);

    for (const cancellation of ["0000 0112 05", "0100 0000 05", "0100 0112 00"]) {
      it(`counts heartbeats, and tells the result once when ${cancellation} ends that`, async () => {
        const { air, client, play } = setUp();
        await play(
          ["803a", "803c 00 0000 0000 00 00 00 00"],
          ["803b 0100 0112 11", "803c 00 0100 0112 11 00 7f 00"],
        );
        const publication = client.node.heartbeatPublication;
        publication.set({ ...publication.get(), destination: ADDRESS, count: 7, periodLog: 1 });
        await air.run({ seconds: 10 });
        await play(
          ["803a", "803c 00 0100 0112 10 03 01 01"],
          [`803b ${cancellation}`, "803c 00 0000 0000 00 03 01 01"],
          ["803a", "803c 00 0000 0000 00 00 00 00"],
        );
      });
    }

    it("keeps the addresses of a subscription whose period is over", async () => {
      const { air, play } = setUp();
      await play(["803b 0100 01c0 02", "803c 00 0100 01c0 02 00 7f 00"]);
      await air.run({ seconds: 2 });
      await play(["803a", "803c 00 0100 01c0 00 00 7f 00"]);
    });
  });

  describe("bad requests", () => {
    const PROHIBITED = [
      ...["800a 02", "800d 01", "800d 80", "800d ff", "8027 02 00", "8013 02", "8010 02"],
      ...["8047 0000 02", "802d 0000", "802d 00c0", "8016 0000 00", "8016 0000 01", "8016 0000 04"],
      ...["0000", "0080", "01c0"].flatMap((element) => [
        ...["8018", "801d", "8029", "804b"].map((opcode) => `${opcode} ${element} ${ON_OFF}`),
        ...["802b", "804d"].map((opcode) => `${opcode} ${element} ${VENDOR}`),
        ...["803d", "803f"].map((opcode) => `${opcode} ${element} 0000 ${ON_OFF}`),
        `801b ${element} 01c0 ${ON_OFF}`,
        `8020 ${element} ${LABEL} ${ON_OFF}`,
        `03 ${element} 01c0 0000 05 00 00 ${ON_OFF}`,
      ]),
      ...["0080 0000 05", "ffbf 0000 05", "01c0 0000 80", "01c0 0000 fe"].map(
        (fields) => `03 0112 ${fields} 00 00 ${ON_OFF}`,
      ),
      ...["801b", "801c", "801e"].flatMap((opcode) =>
        ["0000", "0100", "29b5", "ffff"].map((address) => `${opcode} 0112 ${address} ${ON_OFF}`),
      ),
      ...["0080 01 01 05", "01c0 12 01 05", "01c0 fe 01 05", "01c0 01 12 05", "01c0 01 01 80"].map(
        (fields) => `8039 ${fields} 0000 0000`,
      ),
      ...["0080 0112 01", "01c0 0112 01", "0100 0080 01", "0100 0212 01", "0100 0112 12"].map(
        (fields) => `803b ${fields}`,
      ),
    ];
    const WELL_FORMED = [
      ...GETS,
      ...["8008 00", "800a 00", "800d 05", "8024 00", "8027 00 00", "8012", "8013 00", "800f"],
      ...["8010 00", "8046 0000", "8047 0000 00", "802d 0100", "8049", "8016 0000 03", "8041 0100"],
      ...[`8040 0100 ${KEY}`, `8045 0000 ${KEY}`, `00 001000 ${KEY}`, `01 000000 ${KEY}`],
      ...["8000 000000", "8039 01c0 01 01 05 0000 0000", "803b 0100 0112 05"],
      ...["801b", "801c", "801e"].map((opcode) => `${opcode} 0112 01c0 ${ON_OFF}`),
      ...["8020", "8021", "8022"].map((opcode) => `${opcode} 0112 ${LABEL} ${ON_OFF}`),
      ...["803d", "803f"].map((opcode) => `${opcode} 0112 0000 ${ON_OFF}`),
      ...["801d", "802b", "804d"].map((opcode) => `${opcode} 0212 ${VENDOR}`),
      `03 0112 01c0 0000 05 00 00 ${ON_OFF}`,
      `801a 0112 ${LABEL} 0000 05 00 00 ${ON_OFF}`,
    ];

    async function assertIgnored(requests) {
      const { server, send, play } = setUp();
      const states = async () => {
        const replies = [];
        for (const request of GETS) replies.push(await send(request));
        return replies;
      };
      const before = await states();
      await play(...requests.map((request) => [request]));
      assert.equal(server.node.counters.malformed, requests.length);
      assert.deepEqual(await states(), before);
      assert.deepEqual(server.errors, []);
    }

    it("ignores and counts prohibited values", () => assertIgnored(PROHIBITED));

    it("ignores and counts each request with an octet too many or too few", () =>
      assertIgnored([
        ...WELL_FORMED.map((request) => `${request} 00`),
        ...WELL_FORMED.filter((request) => request.includes(" ")).map((request) =>
          request.slice(0, -2),
        ),
        `8029 0212 ${VENDOR}`,
        `804d 0112 ${ON_OFF}`,
      ]));

    it("answers only its own device key, on its primary element", async () => {
      const { server, send } = setUp();
      server.node.deviceKeys.add(1, deviceKeyOf(1));
      assert.equal(await send("800d 05", { appKeyIndex: 0 }), undefined);
      assert.equal(await send("800d 05", { appKeyIndex: LOCAL_DEVICE_KEY }), undefined);
      assert.equal(await send("800d 05", { to: ADDRESS + 1 }), undefined);
      assert.equal(server.node.counters.unhandled, 3);
      assert.equal(server.node.defaultTtl, 7);
    });

    it("never throws, and stores only what it can load, whatever follows an opcode", async () => {
      const { air, server } = setUp();
      // Changed requests get past the codec, which random octets seldom do.
      const changed = fc
        .tuple(
          fc.constantFrom(...WELL_FORMED.filter((request) => request !== "8049")),
          fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 1, 2, 3, 0x11, 0x80, 0xc0, 0xff)), {
            maxLength: 3,
          }),
        )
        .map(([request, changes]) => {
          const payload = fromHex(request);
          for (const [at, octet] of changes) payload[2 + (at % payload.length)] = octet;
          return payload;
        });
      const opcodes = Array.from({ length: 0x4f }, (_, low) => [0x80, low])
        .filter(([, low]) => low !== 0x49)
        .concat([[0], [1], [2], [3], [4], [5], [6]]);
      const random = fc
        .tuple(fc.constantFrom(...opcodes), fc.uint8Array({ maxLength: 32 }))
        .map(([opcode, parameters]) => Uint8Array.of(...opcode, ...parameters));
      let messages = 0;
      server.node.onMessage.listen(() => messages++);
      const payloads = fc.sample(fc.oneof(changed, random), { seed: 1, numRuns: 4000 });
      for (const payload of payloads) {
        server.node.send(ADDRESS, payload, { appKeyIndex: LOCAL_DEVICE_KEY });
        await air.run({ ms: 60 });
        assert.deepEqual(server.errors, [], toHex(payload));
      }
      assert.ok(messages - payloads.length > 1000, "Many of them are answered");
      server.restart();
      assert.equal(server.node.address, ADDRESS);
    });
  });

  describe("storage", () => {
    const onOff = (opcode, fields) => `${opcode} 0112 ${fields} ${ON_OFF}`;
    const publications = onOff("8018", "");
    const bindings = onOff("804b", "");
    const subscriptions = onOff("8029", "");
    /** A request, its reply while the flash fails, and the Get that shows the change. */
    const CHANGES = [
      ["800a 00", "800b 01", "8009"],
      ["800d 05", "800e 07", "800c"],
      ["8024 01", "8025 0a", "8023"],
      ["8027 00 11", "8028 01 0a", "8026"],
      [`8040 0100 ${KEY}`, "8044 09 0100", "8042"],
      [`00 011000 ${KEY}`, "8003 09 011000", "8001 0100"],
      [`8045 0100 ${OTHER_KEY}`, "8044 09 0100", "8015 0100"],
      [`01 011000 ${OTHER_KEY}`, "8003 09 011000"],
      ["8016 0100 02", "8017 09 0100 00", "8015 0100"],
      ["8016 0100 03", "8017 09 0100 00", "8015 0100"],
      [onOff("803d", "0100"), onOff("803e 09", "0100"), bindings],
      [onOff("803f", "0100"), onOff("803e 09", "0100"), bindings],
      [onOff("03", "01c0 0000 05 c1 11"), onOff("8019 09", NO_PUBLICATION), publications],
      [onOff("801a", `${LABEL} 0000 05 00 00`), onOff("8019 09", NO_PUBLICATION), publications],
      [onOff("03", NO_PUBLICATION), onOff("8019 09", NO_PUBLICATION), publications],
      [onOff("801b", "01c0"), onOff("801f 09", "01c0"), subscriptions],
      [onOff("8020", LABEL), onOff("801f 09", "29b5"), subscriptions],
      [onOff("801c", "01c0"), onOff("801f 09", "01c0"), subscriptions],
      [onOff("8021", LABEL), onOff("801f 09", "29b5"), subscriptions],
      [onOff("801e", "02c0"), onOff("801f 09", "02c0"), subscriptions],
      [onOff("8022", LABEL), onOff("801f 09", "29b5"), subscriptions],
      [onOff("801d", ""), onOff("801f 09", "0000"), subscriptions],
      ["8039 01c0 ff 11 05 0100 0000", "06 09 01c0 ff 11 05 0100 0000", "8038"],
      ["8000 011000", "8003 09 011000", "8001 0100"],
      ["8041 0100", "8044 09 0100", "8042"],
    ];

    it("has stored each change when its reply is first heard", async () => {
      const { server, send } = setUp();
      for (const [request, , get] of CHANGES) {
        const before = get && (await send(get));
        const reply = await send(request);
        server.restart();
        if (get === undefined) {
          // No message shows a key, but only the stored one cannot be replaced.
          assert.equal(await send(`01 011000 ${toHex(filled(0x33))}`), "80030b011000");
          continue;
        }
        const restored = await send(get);
        assert.notEqual(restored, before, request);
        // Every Set is idempotent, so its repeat must find nothing left to change.
        assert.equal(await send(request), reply);
        assert.equal(await send(get), restored, request);
      }
    });

    it("changes nothing while the flash fails, and says so where a reply can", async () => {
      const { server, send, play } = setUp();
      for (const [request, refusal, get = "8042"] of CHANGES) {
        const before = await send(get);
        server.flash.failing = (name) => name !== "seq";
        await play([request, refusal], [get, before]);
        assert.equal(server.errors.splice(0)[0].code, "storage");
        server.flash.failing = false;
        assert.notEqual(await send(request), compact(refusal));
      }
    });
  });

  describe("Node Reset", () => {
    it("replies, and then leaves the network", async () => {
      const { air, server, play } = setUp();
      await play(["8049", "804a"]);
      await air.run({ seconds: 1 });
      assert.equal(server.node.isProvisioned, false);
      assert.deepEqual(server.flash.names(), []);
    });

    it("resets although the reply cannot be sent", async () => {
      const { server, play } = setUp();
      server.refusesAdvertising = true;
      await play(["8049"]);
      assert.equal(server.node.isProvisioned, false);
    });

    it("does not reset a node that has been reset and provisioned meanwhile", async () => {
      const { air, client, server } = setUp();
      let hasArrived = false;
      server.node.onMessage.listen(() => (hasArrived = true));
      client.node.send(ADDRESS, fromHex("8049"), { appKeyIndex: REMOTE_DEVICE_KEY });
      await air.until(() => hasArrived);
      server.node.reset();
      join(server, 0x20);
      await air.run({ seconds: 1 });
      assert.equal(server.node.address, 0x20);
    });
  });
});

function publicationRefusals(element, model, status) {
  return [
    `8018 ${element} ${model}`,
    `03 ${element} 01c0 0000 05 41 11 ${model}`,
    `801a ${element} ${LABEL} 0000 05 41 11 ${model}`,
  ].map((request) => [request, `8019 ${status} ${element} ${NO_PUBLICATION} ${model}`]);
}

function subscriptionRefusals(element, model, status) {
  return [
    ...["801b", "801c", "801e"].map((opcode) => [opcode, "01c0", "01c0"]),
    ...["8020", "8021", "8022"].map((opcode) => [opcode, LABEL, "29b5"]),
    ["801d", "", "0000"],
  ].map(([opcode, value, address]) => [
    `${opcode} ${element} ${value} ${model}`,
    `801f ${status} ${element} ${address} ${model}`,
  ]);
}
