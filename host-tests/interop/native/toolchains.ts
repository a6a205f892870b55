// XS hosts whose own C, and the firmware's, is built with AddressSanitizer and UBSan.

import path from "node:path";
import { filesIn, NATIVE, THIS_COMPUTER, type Toolchain } from "../../xs/build-host.ts";

const wrap = (...names: string[]) => names.map((name) => `-Wl,--wrap=${name}`);

export const SANITIZED: Toolchain = {
  ...THIS_COMPUTER,
  linkFlags: [
    ...["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"],
    ...wrap("meshCmac", "meshCcmSeal", "meshCcmOpen", "meshSealNetworkPdu", "meshOpenNetworkPdu"),
  ],
  sources: [path.join(import.meta.dirname, "exact-buffers.c")],
};

/** The ESP32's crypto, over Debian's libmbedtls-dev. */
export const PSA: Toolchain = {
  ...SANITIZED,
  linkFlags: [
    ...[...SANITIZED.linkFlags, ...wrap("malloc", "calloc", "free")],
    ...["-DHOST_HAS_VENDOR_CRYPTO", "-l:libmbedcrypto.a"],
  ],
  cipher: path.join(NATIVE, "esp32/psa-aes.c"),
  sources: [
    ...[...SANITIZED.sources, path.join(import.meta.dirname, "watched-heap.c")],
    ...[
      ...filesIn(path.join(NATIVE, "vendor-crypto"), ".c"),
      path.join(NATIVE, "esp32/psa-crypto.c"),
    ],
  ],
};
