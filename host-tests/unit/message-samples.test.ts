import assert from "node:assert/strict";
import { createPortableCrypto } from "xs-mesh/porting";
import { runMessageSamples } from "../support/message-samples.ts";
import beacons from "../vectors/beacons.json" with { type: "json" };
import messages from "../vectors/messages.json" with { type: "json" };

describe("the specification's sample messages and beacons", () => {
  it("are sent and received byte for byte", async () => {
    const checked = await runMessageSamples(createPortableCrypto, { messages, beacons });
    assert.deepEqual(checked, [6, 16, 17, 18, 19, 20, 21, 22, 23, 24]);
  });

  it("fail the check when one is altered", async () => {
    const altered = messages.map((sample) =>
      sample.message === 21 ? { ...sample, ttl: "04" } : sample,
    );
    const run = runMessageSamples(createPortableCrypto, { messages: altered, beacons });
    await assert.rejects(run, /Message 21, sent/);
  });
});
