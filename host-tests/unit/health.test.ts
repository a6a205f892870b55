// The payloads follow the tables of Mesh Protocol 4.3.3, with a space between fields.

import assert from "node:assert/strict";
import fc from "fast-check";
import { HealthClient, HealthFault, HealthServer } from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { addNode, fromHex, toHex } from "../support/network.ts";

const OWN = 0x0136;
const OTHER = 0x05f1;
const compact = (hex) => hex.replaceAll(" ", "");

function setUp(options = { companyIds: [OTHER] }, companyId = OWN) {
  const air = new Air({ seed: 1, collisions: false });
  const client = addNode(air, 1, { models: () => ({ health: new HealthClient() }) });
  const server = addNode(air, 2, {
    product: { companyId, productId: 1, version: 1 },
    models: () => (options === null ? {} : { health: new HealthServer(options) }),
  });
  /** What the client hears in that time. */
  async function hear(duration) {
    await air.run(duration);
    return client.inbox.splice(0).map(({ payload }) => toHex(payload));
  }
  /** Each step is a request and its reply, or a request that gets none. */
  async function play(...steps) {
    for (const [request, ...replies] of steps) {
      client.node.send(2, fromHex(request), { appKeyIndex: 0 });
      assert.deepEqual(await hear({ ms: 200 }), replies.map(compact), `The reply to ${request}`);
    }
  }
  const publishEvery = (seconds) =>
    server.health.publication.set({
      destination: 1,
      appKeyIndex: 0,
      periodSteps: seconds,
      periodResolution: 1,
    });
  return { air, client, server, hear, play, publishEvery };
}

