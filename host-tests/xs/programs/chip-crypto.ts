// The board's whole Crypto port. It needs a host with a vendor's library.

import { createChipCrypto } from "../../../firmware/platform/native-crypto.ts";
import { runMessageSamples } from "../../support/message-samples.ts";
import { makeCalls } from "./crypto-calls.ts";
import { fromHex, toHex } from "./hex.ts";

const collectGarbage = () => native("host_slot_bytes")();

const jobs = {
  calls: (calls) => makeCalls(createChipCrypto, calls),

  messages: (vectors) => runMessageSamples(createChipCrypto, vectors),

  freshKeys(peer: string) {
    const crypto = createChipCrypto();
    return [0, 1].map(() => {
      const { privateKey, publicKey } = crypto.createKeyPair();
      const secret = crypto.sharedSecret(privateKey, fromHex(peer));
      return [publicKey, secret, crypto.random(200)].map(toHex);
    });
  },

  /** Two hashes in turns, after one that is abandoned. */
  hashes(pieces: string[]) {
    const crypto = createChipCrypto();
    crypto.createSha256().update(new Uint8Array(70));
    collectGarbage();
    const hashes = [crypto.createSha256(), crypto.createSha256()];
    pieces.forEach((piece, index) => hashes[index % 2].update(fromHex(piece)));
    return hashes.map((hash) => toHex(hash.digest()));
  },

  /** Gives how many blocks of the C heap hold the secret: as it is in use, and at the end. */
  wipe({ secret, peer, ending }) {
    const crypto = createChipCrypto();
    const watch = () => native("host_watch")(fromHex(secret).subarray(0, 16));
    watch();
    const use = (create, apply) => {
      const held = [create()];
      apply(held[0]);
      const inUse = watch();
      if (ending === "destroyKey") crypto.destroyKey(held[0]);
      else held.pop();
      collectGarbage();
      return { inUse, left: watch() };
    };
    const aes = use(
      () => crypto.importKey(fromHex(secret).subarray(0, 16)),
      (key) => crypto.cmac(key, new Uint8Array(20)),
    );
    crypto.hmacSha256(fromHex(secret), fromHex(secret));
    const p256 = use(
      () => crypto.createKeyPair(fromHex(secret)).privateKey,
      (key) => crypto.sharedSecret(key, fromHex(peer)),
    );
    return [aes, p256];
  },
};

export default ({ job, input }) => jobs[job](input);
