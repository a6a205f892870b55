import assert from "node:assert/strict";
import { createECDH, createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { verifySignature } from "../../stack/portable-crypto/ecdsa.ts";
import { ORDER } from "../../stack/portable-crypto/p256.ts";
import { StreamingSha256 } from "../../stack/portable-crypto/sha256.ts";
import { STACK_VERSION } from "../../stack/update/image.ts";
import { fromHex } from "../support/network.ts";
import { createSigner } from "../support/signing.ts";

const sha256 = (data) => new Uint8Array(createHash("sha256").update(data).digest());
const octets = (...numbers) =>
  fromHex(numbers.map((n) => n.toString(16).padStart(64, "0")).join(""));

function timesGenerator(factor) {
  const curve = createECDH("prime256v1");
  curve.setPrivateKey(octets(factor));
  return new Uint8Array(curve.getPublicKey().subarray(1));
}

describe("the cryptography of updates", () => {
  it("hashes a message in any pieces as Node does", () => {
    const check = (pieces) => {
      const hash = new StreamingSha256();
      for (const piece of pieces) hash.update(piece);
      assert.deepEqual(hash.digest(), sha256(Buffer.concat(pieces)));
    };
    for (let length = 0; length < 130; length++) check([new Uint8Array(length).fill(length)]);
    const pieces = fc.array(fc.uint8Array({ maxLength: 200, size: "max" }));
    fc.assert(fc.property(pieces, check), { seed: 1 });
  });

  it("accepts Node's signatures, and none with a bit changed anywhere", () => {
    for (let round = 0; round < 8; round++) {
      const { publicKey, sign } = createSigner();
      const message = Uint8Array.of(round);
      const parts = [publicKey, sha256(message), sign(message)];
      assert.equal(verifySignature(...parts), true);
      for (const part of parts) {
        const at = (round * 9) % part.length;
        part[at] ^= 1 << round;
        assert.equal(verifySignature(...parts), false);
        part[at] ^= 1 << round;
      }
    }
  });

  it("refuses r or s of 0 or the order, and handles the sum's special cases", () => {
    const key = timesGenerator(1n);
    for (const [r, s] of [
      [0n, 0n],
      [0n, 1n],
      [1n, 0n],
      [ORDER, 1n],
      [1n, ORDER],
    ]) {
      assert.equal(verifySignature(key, octets(0n), octets(r, s)), false);
    }
    // With the private key 1 and s = r, the sum is (digest / r + 1) times the generator.
    const xOf = (factor) =>
      BigInt(`0x${Buffer.from(timesGenerator(factor)).toString("hex", 0, 32)}`);
    assert.equal(verifySignature(key, octets(0n), octets(xOf(1n), xOf(1n))), true);
    assert.equal(verifySignature(key, octets(xOf(2n)), octets(xOf(2n), xOf(2n))), true);
    assert.equal(verifySignature(key, octets(ORDER - xOf(2n)), octets(xOf(2n), xOf(2n))), false);
  });

  it("gives images the package's version as that of the stack", () => {
    const [major, minor] = JSON.parse(readFileSync("package.json", "utf8")).version.split(".");
    assert.equal(STACK_VERSION, 256 * major + Number(minor));
  });
});
