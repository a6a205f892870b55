import assert from "node:assert/strict";
import type { Call } from "./programs/crypto-calls.ts";
import { referenceCases } from "./reference-cases.ts";
import { sampleCases } from "./sample-cases.ts";

/** The tests that each back end must pass, on each engine. */
export function itIsACryptoPort(
  makeCalls: (calls: Call[]) => unknown[] | Promise<unknown[]>,
  { hasOwnRandom = false } = {},
): void {
  for (const [title, build] of Object.entries({ ...sampleCases, ...referenceCases })) {
    if (hasOwnRandom && title.startsWith("draws random octets")) continue;
    it(title, async () => {
      const cases = build();
      assert.ok(cases.length > 0);
      const results = await makeCalls(cases.map(([call]) => call));
      cases.forEach(([call, result], index) => {
        assert.deepEqual({ call, result: results[index] }, { call, result });
      });
    });
  }
}
