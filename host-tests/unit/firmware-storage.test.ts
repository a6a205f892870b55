import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import fc from "fast-check";
import { createPortableCrypto } from "xs-mesh/porting";
import { Journal } from "../../firmware/platform/storage/journal.ts";
import { encodeEntry } from "../../firmware/platform/storage/journal-format.ts";
import { SecureSettings } from "../../firmware/platform/storage/secure-settings.ts";
import { createChecksum } from "../../firmware/platform/storage/store.ts";
import { Flash } from "../../host/simulator/flash.ts";
import { NorFlash, Nvs } from "../support/memories.ts";
import { filled, toHex } from "../support/network.ts";
import { checksum, contentsOf, STORES } from "../support/stores.ts";

const crypto = createPortableCrypto((length) => new Uint8Array(randomBytes(length)));

const changes = fc.array(
  fc.record({
    name: fc.constantFrom("a", "seq", "key.net.000", "d.00.ffff0001.x"),
    value: fc.option(fc.uint8Array({ maxLength: 150, size: "max" }), { freq: 4 }),
    fate: fc.constantFrom("done", "done", "cut", "deaf", "erased"),
    choice: fc.nat(),
  }),
  { minLength: 60, maxLength: 60 },
);
const apply = (settings, { name, value }) =>
  value === null ? settings.remove(name) : settings.set(name, value);

for (const [kind, { blank, open }] of Object.entries(STORES)) {
  describe(`the firmware's ${kind} store`, () => {
    it("has the old or the new contents through power cuts and failures, one after another", () => {
      const life = (steps) => {
        let memory = blank();
        let store = open(memory);
        for (const step of steps) {
          const isErasure = step.fate === "erased" && step.choice % 4 === 0;
          const before = contentsOf(store);
          const model = new Flash();
          if (!isErasure) for (const name of store.names()) model.set(name, store.get(name));
          if (!isErasure) apply(model, step);
          const allowed = [before, contentsOf(model)];
          const cuts = [];
          memory.onCut = step.fate === "cut" || isErasure ? (left) => cuts.push(left) : undefined;
          memory.isDeaf = step.fate === "deaf";
          try {
            if (isErasure) store.eraseAll();
            else apply(store, step);
            allowed[0] = allowed[1];
          } catch (error) {
            if (!memory.isDeaf) throw error;
          }
          memory.isDeaf = false;
          assert.ok(allowed.includes(contentsOf(store)));
          assert.equal(contentsOf(open(memory.copy())), contentsOf(store));
          for (const left of cuts)
            assert.ok([before, allowed[1]].includes(contentsOf(open(left.copy()))));
          if (cuts.length > 0) store = open((memory = cuts[step.choice % cuts.length]));
        }
      };
      fc.assert(fc.property(changes, life), { seed: 1, numRuns: 15, endOnFailure: true });
    }).timeout(60_000);
  });
}

