import assert from "node:assert/strict";
import { loadRadioFuzzer } from "../robustness/fuzz/native-radio.ts";
import { BUILD_TIMEOUT_MS } from "./run-on-xs.ts";

describe("the radio's C under AddressSanitizer and UBSan", function () {
  this.timeout(BUILD_TIMEOUT_MS);

  it("outlives any reports, values and link events, and then passes a good PDU", async () => {
    const fuzzRadio = await loadRadioFuzzer();
    const passed = await fuzzRadio({ seed: 1, steps: 5000 });
    for (const [kind, count] of Object.entries(passed)) assert.ok(count > 30, `Few ${kind}`);
  });
});
