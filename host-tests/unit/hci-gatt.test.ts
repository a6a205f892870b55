// Layouts are from the Bluetooth Core specification, Vol 3: Part A (L2CAP), F (ATT) and H (SMP).

import assert from "node:assert/strict";
import fc from "fast-check";
import { Air } from "../../host/simulator/index.ts";
import { addHciDevice } from "../support/hci-node.ts";
import { filled, fromHex, toHex } from "../support/network.ts";

const [PROVISIONING, PROXY] = [0x1827, 0x1828];
const [ATT, SIGNALING, SECURITY] = [4, 5, 6];
const tight = (text) => text.replaceAll(" ", "");
const longUuid = (short) => `fb349b5f8000008000100000 ${short} 0000`;

/** An HCI radio whose listeners write to `calls`, and a bare link layer as its peer. */
async function createBench() {
  const air = new Air({ collisions: false });
  const device = await addHciDevice(air, () => undefined);
  const calls = [];
  const show = (value) => (value instanceof Uint8Array ? toHex(value) : value);
  const listener = new Proxy(
    {},
    {
      get:
        (_, name) =>
        (...values) =>
          calls.push([name, ...values.map(show)].join(" ")),
    },
  );
  const { radio } = device;
  for (const port of [radio, radio.gattServer, radio.gattClient]) port.open(listener);
  return Object.assign(device, { air, calls, server: radio.gattServer, client: radio.gattClient });
}

/** The peer's end of a link. `heard` has each frame's payload, behind the channel unless it is ATT. */
function speakOn(air, link, reply = () => undefined) {
  const heard = [];
  const send = (text, channel = ATT) => {
    const payload = fromHex(text);
    link.send(Uint8Array.of(payload.length, 0, channel, 0, ...payload));
  };
  link.onData = (frame) => {
    assert.equal(frame[0], frame.length - 4);
    heard.push((frame[2] === ATT ? "" : `${frame[2]}:`) + toHex(frame.subarray(4)));
    for (const answer of [reply(heard.at(-1)) ?? []].flat()) send(answer);
  };
  async function expect(text, answers, channel = ATT) {
    heard.length = 0;
    send(text, channel);
    await air.run({ ms: 150 });
    assert.deepEqual(heard, [answers].flat().map(tight), text);
  }
  return { link, heard, send, expect };
}

async function connectTo({ air, server, linkLayer }, scanResponse = "") {
  let peer;
  const timing = { intervalUs: 30_000, supervisionTimeoutUs: 1_000_000 };
  const connected = (link) => (peer = speakOn(air, link));
  air.addController().connect({ address: linkLayer.address, ...timing, connected });
  server.advertise(fromHex("020106"), fromHex(scanResponse));
  await air.run({ ms: 40 });
  return peer;
}

async function served(scanResponse) {
  const bench = await createBench();
  bench.server.serve(PROVISIONING);
  return Object.assign(bench, { peer: await connectTo(bench, scanResponse) });
}

