import assert from "node:assert/strict";
import fc from "fast-check";
import { MessageCache } from "../../stack/core/network/message-cache.ts";

describe("the message cache", () => {
  it("knows exactly the last keys that were new in their subnet", () => {
    const key = fc.oneof(fc.integer({ min: -20, max: 20 }), fc.integer());
    const keys = fc.array(fc.tuple(key, fc.constantFrom(0, 1, 0xfff)), { size: "large" });
    const property = fc.property(fc.integer({ min: 2, max: 12 }), keys, (capacity, added) => {
      const cache = new MessageCache(capacity);
      const newest = [];
      for (const [key, netKeyIndex] of added) {
        const isNew = !newest.slice(-capacity).includes(`${key} ${netKeyIndex}`);
        assert.equal(cache.add(key, netKeyIndex), isNew);
        if (isNew) newest.push(`${key} ${netKeyIndex}`);
      }
    });
    fc.assert(property, { seed: 1 });
  });
});
