import { itIsARadio } from "./radio-suite.ts";
import { BUILD_TIMEOUT_MS, loadOnXs } from "./run-on-xs.ts";

describe("the native radio on XS", () => {
  let onXs;
  before(async function () {
    this.timeout(BUILD_TIMEOUT_MS);
    onXs = await loadOnXs("radio");
  });

  itIsARadio((steps) => onXs(steps));
});
