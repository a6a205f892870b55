import assert from "node:assert/strict";
import { runPhoneScenario } from "../support/phone.ts";
import { BUILD_TIMEOUT_MS, loadOnXs } from "./run-on-xs.ts";

describe("a phone's steps on XS with the C back end", function () {
  this.timeout(BUILD_TIMEOUT_MS);

  it("end as they do on Node, at the same microsecond, at MTU 23, 69 and 247", async () => {
    const onXs = await loadOnXs("phone");
    for (const mtu of [23, 69, 247]) {
      const result = await onXs({ seed: 1, mtu });
      assert.equal(result.on, true);
      assert.deepEqual(result, await runPhoneScenario({ seed: 1, mtu }));
    }
  });
});
