import assert from "node:assert/strict";
import { createECDH, createHash, generateKeyPairSync, sign } from "node:crypto";
import { itIsACryptoPort } from "../xs/crypto-suite.ts";
import { BUILD_TIMEOUT_MS, loadOnXs } from "../xs/run-on-xs.ts";
import { readVectors } from "../xs/sample-cases.ts";
import { PSA } from "./native/toolchains.ts";

const [sample] = readVectors("provisioning");
const sha256 = (hex: string) => createHash("sha256").update(hex, "hex").digest("hex");
const flip = (hex: string) => hex.slice(0, -1) + (hex.endsWith("0") ? "1" : "0");

describe("the PSA back end on Mbed TLS", () => {
  let onXs;
  const run = (job: string, input: unknown) => onXs({ job, input });
  before(async function () {
    this.timeout(BUILD_TIMEOUT_MS);
    onXs = await loadOnXs("chip-crypto", PSA);
  });

  itIsACryptoPort((calls) => run("calls", calls), { hasOwnRandom: true });

  it("lets nodes send and receive the sample messages", async () => {
    const vectors = { messages: readVectors("messages"), beacons: readVectors("beacons") };
    assert.deepEqual(await run("messages", vectors), [6, 16, 17, 18, 19, 20, 21, 22, 23, 24]);
  });

  it("makes fresh key pairs and random octets", async () => {
    const peer = createECDH("prime256v1");
    const [first, second] = await run("freshKeys", peer.generateKeys("hex").slice(2));
    for (const [publicKey, secret] of [first, second]) {
      assert.equal(secret, peer.computeSecret(`04${publicKey}`, "hex", "hex"));
    }
    first.forEach((value, index) => assert.notEqual(value.slice(-32), second[index].slice(-32)));
  });

  it("finds the public key of a given private key, at the ends of the range too", async () => {
    const [ofSample] = await run("calls", [["createKeyPair", sample.devicePrivateKey]]);
    assert.equal(ofSample.publicKey, sample.devicePublicKey);
    const order = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n;
    const values = [1n, 2n, 2n ** 128n - 1n, order - 2n, order - 1n];
    const keys = values.map((value) => value.toString(16).padStart(64, "0"));
    for (const key of keys) {
      const reference = createECDH("prime256v1");
      reference.setPrivateKey(key, "hex");
      const [{ publicKey }] = await run("calls", [["createKeyPair", key]]);
      assert.equal(`04${publicKey}`, reference.getPublicKey("hex"));
    }
  });

  it("hashes in pieces", async () => {
    const pieces = [0, 1, 63, 64, 65, 0, 200, 7].map((length) => "c3".repeat(length));
    const half = (rest: number) => pieces.filter((_, index) => index % 2 === rest).join("");
    assert.deepEqual(await run("hashes", pieces), [sha256(half(0)), sha256(half(1))]);
  });

  it("accepts a good signature and no other", async () => {
    const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "prime256v1" });
    const key = publicKey.export({ format: "der", type: "spki" }).subarray(-64).toString("hex");
    const signer = { key: privateKey, dsaEncoding: "ieee-p1363" } as const;
    const signature = sign("sha256", Buffer.of(1), signer).toString("hex");
    const digest = sha256("01");
    const cases = [
      [key, digest, signature],
      [key, flip(digest), signature],
      [key, digest, flip(signature)],
      [flip(key), digest, signature],
      [sample.devicePublicKey, digest, signature],
      [key, digest, "00".repeat(64)],
      [key, digest, "ff".repeat(64)],
      [key, digest.slice(2), signature],
      [key, digest, signature.slice(2)],
    ];
    const results = await run(
      "calls",
      cases.map((values) => ["verifySignature", ...values]),
    );
    assert.deepEqual(
      results,
      cases.map((_, index) => index === 0),
    );
  });

  for (const ending of ["destroyKey", "garbage collection"]) {
    it(`leaves no key in the C heap after ${ending}`, async () => {
      const input = { secret: sample.devicePrivateKey, peer: sample.provisionerPublicKey, ending };
      for (const { inUse, left } of await run("wipe", input)) {
        assert.ok(inUse > 0);
        assert.equal(left, 0);
      }
    });
  }
});
