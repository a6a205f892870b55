// A key pair for one run of the tests. Node signs, so the stack's verifier meets another's code.

import { generateKeyPairSync, sign } from "node:crypto";

export function createSigner() {
  const pair = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const key = { key: pair.privateKey, dsaEncoding: "ieee-p1363" };
  return {
    publicKey: new Uint8Array(pair.publicKey.export({ type: "spki", format: "der" }).subarray(-64)),
    sign: (data) => new Uint8Array(sign("sha256", data, key)),
  };
}