describe("Health Server", () => {
  it("serves the product's company and the standard test with no options", async () => {
    const { play } = setUp(null);
    await play(["8031 3601", "05 00 3601"], ["8032 00 3601", "05 00 3601"], ["8034", "8037 00"]);
  });

  it("keeps a company's faults registered until they are cleared", async () => {
    const { server, play } = setUp();
    const { health } = server;
    health.addFault(HealthFault.BatteryLowWarning);
    health.addFault(HealthFault.MechanismJammedError);
    health.addFault(HealthFault.MechanismJammedError);
    health.addFault(0x80, OTHER);
    health.removeFault(HealthFault.BatteryLowWarning);
    assert.deepEqual([health.currentFaults(), health.registeredFaults()], [[0x32], [0x01, 0x32]]);
    await play(
      ["8031 3601", "05 00 3601 01 32"],
      ["802f 3601", "05 00 3601"],
      ["8031 3601", "05 00 3601"],
      ["8031 f105", "05 00 f105 80"],
      ["8030 f105"],
      ["8031 f105", "05 00 f105"],
    );
    assert.deepEqual([health.currentFaults(), health.currentFaults(OTHER)], [[0x32], [0x80]]);
  });

  it("runs the test of that company and number, and remembers the last", async () => {
    const tests = [
      { testId: 0, run: (health) => health.addFault(0x19) },
      { testId: 7, run: (health) => health.addFault(0x1a) },
      { testId: 7, companyId: OTHER, run: (health) => health.addFault(0x81, OTHER) },
    ];
    const { play } = setUp({ tests });
    await play(
      ["8032 07 f105", "05 07 f105 81"],
      ["8031 3601", "05 00 3601"],
      ["8033 07 3601"],
      ["8032 08 3601"],
      ["8031 3601", "05 07 3601 1a"],
      ["8032 00 3601", "05 00 3601 1a 19"],
      ["802f f105", "05 07 f105"],
    );
  });

  it("reports a test that throws, and does not claim that it passed", async () => {
    const error = new Error("The sensor does not answer");
    const { server, play } = setUp({ tests: [{ testId: 1, run: () => assert.fail(error) }] });
    await play(["8032 01 3601"]);
    assert.deepEqual(server.errors, [error]);
  });

  it("ignores other companies, prohibited divisors and wrong lengths", async () => {
    const { server, play } = setUp();
    server.health.addFault(1);
    const strangers = ["8031 0100", "802f 0100", "8030 0100", "8032 00 0100", "8033 00 0100"];
    const malformed = [
      "8035 10",
      "8036 10",
      "8035",
      "8035 01 00",
      "8034 00",
      "8004 00",
      "8005",
    ].concat(["8005 01 00", "8031 36", "802f 3601 00", "8032 3601"]);
    await play(...[...strangers, ...malformed].map((request) => [request]));
    await play(["8031 3601", "05 00 3601 01"], ["8034", "8037 00"], ["8004", "8007 00"]);
    assert.equal(server.node.counters.malformed, malformed.length);
  });

  it("counts the node's attention down", async () => {
    const { air, server, play } = setUp();
    const changes = [];
    server.node.attention.onChange.listen((on) => changes.push(on));
    await play(["8005 05", "8007 05"]);
    await air.run({ seconds: 2 });
    await play(["8004", "8007 03"], ["8006 01"]);
    assert.deepEqual(changes, [true]);
    await air.run({ seconds: 1 });
    assert.deepEqual(changes, [true, false]);
    await play(["8006 ff"], ["8005 00", "8007 00"]);
    assert.deepEqual(changes, [true, false, true, false]);
  });

  it("stores the divisor, and keeps the old one if it cannot", async () => {
    const { server, play } = setUp();
    await play(["8035 0f", "8037 0f"]);
    server.restart();
    await play(["8034", "8037 0f"], ["8036 03"]);
    server.restart();
    server.flash.failing = (name) => name !== "seq";
    await play(["8035 04", "8037 03"]);
  });

  it("gathers the changes of one moment into one message, the sample of 8.3.19", async () => {
    const { server, hear, publishEvery } = setUp({}, 0);
    publishEvery(10);
    assert.deepEqual(await hear({ seconds: 11 }), ["04000000"]);
    for (const fault of [1, 7, 3]) server.health.addFault(fault);
    assert.deepEqual(await hear({ seconds: 1 }), ["04000000010703"]);
  });

  it("publishes each change without a period, also the end of a company's faults", async () => {
    const { server, hear, publishEvery } = setUp();
    publishEvery(0);
    server.health.addFault(1);
    assert.deepEqual(await hear({ seconds: 5 }), ["0400360101"]);
    server.health.addFault(1);
    server.health.removeFault(2);
    assert.deepEqual(await hear({ seconds: 5 }), []);
    server.health.addFault(0x80, OTHER);
    assert.deepEqual(await hear({ seconds: 5 }), ["0400360101", "0400f10580"]);
    server.health.removeFault(0x80, OTHER);
    assert.deepEqual(await hear({ seconds: 5 }), ["0400360101", "0400f105"]);
  });

  it("publishes on resuming what changed while, or just before, it was suspended", async () => {
    const { server, hear, publishEvery } = setUp();
    publishEvery(0);
    server.node.suspend();
    server.health.addFault(1);
    server.node.resume();
    assert.deepEqual(await hear({ seconds: 5 }), ["0400360101"]);
    server.health.removeFault(1);
    for (const expected of [["04003601"], []]) {
      server.node.suspend();
      server.node.resume();
      assert.deepEqual(await hear({ seconds: 5 }), expected);
    }
  });

  it("publishes faster only while there is a fault, and no faster than every 100 ms", async () => {
    const { server, hear, play, publishEvery } = setUp();
    const published = async (payload) => {
      await hear({ seconds: 1 });
      const heard = await hear({ seconds: 16 });
      assert.deepEqual([...new Set(heard)], [payload]);
      return heard.length;
    };
    await play(["8035 02", "8037 02"]);
    publishEvery(8);
    assert.equal(await published("04003601"), 2);
    server.health.addFault(0x80, OTHER);
    assert.equal(await published("0400f10580"), 8);
    server.health.setFastPeriodDivisor(15);
    assert.ok(Math.abs((await published("0400f10580")) - 160) <= 1);
    server.health.removeFault(0x80, OTHER);
    assert.equal(await published("04003601"), 2);
  });

  it("forgets all but the present faults when the node is reset", async () => {
    const { server } = setUp();
    const { health } = server;
    health.setFastPeriodDivisor(3);
    for (const fault of [1, 2]) health.addFault(fault);
    health.removeFault(1);
    server.node.reset();
    assert.deepEqual(
      [health.fastPeriodDivisor, health.currentFaults(), health.registeredFaults()],
      [0, [2], [2]],
    );
  });

  it("names the cause when it is called wrongly", () => {
    const { health } = setUp().server;
    for (const [call, message] of [
      [() => health.addFault(0), /fault must be/],
      [() => health.addFault(1, 0x1234), /0x1234 is not among/],
      [() => health.setFastPeriodDivisor(16), /fastPeriodDivisor/],
      [() => new HealthServer().addFault(1), /not part of a node/],
      [() => setUp({ companyIds: [0x10000] }), /companyId/],
      [() => setUp({ tests: [{ testId: 256, run() {} }] }), /testId/],
    ]) {
      assert.throws(call, { code: "invalid-argument", message });
    }
  });

  it("never throws, whatever follows an opcode, and neither does the client", async () => {
    const { air, client, server } = setUp();
    const opcodes = "04 05 8004 8005 8006 8007 802f 8030 8031 8032 8033 8034 8035 8036 8037";
    const part = fc.oneof(fc.constantFrom("3601", "f105", "00"), fc.uint8Array().map(toHex));
    const payloads = fc.tuple(
      fc.constantFrom(...opcodes.split(" ")),
      fc.array(part, { maxLength: 2 }),
    );
    for (const [opcode, parts] of fc.sample(payloads, { seed: 1, numRuns: 1000 })) {
      for (const { node } of [client, server]) {
        node.send(node.address, fromHex(opcode + parts.join("")), { appKeyIndex: 0 });
      }
      await air.run({ ms: 60 });
    }
    assert.ok(server.inbox.length > 1050, "Some of them are answered");
    assert.deepEqual([...client.errors, ...server.errors], []);
  });
});

