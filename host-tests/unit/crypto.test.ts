import assert from "node:assert/strict";
import { inspect } from "node:util";
import { createPortableCrypto } from "xs-mesh/porting";
import { itIsACryptoPort } from "../xs/crypto-suite.ts";
import { makeCalls } from "../xs/programs/crypto-calls.ts";

const filled = (value, length) => new Uint8Array(length).fill(value);

describe("the portable crypto back end", () => {
  itIsACryptoPort((calls) => makeCalls(createPortableCrypto, calls));

  it("draws again while the octets are no private key", () => {
    const draws = [filled(0, 32), filled(0xff, 32), filled(7, 32)];
    const crypto = createPortableCrypto(() => draws.shift());
    assert.deepEqual(
      crypto.createKeyPair().publicKey,
      crypto.createKeyPair(filled(7, 32)).publicKey,
    );
  });

  it("has handles that show nothing in a log", () => {
    const crypto = createPortableCrypto((length) => filled(7, length));
    const handles = [crypto.importKey(filled(7, 16)), crypto.createKeyPair().privateKey];
    assert.equal(inspect(handles, { showHidden: true }), "[ AesKey {}, P256Key {}, [length]: 2 ]");
  });
});
