import assert from "node:assert/strict";
import { createPortableCrypto } from "xs-mesh/porting";
import { captureTour } from "./programs/capture-tour.ts";
import { BUILD_TIMEOUT_MS, loadOnXs } from "./run-on-xs.ts";

describe("the apps' bundles on XS with the C back end", function () {
  this.timeout(BUILD_TIMEOUT_MS);

  it("give the capture that the tour gives on Node with the same seed, and only then", async () => {
    const onXs = await loadOnXs("tour");
    const captures = [];
    for (const seed of [1, 2]) {
      const capture = await onXs({ seed });
      const onNode = await captureTour(seed, createPortableCrypto);
      assert.ok(capture.length / 2 > 20_000, "The capture has hundreds of packets");
      // In lines, so that a failure shows where they part.
      assert.deepEqual(capture.match(/.{1,64}/g), onNode.match(/.{1,64}/g));
      captures.push(capture);
    }
    assert.notEqual(captures[0], captures[1]);
  });
});