describe("GATT server over HCI", () => {
  it("reports a connection before the end of its advertising", async () => {
    const { calls } = await served();
    assert.deepEqual(calls, ["advertisingStarted", "connected 1 23", "advertisingEnded true"]);
  });

  it("answers a phone's discovery of everything", async () => {
    const { peer } = await served();
    await peer.expect("10 0100 ffff 0028", "11 06 0100 0600 2718 0700 0b00 0018 0c00 0f00 0118");
    await peer.expect("10 1000 ffff 0028", "01 10 1000 0a");
    await peer.expect("10 0100 ffff 0128", "01 10 0100 0a");
    await peer.expect("08 0100 0600 0228", "01 08 0100 0a");
    await peer.expect(
      "08 0100 ffff 0328",
      "09 07 0200 04 0300 db2a 0400 10 0500 dc2a 0800 02 0900 002a",
    );
    await peer.expect("08 0900 ffff 0328", "09 07 0a00 02 0b00 012a 0d00 20 0e00 052a");
    await peer.expect("04 0600 0600", "05 01 0600 0229");
    await peer.expect("04 0100 ffff", "05 01 0100 0028 0200 0328 0300 db2a 0400 0328 0500 dc2a");
    await peer.expect("08 0100 ffff 2a2b", "01 08 0100 0a");
    await peer.expect("0a 0b00", "0b 0000");
  });

  it("finds a service or a type by either form of its UUID", async () => {
    const { peer } = await served();
    await peer.expect("06 0100 ffff 0028 2718", "07 0100 0600");
    await peer.expect(`06 0100 ffff 0028 ${longUuid("2718")}`, "07 0100 0600");
    await peer.expect("06 0100 ffff 0028 2818", "01 06 0100 0a");
    await peer.expect(`08 0100 ffff ${longUuid("002a")}`, "09 09 0900 78732d6d657368");
  });

  it("has the advertised name, in pieces until the MTU is exchanged", async () => {
    const name = "4c".repeat(29);
    const { peer, calls } = await served(`1e09${name}`);
    await peer.expect("0a 0900", `0b ${name.slice(0, 44)}`);
    await peer.expect("0c 0900 1600", `0d ${name.slice(44)}`);
    await peer.expect("0c 0900 1e00", "01 0c 0900 07");
    await peer.expect("08 0100 ffff 002a", `09 15 0900 ${name.slice(0, 38)}`);
    await peer.expect("02 0502", "03 4500");
    await peer.expect("0a 0900", `0b ${name}`);
    assert.equal(calls.at(-1), "mtuChanged 1 69");
  });

  it("gives the error that each wrong request is due", async () => {
    const { peer } = await served();
    await peer.expect("0a 0000", "01 0a 0000 01");
    await peer.expect("0a 1000", "01 0a 1000 01");
    await peer.expect("04 0500 0400", "01 04 0500 01");
    await peer.expect("0a 0500", "01 0a 0500 02");
    await peer.expect("08 0100 ffff db2a", "01 08 0300 02");
    await peer.expect("12 0300 00", "01 12 0300 03");
    await peer.expect("0a 09", "01 0a 0000 04");
    await peer.expect("16 0300 0000 00", "01 16 0000 06");
    await peer.expect("12 0600 01", "01 12 0600 0d");
    await peer.expect("10 0100 ffff 0328", "01 10 0100 10");
    for (const silent of ["d2 0300 00", "52 0900 00", "0b 00", "1e", ""])
      await peer.expect(silent, []);
  });

  it("refuses pairing, encryption and other channels, and stays connected", async () => {
    const { peer, toHost, trace, air, errors } = await served();
    await peer.expect("01 04 00 2d 10 0f 0f", "6: 05 05", SECURITY);
    await peer.expect("05 08", [], SECURITY);
    await peer.expect("14 07 0a00 8000 4000 1700 1700 0100", "5: 01 07 0200 0000", SIGNALING);
    await peer.expect("01 07 0200 0000", [], SIGNALING);
    await peer.expect("00", [], 0x3a);
    await peer.expect("0a 0b00", "0b 0000");
    assert.deepEqual(errors, []);
    toHost(fromHex(`043e0d 05 0100 ${"00".repeat(10)}`));
    await air.run({ ms: 0.6 });
    assert.equal(toHex(trace.at(-1).packet), "011b20020100");
  });

  it("moves values, and notifies only after the response that switches that on", async () => {
    const bench = await served();
    const { peer, server, calls } = bench;
    server.send(1, Uint8Array.of(1));
    await peer.expect("02 4500", "03 4500");
    await peer.expect(`52 0300 ${"ab".repeat(66)}`, []);
    assert.equal(calls.at(-1), `received 1 ${"ab".repeat(66)}`);
    server.open({ subscribed: (id, on) => on && server.send(id, filled(0xcd, 66)) });
    await peer.expect("12 0600 0100", ["13", `1b 0500 ${"cd".repeat(66)}`]);
    await peer.expect("0a 0600", "0b 0100");
    await peer.expect("12 0600 0000", "13");
    server.send(1, Uint8Array.of(1));
    await peer.expect("0a 0600", "0b 0000");
  });

  it("keeps to the controller's buffers, and gets them back from a lost client", async () => {
    const bench = await served();
    const { air, peer, server, calls } = bench;
    const other = await connectTo(bench);
    for (const each of [peer, other]) await each.expect("12 0600 0100", "13");
    const fill = (id) => {
      let count = 0;
      while (server.send(id, filled(count, 20))) count++;
      return count;
    };
    assert.equal(fill(1), 5);
    await air.until(() => calls.at(-1) === "drained 1");
    await air.run({ ms: 100 });
    assert.deepEqual(
      peer.heard.slice(1).map((pdu) => pdu.at(-1)),
      [..."01234"],
    );
    peer.link.close(undefined);
    assert.deepEqual([fill(1), fill(2)], [5, 1]);
    await air.run({ seconds: 2 });
    assert.deepEqual(calls.slice(-2), ["disconnected 1", "drained 2"]);
    assert.equal(other.heard.length, 2);
  });

  it("indicates Service Changed after a change, until a client confirms it", async () => {
    const bench = await served();
    const reconnect = async (peer) => {
      peer.link.disconnect();
      await bench.air.run({ ms: 100 });
      bench.server.serve(PROXY);
      return connectTo(bench);
    };
    await bench.peer.expect("12 0f00 0200", "13");
    let peer = await reconnect(bench.peer);
    await peer.expect("08 0100 0600 0328", "09 07 0200 04 0300 dd2a 0400 10 0500 de2a");
    await peer.expect("12 0f00 0200", ["13", "1d 0e00 0100 0600"]);
    await bench.air.until(() => !peer.link.isOpen, { seconds: 31 });
    peer = await reconnect(peer);
    await peer.expect("12 0f00 0200", ["13", "1d 0e00 0100 0600"]);
    await peer.expect("1e", []);
    await (await reconnect(peer)).expect("12 0f00 0200", "13");
  });

  it("drops a client whose frame is broken or too long", async () => {
    const frames = [
      ["02 0110 0100 00"],
      ["02 0120 0400 0900 0400", "02 0120 0400 0900 0400"],
      [`02 0120 4a00 4600 0400 520300 ${"00".repeat(67)}`],
    ];
    for (const packets of frames) {
      const { air, toHost, calls } = await served();
      for (const packet of packets) toHost(fromHex(packet));
      await air.run({ ms: 100 });
      assert.deepEqual(calls.slice(3), ["disconnected 1"]);
    }
  });

  it("says nothing of a controller that has no room for a second client", async () => {
    const bench = await served();
    bench.intercept = (packet) =>
      toHex(packet) === "010a200101" && !bench.toHost(fromHex("040e04 01 0a20 09"));
    assert.equal(await connectTo(bench), undefined);
    assert.deepEqual([bench.calls.at(-1), bench.errors], ["advertisingEnded false", []]);
  });

  it("answers any PDU within the MTU, and outlives it", async () => {
    const { air, peer, errors } = await served();
    const opcodes = fc.constantFrom(0x04, 0x06, 0x08, 0x0a, 0x0c, 0x0e, 0x10, 0x12, 0x1b, 0x52);
    const fields = fc.array(fc.constantFrom("0000", "0100", "0600", "ffff", "0028", "0328", "01"), {
      maxLength: 4,
    });
    for (const [opcode, rest] of fc.sample(fc.tuple(opcodes, fields), { seed: 1, numRuns: 1500 })) {
      peer.send(toHex([opcode]) + rest.join(""));
      await air.run({ ms: 30 });
    }
    assert.ok(peer.heard.length > 1000 && peer.heard.every((pdu) => pdu.length <= 2 * 23));
    assert.deepEqual([peer.link.isOpen, errors], [true, []]);
  });
});

