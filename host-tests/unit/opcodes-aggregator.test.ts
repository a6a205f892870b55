// The payloads follow Mesh Protocol tables 4.275 to 4.278. An item's first octet is twice its length.

import assert from "node:assert/strict";
import {
  bytes,
  Cancellation,
  ClientModel,
  ConfigurationClient,
  defineModel,
  expects,
  GenericOnOffClient,
  GenericOnOffServer,
  lowPower,
  message,
  Model,
  on,
  OpcodesAggregatorClient,
  OpcodesAggregatorServer,
  SarConfigurationClient,
  SarConfigurationServer,
  Status,
  u16,
} from "xs-mesh";
import { decodeWithoutKeys } from "../../host/decoder/access-messages.ts";
import { Air } from "../../host/simulator/index.ts";
import { addFriend, befriend } from "../support/friendship.ts";
import { addNode, deviceKeyOf, filled, fromHex, toHex } from "../support/network.ts";
import { pair, SERVER } from "../support/raw-exchange.ts";

/** Asks for a reply with so many octets after its opcode. */
const Fill = message(0x70, { length: u16, padding: bytes() });
const Filled = message(0x71, { data: bytes() });
const fillServer = defineModel({
  id: 0x7000,
  deviceKey: "server",
  handlers: [
    on(Fill, (server, { length }, context) =>
      server.reply(context, Filled, { data: filled(0xee, length) }),
    ),
  ],
});
const fillClient = defineModel({ id: 0x7001, deviceKey: "client", handlers: [expects(Filled)] });

const clients = () => ({
  aggregator: new OpcodesAggregatorClient(),
  config: new ConfigurationClient(),
  sar: new SarConfigurationClient(),
  onOff: new GenericOnOffClient(),
  filler: new ClientModel(fillClient),
});

/** The server has Generic OnOff on its second element, 0x1202. */
function setUp() {
  const aggregator = new OpcodesAggregatorServer();
  const onOff = new GenericOnOffServer();
  const result = pair({
    client: { models: clients },
    server: { elements: [[aggregator, new Model(fillServer)], [onOff]] },
  });
  const { client, air } = result;
  const fill = (length, padding = 0, options = {}) =>
    client.filler
      .request(SERVER, Fill, { length, padding: filled(0, padding) }, Filled, options)
      .then(({ data }) => data.length);
  const run = (calls, options) => air.until(client.aggregator.aggregate(SERVER, calls, options));
  /** How many items each sequence had that the server got. */
  const sequences = () =>
    result.server.inbox
      .filter(({ payload }) => payload[0] === 0x80 && payload[1] === 0x72)
      .map(({ payload }) => decodeWithoutKeys(payload, []).fields.items.length);
  return { ...result, onOff, fill, run, sequences };
}

describe("Opcodes Aggregator Server", () => {
  it("gives each reply in its place, and an empty item for an unacknowledged message", async () => {
    const { play, onOff } = setUp();
    await play(
      ["8072 0112 06 800d09 04 800c 04 8009", "8073 00 0112 06 800e09 06 800e09 06 800b01"],
      ["8072 0212 04 8201 08 82030101 04 8201", "8073 00 0212 06 820400 00 06 820401", 0],
    );
    assert.equal(onOff.on, true);
  });

  it("reads either length format, and writes the long one above 127 octets", async () => {
    await setUp().play([
      "8072 0112 0700 707e00 06 707f00",
      `8073 00 0112 fe 71${"ee".repeat(126)} 0101 71${"ee".repeat(127)}`,
    ]);
  });

  it("refuses an unknown element", async () => {
    await setUp().play(
      ["8072 0312 04 800c 04 800c", "8073 01 0312"],
      ["8072 0012 04 800c 04 800c", "8073 01 0012"],
    );
  });

  it("stops at a model that does not take the sequence's key", async () => {
    const { play, onOff } = setUp();
    await play(
      ["8072 0212 04 8201 04 8201", "8073 02 0212"],
      ["8072 0112 04 8004 04 800c", "8073 02 0112 06 800700", 0],
    );
    onOff.bindings.delete(0);
    await play(["8072 0212 04 8201 04 8201", "8073 02 0212", 0]);
  });

  it("stops at an opcode that the element lacks", async () => {
    await setUp().play(
      ["8072 0112 04 800c 04 8201 04 800c", "8073 03 0112 06 800e07"],
      ["8072 0112 04 800c 00", "8073 03 0112 06 800e07"],
      ["8072 0112 02 80 04 800c", "8073 03 0112"],
    );
  });

  it("stops at a message that is not understood, and carries out none after it", async () => {
    const { server, play } = setUp();
    await play(
      ["8072 0112 04 800c 06 800d01 06 800d09", "8073 04 0112 06 800e07"],
      ["8072 0112 04 800d 06 800d09", "8073 04 0112"],
      // Key Refresh has no transition 2 from phase 0.
      ["8072 0112 0a 8016000002 06 800d09", "8073 04 0112"],
      ["8072 0112 14 8072 0112 04 800c 04 800c 06 800d09", "8073 04 0112"],
    );
    assert.equal(server.node.defaultTtl, 7);
  });

  it("fills the status to its last octet, and stops after the message whose result does not fit", async () => {
    const { server, play } = setUp();
    await play([
      "8072 0112 06 707401 06 800d09 06 800d0a",
      `8073 05 0112 eb02 71${"ee".repeat(372)}`,
    ]);
    assert.equal(server.node.defaultTtl, 9);
  });

  it("ignores an item that is cut short, an element that is not unicast, and a key that is not bound", async () => {
    const { server, play } = setUp();
    server.node.elements[0].models.find(({ id }) => id === 0x0010).bindings.delete(0);
    await play(
      ["8072 0112 06 800d09 06 800c"],
      ["8072 00c0 04 800c 04 800c"],
      ["8072 0212 04 8201 04 8201", undefined, 0],
    );
    assert.equal(server.node.defaultTtl, 7);
  });

  it("lets the node reset after the status has left", async () => {
    const { server, play } = setUp();
    await play(["8072 0112 04 800c 04 8049", "8073 00 0112 06 800e07 04 804a"]);
    assert.equal(server.node.isProvisioned, false);
  });
});

