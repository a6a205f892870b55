import { itIsACryptoPort } from "./crypto-suite.ts";
import { BUILD_TIMEOUT_MS, loadOnXs } from "./run-on-xs.ts";

describe("crypto on XS", () => {
  let onXs;
  before(async function () {
    this.timeout(BUILD_TIMEOUT_MS);
    onXs = await loadOnXs("crypto");
  });

  for (const backEnd of ["C", "portable"]) {
    describe(`the ${backEnd} back end`, () => {
      itIsACryptoPort((calls) => onXs({ backEnd, calls }));
    });
  }
});
