import assert from "node:assert/strict";
import { runManagement } from "../support/managed-network.ts";
import { BUILD_TIMEOUT_MS, loadOnXs } from "./run-on-xs.ts";

describe("the network database on XS", function () {
  this.timeout(BUILD_TIMEOUT_MS);

  it("does its jobs, and stores the same records as on Node", async () => {
    const result = await (await loadOnXs("database"))({ seed: 1 });
    assert.equal(result.isReached, true);
    assert.deepEqual(result, await runManagement({ seed: 1 }));
  });

  it("does not hold every node's entry during a Key Refresh", async () => {
    const run = await loadOnXs("refresh-heap");
    // Both are more than the 16 nodes that it waits for at once.
    const [few, many] = [await run({ nodes: 20 }), await run({ nodes: 40 })];
    assert.deepEqual([few.ending, many.ending], ["cancelled", "cancelled"]);
    const eachNode = (many.growth - few.growth) / 20;
    assert.ok(eachNode < 400, `${eachNode} octets for each node`);
  });
});