describe("Opcodes Aggregator Client", () => {
  it("sends the specification's bytes, and ignores a status that is not for them", async () => {
    const { air, client, serve } = pair({ client: { models: clients } });
    const { aggregator, config } = client;
    const call = aggregator.aggregate(SERVER, () => [
      config.defaultTtlSet(SERVER, 9),
      config.beaconGet(SERVER),
    ]);
    await serve(
      "8072 0112 06 800d09 04 8009",
      "8073 00 0212 06 800e02 06 800b01",
      "8073 00 0112 06 800e03",
      "8073 00 0112 06 800b01 06 800e04",
      "8073 05 0112 06 800e05 06 800b01",
      "8073 00 0112 06 800e09 06 800b00",
    );
    assert.deepEqual(await air.until(call), [9, false]);
  });

  it("gives each call its own result or error", async () => {
    const { client, run } = setUp();
    const { config, sar } = client;
    let calls;
    const all = run(
      () =>
        (calls = [
          config.defaultTtlSet(SERVER, 9),
          config.modelAppBind(SERVER, { id: 0x1234 }, 0),
          config.defaultTtlSet(SERVER, 200),
          config.defaultTtlGet(0x0005),
          config.defaultTtlGet(SERVER),
          sar.receiverGet(SERVER),
          config.defaultTtlSet(SERVER, 10),
        ]),
    );
    await assert.rejects(all, { status: Status.InvalidModel });
    const outcomes = (await Promise.allSettled(calls)).map(
      ({ value, reason }) => value ?? reason.message,
    );
    [
      /^9$/,
      /InvalidModel/,
      /ttl must be/,
      /not to an element of 0x1201/,
      /^9$/,
      /WrongOpCode/,
      /WrongOpCode/,
    ].forEach((pattern, index) => assert.match(String(outcomes[index]), pattern));
  });

  it("starts a new sequence for another element or key, and lets clients hear their statuses", async () => {
    const { client, run, sequences } = setUp();
    const { config, onOff } = client;
    const heard = [];
    onOff.onStatus.listen(({ status, context }) => heard.push([status.on, context.source]));
    const results = await run(() => [
      config.defaultTtlGet(SERVER),
      config.beaconGet(SERVER),
      onOff.get(SERVER + 1),
      onOff.setUnacknowledged(SERVER + 1, { on: true }),
      onOff.get(SERVER + 1),
    ]);
    assert.deepEqual(results, [7, true, { on: false }, undefined, { on: true }]);
    assert.deepEqual(sequences(), [2, 3]);
    assert.deepEqual(heard, [
      [false, SERVER + 1],
      [true, SERVER + 1],
    ]);
  });

  it("sends a lone call as an ordinary message", async () => {
    const { client, run, sequences, onOff, air } = setUp();
    const results = await run(() => [
      client.config.defaultTtlGet(SERVER),
      client.onOff.setUnacknowledged(SERVER + 1, { on: true }),
    ]);
    await air.run({ ms: 100 });
    assert.deepEqual([results, sequences(), onOff.on], [[7, undefined], [], true]);
    assert.deepEqual(await run(() => []), []);
  });

  it("splits calls that do not fit one message, however many they are", async () => {
    const { run, fill, sequences } = setUp();
    const lengths = Array.from({ length: 50 }, (_, index) => index % 3);
    assert.deepEqual(await run(() => lengths.map((length) => fill(length, 4))), lengths);
    assert.deepEqual(sequences(), [47, 3]);
  });

  it("goes on after an overflow, unless the call must not be repeated", async () => {
    const { run, fill, sequences } = setUp();
    assert.deepEqual(
      await run(() => [fill(200), fill(201), fill(1), fill(379), fill(2), fill(3)]),
      [200, 201, 1, 379, 2, 3],
    );
    assert.deepEqual(sequences(), [6, 5, 3, 2]);
    await assert.rejects(
      run(() => [fill(200), fill(200, 0, { retries: 0 })]),
      /ResponseOverflow/,
    );
  });

  it("fails every call if the sequence times out or is cancelled", async () => {
    const { air, client, server, run, fill } = setUp();
    server.powerOff();
    const codes = () => [fill(1), fill(2)].map((call) => call.catch(({ code }) => code));
    assert.deepEqual(await run(codes, { timeoutMs: 5000 }), ["timeout", "timeout"]);
    const signal = new Cancellation();
    const cancelled = client.aggregator.aggregate(SERVER, codes, { signal });
    signal.cancel();
    assert.deepEqual(await air.until(cancelled), ["cancelled", "cancelled"]);
  });

  it("needs the calls' app key itself", async () => {
    const { client, run } = setUp();
    client.aggregator.bindings.delete(0);
    await assert.rejects(
      run(() => [client.onOff.get(SERVER + 1), client.onOff.get(SERVER + 1)]),
      /Model 0011 is not bound to AppKey 0/,
    );
  });

  it("sends nothing after an exception, and leaves the clients working", async () => {
    const { air, client, run } = setUp();
    const broken = () => {
      client.config.defaultTtlSet(SERVER, 9);
      throw new Error("A fault of the app");
    };
    await assert.rejects(run(broken), /fault of the app/);
    await assert.rejects(
      run(() => [client.aggregator.aggregate(SERVER, () => [])]),
      /part of another/,
    );
    assert.equal(await air.until(client.config.defaultTtlGet(SERVER)), 7);
  });

  it("configures a Low Power node with one sequence", async () => {
    const air = new Air({ seed: 1, range: 30, loss: 0.1 });
    const { aggregator, config, sar, onOff, node } = addNode(air, 1, { models: clients });
    addFriend(air, 2);
    const sleeper = addNode(air, 3, {
      models: () => ({
        aggregator: new OpcodesAggregatorServer(),
        sar: new SarConfigurationServer(),
        onOff: new GenericOnOffServer(),
      }),
      features: [lowPower({ pollIntervalMs: 10_000 })],
      position: { x: 40, y: 0 },
    });
    await befriend(air, sleeper);
    node.deviceKeys.add(3, deviceKeyOf(3));
    node.appKeys.add(0, 1, filled(0x44));
    onOff.bindings.add(1);
    const model = { id: 0x1000 };
    const calls = () => [
      config.appKeyAdd(3, 0, 1, filled(0x44)),
      config.modelAppBind(3, model, 1),
      config.modelSubscriptionAdd(3, model, 0xc005),
      config.defaultTtlSet(3, 4),
      sar.receiverGet(3),
    ];
    const results = await air.until(aggregator.aggregate(3, calls, { retries: 0 }));
    assert.deepEqual(results, [undefined, undefined, undefined, 4, sleeper.node.sar.receiver]);
    assert.equal(sleeper.inbox.filter(({ payload }) => payload[1] === 0x72).length, 1);

    sleeper.restart();
    await befriend(air, sleeper);
    await air.until(onOff.set(0xc005, { on: true }, { appKeyIndex: 1 }));
    assert.equal(sleeper.onOff.on, true);
  });
});

describe("the decoder, on a sequence", () => {
  it("hides the keys that its items carry", () => {
    const key = toHex(filled(0x44));
    const { accessPayload } = decodeWithoutKeys(
      fromHex(`8072 0112 04 800c 28 00 001000 ${key} 2900 8040 0100 ${key}`),
      [],
    );
    assert.equal(
      toHex(accessPayload),
      `8072011204800c2800001000${"00".repeat(16)}290080400100${"00".repeat(16)}`,
    );
  });
});
