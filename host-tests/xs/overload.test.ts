import assert from "node:assert/strict";
import { loadOverload } from "../robustness/overload/overload.ts";
import { BUILD_TIMEOUT_MS } from "./run-on-xs.ts";

describe("a flooded light on XS, in a fixed 64 KB", function () {
  this.timeout(BUILD_TIMEOUT_MS);
  let flood;
  before(async () => (flood = await loadOverload("computer")));

  it("keeps its heap flat, answers every request, and counts what it sheds", () =>
    flood({ packets: 20_000 }));

  it("is found out if it keeps a little of one message in fifty", () =>
    assert.rejects(flood({ packets: 40_000, leaks: true }), /heap is not flat/));
});
