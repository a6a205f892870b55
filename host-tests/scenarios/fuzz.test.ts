import assert from "node:assert/strict";
import { fuzzCaptures } from "../robustness/fuzz/captures.ts";
import { fuzzRecords } from "../robustness/fuzz/records.ts";
import { fuzz, SHORT_STEPS } from "../robustness/fuzz/session.ts";

describe("fuzzing", function () {
  this.timeout(120_000);

  for (const [target, steps] of Object.entries(SHORT_STEPS)) {
    it(`of ${target} leaves a node with every model whole`, async () => {
      const { malformed, received } = await fuzz({ target, seed: 1, steps });
      assert.ok(malformed > 0 || received > 10, "Nothing reached the node");
    });
  }

  it("of each stored record gives a storage error or a working node", async () => {
    const { records, refused, started } = await fuzzRecords({ seed: 1, times: 2 });
    assert.ok(records > 40 && refused > records && started > 10);
  });

  it("of capture files gives messages or a plain refusal", async () => {
    const { messages, read, refused } = await fuzzCaptures({ seed: 1, files: 300 });
    assert.ok(messages > 400 && read > 100 && refused > 20);
  });

  describe("finds a node that", () => {
    const finds = (problem: RegExp, onMessage) => {
      const extend = (node) => node.onMessage.listen((message) => onMessage(node, message));
      return assert.rejects(fuzz({ target: "transport", seed: 1, steps: 160, extend }), problem);
    };

    it("throws", () =>
      finds(/RangeError/, (_, { payload }) => new DataView(payload.buffer).getUint8(9)));

    it("keeps objects", () =>
      finds(/grew by \d+ bytes/, (node, message) =>
        (node.kept ??= []).push(message, Array(50).fill(0)),
      ));

    it("leaves timers running", () =>
      finds(/grew by \d+ timers/, ({ core }) =>
        core.platform.clock.createTimer(() => {}).start(1e9),
      ));

    it("keeps keys", () =>
      finds(/grew by \d+ keys/, ({ core }) =>
        Array(9).fill(new Uint8Array(16)).map(core.platform.crypto.importKey),
      ));

    it("goes deaf", () =>
      finds(
        /did not answer/,
        ({ core }, { payload }) => payload.length > 30 && core.bearer.scan(false),
      ));
  });
});
