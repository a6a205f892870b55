// Layouts are from the Bluetooth Core specification, Vol 4, Part E.

import assert from "node:assert/strict";
import { createNode, pbGatt } from "xs-mesh";
import { VirtualController } from "../../host/hci/virtual-controller.ts";
import { Air } from "../../host/simulator/index.ts";
import { fromHex, product, toHex } from "../support/network.ts";

const ADDRESS = "0102030405c6";
const tight = (text) => text.replaceAll(" ", "");
/** An interval of 30 ms and a supervision time-out of 1 s, from the public address. */
const createConnection = (peer) => `010d2019 1000 1000 00 ${peer} 00 1800 1800 0000 6400 0000 0000`;

/** A host that speaks hex, with every event unmasked. */
function addHost(air) {
  const packets = [];
  const controller = new VirtualController(air.addController(), (bytes) =>
    packets.push(toHex(bytes)),
  );
  const host = {
    /** Gives what has come from the controller since the last call. */
    send(text, ms = 5) {
      controller.receive(fromHex(text));
      air.advanceTo(air.nowUs + ms * 1000);
      return packets.splice(0);
    },
    expect: (text, ms, ...expected) => assert.deepEqual(host.send(text, ms), expected.map(tight)),
  };
  host.send("01010c08 ffffffffffffff3f");
  return host;
}

function connectedPair() {
  const air = new Air({ collisions: false });
  const [central, peripheral] = [addHost(air), addHost(air)];
  const centralAddress = central.send("01091000")[0].slice(14);
  peripheral.send(`01052006 ${ADDRESS} 0106200f 2000 2000 00 01 00 000000000000 07 00 010a200101`);
  const complete = (role, peer) => `043e13 01 00 0100 ${role} ${peer} 1800 0000 6400 00`;
  central.expect(
    createConnection(`01${ADDRESS}`),
    40,
    "040f04 00 01 0d20",
    complete("00", `01${ADDRESS}`),
  );
  peripheral.expect("", 0, complete("01", `00${centralAddress}`));
  return { air, central, peripheral };
}

describe("virtual controller's connections", () => {
  it("connects two hosts, which ends the advertising, and tells each why they part", () => {
    const { air, central, peripheral } = connectedPair();
    air.listen(() => assert.fail("Still advertising"));
    peripheral.expect(
      "01162002 0100",
      100,
      "040f04 00 01 1620",
      "043e0c 04 00 0100 0800000000000000",
    );
    central.expect("011d0402 0100", 0, "040f04 00 01 1d04", "040c08 00 0100 09 ffff 0000");
    central.expect("01060403 0200 13", 0, "040f04 02 01 0604");
    central.expect("01060403 0100 16", 0, "040f04 12 01 0604");
    central.expect("01060403 0100 13", 40, "040f04 00 01 0604", "040504 00 0100 16");
    peripheral.expect("", 0, "040504 00 0100 13");
  });

  it("times a link out when the peer is reset", () => {
    const { central, peripheral } = connectedPair();
    peripheral.expect("01030c00", 900, "040e04 01 030c 00");
    central.expect("", 200, "040504 00 0100 08");
  });

  it("carries a frame in fragments, and frees buffers as the peer takes it", () => {
    const { central, peripheral } = connectedPair();
    central.expect("01022000", 0, "040e07 01 0220 00 1b00 04");
    const [first, second] = [`1a00 0400 ${"aa".repeat(23)}`, "bbbbbb"];
    central.expect(`02 0100 1b00 ${first} 02 0110 0300 ${second}`, 0);
    central.expect("", 30, "041305 01 0100 0200");
    peripheral.expect("", 0, `02 0120 1b00 ${first}`, `02 0110 0300 ${second}`);
  });

  it("takes a frame that is larger than its buffers, but no packet without a buffer", () => {
    const { central, peripheral } = connectedPair();
    const more = `02 0110 1b00 ${"00".repeat(27)}`;
    central.expect(
      `02 0100 1b00 8300 0400 ${"00".repeat(23)} ${more.repeat(3)}`,
      0,
      "041305 01 0100 0400",
    );
    central.expect(more + "02 0100 0500 0100 0400 1e".repeat(4), 0, "041a01 01");
    central.expect("", 30, "041305 01 0100 0400");
    assert.equal(peripheral.send("").length, 5 + 3);
  });

  it("cancels an attempt, as it must for a peer with another type of address", () => {
    const air = new Air({ collisions: false });
    const [central, peripheral] = [addHost(air), addHost(air)];
    peripheral.send(
      `01052006 ${ADDRESS} 0106200f 2000 2000 00 01 00 000000000000 07 00 010a200101`,
    );
    central.expect("010e2000", 0, "040e04 01 0e20 0c");
    central.expect(createConnection(`00${ADDRESS}`), 200, "040f04 00 01 0d20");
    central.expect(createConnection(`01${ADDRESS}`), 0, "040f04 0c 01 0d20");
    central.expect(`01052006 ${ADDRESS}`, 0, "040e04 01 0520 0c");
    central.expect("010e2000", 0, "040e04 01 0e20 00", `043e13 01 02 ${"00".repeat(17)}`);
  });

  it("finds a simulated node with an active scan, and connects to it", () => {
    const air = new Air({ collisions: false });
    air.add((board) => createNode(board.platform, { product, features: [pbGatt({ name: "A" })] }));
    const host = addHost(air);
    const reports = host.send("010b2007 01 1000 1000 00 00 010c2002 0100", 300);
    const peer = reports.find((report) => /^043e..020100/.test(report)).slice(12, 26);
    assert.ok(reports.some((report) => report.includes(`020104${peer}03020941`)));
    host.send(`010c2002 0000 ${createConnection(peer)}`, 300);
    host.expect(
      "02 0100 0700 0300 0400 02f700",
      60,
      "041305 01 0100 0100",
      "02 0120 0700 0300 0400 034500",
    );
  });
});