describe("GATT client over HCI", () => {
  /** Data Out comes first, behind a vendor's characteristic, and has two descriptors. */
  const SERVER = {
    "02 4500": "03 3000",
    "06 0100 ffff 0028 2818": "07 2000 2900",
    "08 2000 2900 0328": `09 15 2100 02 2200 ${"77".repeat(16)}`,
    "08 2200 2900 0328": "09 07 2300 10 2400 de2a 2700 04 2800 dd2a",
    "08 2800 2900 0328": "01 08 2800 0a",
    "04 2500 2600": "05 01 2500 0129",
    "04 2600 2600": "05 01 2600 0229",
    "12 2600 0100": ["1b 2400 aa", "13"],
  };

  async function connecting(changes = {}) {
    const bench = await createBench();
    const { air, client } = bench;
    const script = Object.entries({ ...SERVER, ...changes });
    const reply = (pdu) => script.find(([request]) => tight(request) === pdu)?.[1];
    const other = air.addController();
    const connected = (link) => (bench.peer = speakOn(air, link, reply));
    other.advertise({
      data: fromHex("05 16 2818 00ee"),
      events: Infinity,
      intervalUs: 20_000,
      connected,
    });
    bench.radio.scan(true);
    client.discover(true);
    await air.until(() => bench.calls.length > 0);
    assert.equal(bench.calls.pop(), `serviceData ${PROXY} 00ee 01${toHex(other.address)} -40`);
    client.discover(false);
    client.connect(Uint8Array.of(1, ...other.address), PROXY);
    return bench;
  }

  it("discovers the handles, and reports an early notification after the connection", async () => {
    const bench = await connecting();
    const { air, client, calls } = bench;
    await air.run({ seconds: 1 });
    const { peer } = bench;
    assert.deepEqual(peer.heard, Object.keys(SERVER).map(tight));
    assert.deepEqual(calls.splice(0), ["connected 1 48", "received 1 aa"]);
    client.send(1, Uint8Array.of(0xbb));
    await peer.expect("1b 2200 cc", "52 2800 bb");
    await peer.expect("1d 0300 0100 ffff", "1e");
    await peer.expect("10 0100 ffff 0028", "11 06 0700 0b00 0018 0c00 0f00 0118");
    await peer.expect("0b 01", "6: 05 05", SECURITY);
    await peer.expect("12 03 0800 0600 0600 0000 6400", "5: 13 03 0200 0100", SIGNALING);
    client.disconnect(1);
    await air.run({ ms: 100 });
    assert.deepEqual([calls, bench.linkLayer.scanning], [["disconnected 1"], true]);
  });

  it("keeps the default MTU with a server that refuses the exchange", async () => {
    const { air, calls } = await connecting({ "02 4500": "01 02 0000 06" });
    await air.run({ seconds: 1 });
    assert.equal(calls[0], "connected 1 23");
  });

  const faults = {
    "lacks the service": { "06 0100 ffff 0028 2818": "01 06 0100 0a" },
    "lacks Data In": { "08 2200 2900 0328": "09 07 2700 10 2800 de2a" },
    "lacks the descriptor": { "04 2600 2600": "01 04 2600 0a" },
    "repeats a handle": { "04 2600 2600": "05 01 2500 0129" },
    "gives entries of no length": { "08 2000 2900 0328": "09 00 2100" },
    "wants encryption": { "12 2600 0100": "01 12 2600 0f" },
    "does not answer": { "04 2500 2600": undefined },
  };
  for (const [name, changes] of Object.entries(faults)) {
    it(`drops a server that ${name}`, async () => {
      const bench = await connecting(changes);
      await bench.air.run({ seconds: name === "does not answer" ? 31 : 1 });
      assert.deepEqual([bench.calls, bench.peer.link.isOpen], [["connectFailed"], false]);
    });
  }

  it("gives one outcome, whenever it is cancelled", async () => {
    for (let ms = 0; ms < 480; ms += ms < 40 ? 0.5 : 20) {
      const bench = await connecting();
      await bench.air.run({ ms });
      bench.client.cancelConnect();
      await bench.air.run({ seconds: 1 });
      const state = [bench.calls, bench.linkLayer.links, bench.linkLayer.scanning, bench.errors];
      assert.deepEqual(state, [["connectFailed"], [], true, []], `after ${ms} ms`);
    }
  });

  it("reports a controller that refuses to connect, and scans on", async () => {
    const bench = await connecting();
    bench.intercept = (packet) => packet[1] === 0x0d && !bench.toHost(fromHex("040f04 09 01 0d20"));
    await bench.air.run({ ms: 10 });
    assert.deepEqual([bench.calls, bench.linkLayer.scanning], [["connectFailed"], true]);
    assert.match(bench.errors[0].message, /refused LE Create Connection: Connection Limit/);
  });
});