describe("the journal", () => {
  const { blank, open } = STORES.journal;
  const write = (flash, count) => {
    const journal = open(flash);
    journal.set("key.node", filled(0x5a));
    for (let value = 1; value <= count; value++) journal.set("seq", filled(value, 9));
    return journal;
  };

  for (const [age, count] of [
    ["first", 5],
    ["third", 80],
  ]) {
    it(`reports a wrong bit anywhere in its ${age} bank, or is unharmed, and writes nothing`, () => {
      const flash = blank();
      const contents = contentsOf(write(flash, count));
      let reports = 0;
      for (let offset = 0; offset < flash.byteLength; offset++) {
        const damaged = flash.copy();
        damaged.bytes[offset] ^= 1 << (offset % 7);
        damaged.onCut = () => assert.fail("It wrote");
        try {
          assert.equal(contentsOf(open(damaged)), contents);
        } catch (error) {
          assert.match(error.message, /^The settings journal (is damaged at|has a damaged header)/);
          reports++;
        }
      }
      assert.ok(reports > 150);
    }).timeout(60_000);
  }

  it("reports a bank that something else has erased, and starts anew only when told to", () => {
    const flash = blank();
    write(flash, 50);
    flash.erase(2);
    const journal = open(flash);
    assert.throws(() => journal.names(), { code: "storage" });
    assert.throws(() => journal.set("a", filled(1)), { code: "storage" });
    journal.eraseAll();
    assert.deepEqual(open(flash).names(), []);
  });

  it("reports a later format", () => {
    const flash = blank();
    flash.bytes.set(
      encodeEntry({ name: "XS-MESH", value: Uint8Array.of(2, 0, 0, 0, 1) }, checksum),
    );
    const message = "The settings journal is in format 2; this release reads 1";
    assert.throws(() => open(flash).get("seq"), { message });
  });

  it("takes over an area that other firmware has used", () => {
    for (const fill of [() => 0, (_, index) => index * 151 + (index >> 5)]) {
      const flash = new NorFlash(512, Uint8Array.from({ length: 2560 }, fill));
      assert.deepEqual(open(flash).names(), []);
      assert.equal(contentsOf(write(flash, 80)), contentsOf(open(flash)));
    }
  });

  it("wears all sectors alike", () => {
    const flash = new NorFlash();
    write(flash, 10_000);
    assert.deepEqual(flash.erasures, [12, 12, 12, 12, 12]);
  });

  it("refuses to grow when it is full, but still takes sequence numbers", () => {
    const journal = write(new NorFlash(), 1);
    assert.throws(() => {
      for (let index = 0; ; index++) journal.set(`d.${index}`, filled(index, 1));
    }, /journal is full/);
    for (let value = 0; value < 100; value++) journal.set("seq", filled(value, 9));
    assert.deepEqual(journal.get("seq"), filled(99, 9));
  });

  it("keeps no trace of its records once the last is removed", () => {
    const flash = blank();
    const journal = write(flash, 80);
    for (const name of journal.names()) journal.remove(name);
    assert.ok(!toHex(flash.bytes).includes("5a5a5a"));
  });

  it("has the format of docs/storage.md", () => {
    const flash = blank();
    new Journal(flash, createChecksum(crypto)).set("ttl", Uint8Array.of(1, 0, 7));
    const header = "00000000 07000005 58532d4d455348 01 00000001 98a241e5 ffffffff";
    const entry = "00000000 03000003 74746c 010007 0000 e288adbe ffffffff";
    assert.equal(toHex(flash.bytes.subarray(0, 52)), (header + entry).replaceAll(" ", ""));
  });
});

describe("records in Preference", () => {
  const { open } = STORES.Preference;

  it("are reported when damaged, never replaced by an earlier value", () => {
    const nvs = new Nvs();
    for (const value of [1, 2, 3]) {
      open(nvs).set("seq", filled(value, 9));
      const [[path, stored], ...others] = nvs.entries;
      assert.deepEqual(others, []);
      const flipped = [...stored.keys()].map((index) => stored.with(index, stored[index] ^ 4));
      for (const bytes of [...flipped, stored.slice(0, 3), stored.slice(0, -1)]) {
        const message = 'The stored record "seq" is damaged';
        assert.throws(() => open(new Nvs([[path, bytes]])).get("seq"), { message });
      }
    }
  });

  it("are reported when of a later format", () => {
    const stored = Buffer.of(0, 0, 0, 0, 2, 7);
    stored.writeUInt32BE(checksum(stored.subarray(4)));
    const store = open(new Nvs([["mesh.b/iv", new Uint8Array(stored)]]));
    assert.throws(() => store.get("iv"), /"iv" is in format 2; this release reads 1/);
  });
});

describe("secure storage", () => {
  const setUp = () => {
    const flash = new Flash();
    const settings = new SecureSettings(flash, crypto, filled(1));
    settings.set("key.node", filled(0x5a));
    return { flash, settings, stored: flash.get("key.node") };
  };

  it("encrypts the records that hold keys, anew each time, and no others", () => {
    const { flash, settings, stored } = setUp();
    settings.set("key.node", filled(0x5a));
    settings.set("seq", filled(2));
    assert.doesNotMatch(toHex(stored), /5a5a5a5a/);
    assert.notDeepEqual(flash.get("key.node").subarray(14), stored.subarray(14));
    assert.deepEqual([settings.get("key.node"), flash.get("seq")], [filled(0x5a), filled(2)]);
  });

  it("reports a record that is altered, renamed, cut, of a later format or under another key", () => {
    const { flash, settings, stored } = setUp();
    const another = new SecureSettings(flash, crypto, filled(2));
    assert.throws(() => another.get("key.node"), /"key.node" .* under another storage key/);
    const reading = (name, bytes) => () => (flash.set(name, bytes), settings.get(name));
    for (let index = 1; index < stored.length; index++) {
      assert.throws(reading("key.node", stored.with(index, stored[index] ^ 1)), /altered/);
    }
    assert.throws(reading("key.net.000", stored), /altered/);
    assert.throws(reading("key.node", stored.slice(0, 21)), /too short/);
    assert.throws(reading("key.node", stored.with(0, 2)), /format 2; this release reads 1/);
  });

  it("refuses a storage key of the wrong size", () => {
    assert.throws(() => new SecureSettings(new Flash(), crypto, filled(1, 32)), /16 octets/);
  });
});
