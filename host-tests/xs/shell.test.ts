import assert from "node:assert/strict";
import { runShellSession } from "../support/terminal.ts";
import { BUILD_TIMEOUT_MS, loadOnXs } from "./run-on-xs.ts";

describe("the shell app on XS with the C back end", function () {
  this.timeout(BUILD_TIMEOUT_MS);

  it("answers a session on its serial port as it does on Node", async () => {
    const result = await (await loadOnXs("shell"))({ seed: 1 });
    assert.equal(result.on, true);
    assert.deepEqual(result, await runShellSession({ seed: 1 }));
  });
});
