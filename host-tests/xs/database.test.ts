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
});
