import { itIsACryptoPort } from "../xs/crypto-suite.ts";
import { itIsARadio } from "../xs/radio-suite.ts";
import { BUILD_TIMEOUT_MS, loadOnXs } from "../xs/run-on-xs.ts";
import { SANITIZED } from "./native/toolchains.ts";

describe("the portable C under AddressSanitizer and UBSan", () => {
  let crypto, radio;
  before(async function () {
    this.timeout(BUILD_TIMEOUT_MS);
    crypto = await loadOnXs("crypto", SANITIZED);
    radio = await loadOnXs("radio", SANITIZED);
  });

  describe("crypto", () => itIsACryptoPort((calls) => crypto({ backEnd: "C", calls })));
  describe("the radio", () => itIsARadio((steps) => radio(steps)));
});
