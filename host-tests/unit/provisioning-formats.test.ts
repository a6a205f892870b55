import assert from "node:assert/strict";
import fc from "fast-check";
import { createPortableCrypto } from "xs-mesh/porting";
import { Random } from "../../host/simulator/random.ts";
import { encodeAuthValue, randomOobValue } from "../../stack/core/provisioning/oob.ts";
import { segmentPdu, TransactionReassembly } from "../../stack/core/provisioning/pb-adv-format.ts";
import { encodeUri } from "../../stack/core/provisioning/unprovisioned-beacon.ts";
import { segmentsOf, vectors } from "../support/provisioning-peer.ts";
import { fromHex, runProvisioningSamples, toHex } from "../support/provisioning-samples.ts";

const seeded = { seed: 5, numRuns: 500 };
const pdus = fc.uint8Array({ minLength: 1, maxLength: 66, size: "max" });

describe("provisioning samples", () => {
  it("match byte for byte in both roles", async () => {
    assert.equal(await runProvisioningSamples(createPortableCrypto, vectors), 19);
  });

  it("do not match once a packet differs", async () => {
    const changed = structuredClone(vectors);
    changed.pbAdv.provisioning.at(-2).acknowledgment = "23af58508501";
    await assert.rejects(runProvisioningSamples(createPortableCrypto, changed), /packets/);
  });

  it("of record retrieval are segmented and reassembled like any PDU", () => {
    for (const { provisioningPdu, pdus: packets } of vectors.pbAdv.records) {
      const segments = packets.map((packet) => packet.slice(10));
      assert.deepEqual(segmentPdu(fromHex(provisioningPdu)).map(toHex), segments);
      const reassembly = new TransactionReassembly();
      const results = segments.map((segment) => reassembly.add(fromHex(segment)));
      assert.equal(toHex(results.at(-1)), provisioningPdu);
    }
  });
});

describe("PB-ADV reassembly", () => {
  it("segments as an independent implementation does", () => {
    const property = fc.property(pdus, (pdu) => {
      assert.deepEqual(segmentPdu(pdu).map(toHex), segmentsOf(toHex(pdu)));
    });
    fc.assert(property, seeded);
  });

  it("gives the PDU exactly when every segment has come, under loss, repeats and reordering", () => {
    const property = fc.property(pdus, fc.array(fc.nat(5), { minLength: 3 }), (pdu, arrivals) => {
      const segments = segmentPdu(pdu);
      const reassembly = new TransactionReassembly();
      const seen = new Set();
      for (const arrival of arrivals) {
        const index = arrival % segments.length;
        const result = reassembly.add(segments[index]);
        if (seen.add(index).size === segments.length) return assert.deepEqual(result, pdu);
        assert.equal(result, "incomplete");
      }
    });
    fc.assert(property, seeded);
  });

  it("never gives a PDU with a flipped bit", () => {
    const property = fc.property(pdus, fc.nat(), fc.nat(), fc.nat(7), (pdu, which, octet, bit) => {
      const segments = segmentPdu(pdu);
      const victim = segments[which % segments.length];
      // The link, not the reassembly, looks at the lowest bit of the first octet.
      fc.pre(octet % victim.length > 0 || bit > 0);
      victim[octet % victim.length] ^= 1 << bit;
      const reassembly = new TransactionReassembly();
      for (const segment of segments) assert.equal(typeof reassembly.add(segment), "string");
    });
    fc.assert(property, seeded);
  });

  it("recovers from garbage and from other PDUs' segments within two rounds", () => {
    const garbage = fc.oneof(
      fc.uint8Array({ minLength: 1, maxLength: 30, size: "max" }),
      pdus.chain((other) => fc.constantFrom(...segmentPdu(other))),
    );
    const property = fc.property(pdus, fc.array(garbage), (pdu, junk) => {
      const reassembly = new TransactionReassembly();
      for (const segment of junk) reassembly.add(segment);
      const results = [...segmentPdu(pdu), ...segmentPdu(pdu)].map((part) => reassembly.add(part));
      assert.ok(
        results.some((result) => typeof result !== "string" && toHex(result) === toHex(pdu)),
      );
    });
    fc.assert(property, seeded);
  });

  it("refuses a short segment before the last, even if the total is right", () => {
    const [start, last] = segmentsOf("ab".repeat(30));
    const reassembly = new TransactionReassembly();
    reassembly.add(fromHex(start.slice(0, -2)));
    assert.equal(reassembly.add(fromHex(last + "ab")), "malformed");
  });
});

describe("OOB values", () => {
  const draw = (action, size: number, count: number) => {
    const random = new Random(1, 0);
    const crypto = createPortableCrypto((length) => random.bytes(length));
    return Array.from({ length: count }, () => randomOobValue(crypto, { action, size }));
  };
  const distinct = (values) => [...new Set(values)].sort().join("");

  it("use their whole range, and no count is zero", () => {
    assert.equal(distinct(draw("numeric", 1, 300)), "0123456789");
    for (const action of ["blink", "beep", "vibrate", "push", "twist"]) {
      assert.equal(distinct(draw(action, 1, 300)), "123456789");
    }
    assert.equal(new Set(draw("blink", 2, 3000)).size, 99);
    const texts = draw("alphanumeric", 8, 1000);
    const numbers = draw("numeric", 8, 1000).map((value) => String(value).padStart(8, "0"));
    for (let place = 0; place < 8; place++) {
      assert.equal(
        distinct(texts.map((text) => text[place])),
        "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ",
      );
      assert.equal(distinct(numbers.map((text) => text[place])), "0123456789");
    }
  });

  it("favour no digit", () => {
    let octet = 0;
    const crypto = createPortableCrypto(() => Uint8Array.of(octet++));
    const counts = Array(10).fill(0);
    for (let round = 0; round < 1000; round++) {
      counts[randomOobValue(crypto, { action: "numeric", size: 1 })]++;
    }
    assert.deepEqual(counts, Array(10).fill(100));
  });

  it("become the AuthValues of the specification's examples", () => {
    const encode = (value, size) => toHex(encodeAuthValue(value, size));
    assert.equal(encode(19655, 16), "4cc7".padStart(32, "0"));
    assert.equal(encode(5, 32), "05".padStart(64, "0"));
    assert.equal(encode("123ABC", 16), "313233414243".padEnd(32, "0"));
    assert.equal(encode(fromHex("789abcde"), 32), "789abcde".padEnd(64, "0"));
    const long = "000102030405060708090a0b0c0d0e0f10111213";
    assert.equal(encode(fromHex(long), 16), long.slice(0, 32));
  });
});

describe("URI data", () => {
  it("has a code for http, and spells out a scheme that it has none for", () => {
    assert.equal(toHex(encodeUri("http://a")), "162f2f61");
    assert.equal(toHex(encodeUri("x:a")), "01783a61");
  });
});