describe("Health Client", () => {
  const faults = (testId, list) => ({ testId, companyId: OWN, faults: list });

  for (const [method, parameters, request, result] of [
    ["faultGet", [OWN], "8031 3601", faults(0, [0x0e])],
    ["faultClear", [OWN], "802f 3601", faults(0, [])],
    ["faultClearUnacknowledged", [OWN], "8030 3601"],
    ["faultTest", [OWN, 7], "8032 07 3601", faults(7, [0x0e])],
    ["faultTestUnacknowledged", [OWN, 7], "8033 07 3601"],
    ["periodGet", [], "8034", 0],
    ["periodSet", [3], "8035 03", 3],
    ["periodSetUnacknowledged", [3], "8036 03"],
    ["attentionGet", [], "8004", 0],
    ["attentionSet", [9], "8005 09", 9],
    ["attentionSetUnacknowledged", [9], "8006 09"],
  ]) {
    it(`${method} sends ${request}`, async () => {
      const { air, client, server } = setUp({ tests: [{ testId: 7, run() {} }] });
      server.health.addFault(HealthFault.OverheatError);
      assert.deepEqual(await air.until(client.health[method](2, ...parameters)), result);
      assert.deepEqual(
        server.inbox.map(({ payload }) => toHex(payload)),
        [compact(request)],
      );
    });
  }

  it("takes no reply for another company or test as its own", async () => {
    const { air, client } = setUp();
    const { health } = client;
    const calls = [
      health.faultGet(2, 1),
      health.faultClear(2, 1),
      health.faultTest(2, OWN, 9),
      health.faultGet(2, OWN),
    ];
    const results = await air.until(Promise.allSettled(calls));
    assert.deepEqual(
      results.map(({ value, reason }) => value ?? reason.code),
      ["timeout", "timeout", "timeout", faults(0, [])],
    );
  });

  it("tells of published faults", async () => {
    const { air, client, server, publishEvery } = setUp();
    const heard = [];
    client.health.onCurrentStatus.listen(({ status, context }) =>
      heard.push([context.source, status]),
    );
    publishEvery(0);
    server.health.addFault(HealthFault.TamperWarning);
    await air.run({ seconds: 1 });
    assert.deepEqual(heard, [[2, faults(0, [0x25])]]);
  });
});
