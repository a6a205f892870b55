import assert from "node:assert/strict";
import fc from "fast-check";
import { AdvertisementFilter } from "xs-mesh/porting";
import {
  buildAdvertisingData,
  parseAdvertisingData,
} from "../../stack/core/bearer/advertising-data.ts";
import { filled, fromHex, toHex } from "../support/network.ts";

describe("advertising data", () => {
  const parse = (hex) => parseAdvertisingData(fromHex(hex)).map((s) => [s.type, toHex(s.payload)]);

  it("has several structures, and ends at a zero length or one past the end", () => {
    assert.deepEqual(parse("020106 032baabb 0129"), [
      [1, "06"],
      [0x2b, "aabb"],
      [0x29, ""],
    ]);
    assert.deepEqual(parse("020106 00 032baabb"), [[1, "06"]]);
    assert.deepEqual(parse("020106 042baabb"), [[1, "06"]]);
    assert.deepEqual(parse("ff"), []);
  });

  it("parses to what it was built from, and refuses more than 31 octets", () => {
    const structure = fc.record({ type: fc.nat(255), payload: fc.uint8Array({ maxLength: 8 }) });
    const property = fc.property(fc.array(structure, { maxLength: 3 }), (structures) => {
      const parsed = parseAdvertisingData(buildAdvertisingData(...structures));
      assert.deepEqual(
        parsed,
        structures.map((each) => ({ ...each })),
      );
    });
    fc.assert(property, { seed: 1 });
    assert.throws(
      () => buildAdvertisingData({ type: 1, payload: filled(0, 30) }),
      /0 to 31, not 32/,
    );
  });

  it("is filtered down to new network PDUs of known NIDs, beacons and PB-ADV", () => {
    const passed = [];
    const filter = new AdvertisementFilter({
      networkPdu: (pdu) => passed.push(pdu[0]),
      advertisement: (type) => passed.push(type),
    });
    filter.acceptNids([0x11]);
    const network = (first, length = 20) =>
      Uint8Array.of(length + 1, 0x2a, ...filled(first, length));
    const beacon = fromHex("020106 022b01");
    const heard = [network(0x11), network(0x11), network(0x91), network(0x12), network(0x11, 13)];
    for (const data of [...heard, beacon, beacon, fromHex("03ff0102")]) filter.receive(data, -50);
    assert.deepEqual(passed, [0x11, 0x91, 0x2b, 0x2b]);
  });

  it("passes a Solicitation PDU of a known NID once, and only when asked to", () => {
    const passed = [];
    const filter = new AdvertisementFilter({
      networkPdu: () => assert.fail("A solicitation is no network PDU"),
      advertisement: (type, payload) => passed.push([type, toHex(payload)]),
    });
    const hear = (hex) => filter.receive(fromHex(`03035918 1516 ${hex} ${"ab".repeat(16)}`), -50);
    filter.acceptNids([0x11]);
    hear("5918 00 11");
    assert.deepEqual(passed, []);
    filter.acceptSolicitations(true);
    filter.acceptNids([0x11]);
    for (const hex of ["2818 00 91", "5918 01 91", "5918 00 12", "5918 00 11", "5918 00 11"]) {
      hear(hex);
    }
    assert.deepEqual(passed, [[0x16, `59180011${"ab".repeat(16)}`]]);
  });
});
