import assert from "node:assert/strict";
import fc from "fast-check";
import * as mesh from "xs-mesh";
import { decodeComposition, encodeComposition } from "../../stack/access/composition.ts";
import { GenericOnOffSet } from "../../stack/models/generic/on-off-messages.ts";
import { fromHex, toHex } from "../support/network.ts";

const { bool, bytes, flag, i16, list, message, optional, reserved, struct, u8, u32, uint } = mesh;

describe("message declarations", () => {
  const Sample = message(mesh.vendorOpcode(0x0136, 0x23), {
    index: uint(12),
    urgent: flag,
    rfu: reserved(3),
    level: i16,
    counter: u32,
    percent: uint(8, 0, 100),
    tag: bytes(2),
    items: list(struct({ on: bool, value: u8 })),
  });
  const sample = {
    index: 1,
    urgent: true,
    level: 0,
    counter: 0,
    percent: 0,
    tag: fromHex("0000"),
    items: [],
  };

  it("packs fields from the lowest bit, as in the examples of 3.1.1 and 3.7.2.1", () => {
    const Example = message(mesh.vendorOpcode(0x0136, 0x23), {
      a: uint(4),
      b: uint(12),
      c: uint(16),
    });
    assert.equal(toHex(Example.encode({ a: 6, b: 0x987, c: 0x1234 })), "e3360176983412");
  });

  it("decodes what it encodes", () => {
    const plain = { noNullPrototype: true };
    const values = fc.record(
      {
        index: fc.nat(0xfff),
        urgent: fc.boolean(),
        level: fc.integer({ min: -32768, max: 32767 }),
        counter: fc.integer({ min: 0, max: 0xffffffff }),
        percent: fc.nat(100),
        tag: fc.uint8Array({ minLength: 2, maxLength: 2 }),
        items: fc.array(fc.record({ on: fc.boolean(), value: fc.nat(255) }, plain)),
      },
      plain,
    );
    const property = fc.property(values, (each) =>
      assert.deepEqual(Sample.decode(Sample.encode(each)), each),
    );
    fc.assert(property, { seed: 1 });
  });

  it("takes exactly the Generic OnOff Sets that the specification allows", () => {
    const octet = fc.oneof(fc.nat(2), fc.nat(255));
    const property = fc.property(fc.array(octet, { maxLength: 6 }), (parameters) => {
      const isValid = [2, 4].includes(parameters.length) && parameters[0] < 2;
      assert.equal(
        GenericOnOffSet.decode(Uint8Array.of(0x82, 2, ...parameters)) !== undefined,
        isValid,
      );
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });

  it("ignores reserved bits, and refuses prohibited values and wrong lengths", () => {
    assert.deepEqual(Sample.decode(fromHex("e33601 01f0 0000 00000000 00 0000")), sample);
    assert.equal(Sample.decode(fromHex("e33601 0110 0000 00000000 65 0000")), undefined);
    assert.equal(Sample.decode(fromHex("e33601 0110 0000 00000000 00 00")), undefined);
    assert.equal(Sample.decode(fromHex("e33601 0110 0000 00000000 00 0000 01")), undefined);
    assert.equal(message(1, { a: optional(u8) }).decode(fromHex("010203")), undefined);
  });

  it("names the field and its range when a value is wrong", () => {
    assert.throws(
      () => Sample.encode({ ...sample, percent: 101 }),
      /percent must be an integer from 0 to 100, not 101/,
    );
    assert.throws(() => Sample.encode({ ...sample, level: undefined }), /level must be an integer/);
    assert.throws(() => Sample.encode({ ...sample, urgent: 1 }), /urgent must be true or false/);
    assert.throws(() => Sample.encode({ ...sample, tag: [1, 2] }), /tag must be a Uint8Array of 2/);
    assert.throws(
      () => GenericOnOffSet.encode({ on: true, tid: 0, delayMs: 5 }),
      /together with transitionTimeMs/,
    );
    assert.throws(() => message(0x7f, {}), /0x7f is not an opcode/);
  });

  it("reads any composition page that it accepts back to the same octets", () => {
    const octets = fc.array(fc.nat(2), { minLength: 8, maxLength: 30, size: "max" });
    let accepted = 0;
    const property = fc.property(octets, (page) => {
      const composition = decodeComposition(Uint8Array.from(page));
      if (composition === undefined) return;
      accepted++;
      assert.deepEqual([...encodeComposition(composition)], page);
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
    assert.ok(accepted > 20);
  });
});
