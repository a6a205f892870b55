import assert from "node:assert/strict";
import fc from "fast-check";
import { MessageCache } from "../../stack/core/network/message-cache.ts";

describe("the message cache", () => {
  it("knows exactly the last keys that were new", () => {
    const keys = fc.array(fc.oneof(fc.integer({ min: -20, max: 20 }), fc.integer()), {
      size: "large",
    });
    const property = fc.property(fc.integer({ min: 2, max: 12 }), keys, (capacity, added) => {
      const cache = new MessageCache(capacity);
      const newest = [];
      for (const key of added) {
        const isNew = !newest.slice(-capacity).includes(key);
        assert.equal(cache.add(key), isNew);
        if (isNew) newest.push(key);
      }
    });
    fc.assert(property, { seed: 1 });
  });
});
