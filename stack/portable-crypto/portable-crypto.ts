import type { Crypto, PrivateKey } from "../platform.ts";
import { AesKey, BLOCK_SIZE, createRoundTable } from "./aes.ts";
import { ccmOpen, ccmSeal } from "./ccm.ts";
import { aesCmac } from "./cmac.ts";
import { verifySignature } from "./ecdsa.ts";
import { openNetworkPdu, sealNetworkPdu } from "./network-pdu.ts";
import { createKeyPair, P256Key, sharedSecret } from "./p256.ts";
import { hmacSha256, StreamingSha256 } from "./sha256.ts";

/** The part of the Crypto port that is not AES, and that a board may take from its vendor. */
export interface ProvisioningCrypto extends Pick<
  Crypto,
  "random" | "hmacSha256" | "createKeyPair" | "sharedSecret" | "createSha256" | "verifySignature"
> {
  destroyKey(key: PrivateKey): void;
}

/** P-256 and SHA-256 in TypeScript, for a port that has only AES of its own. */
export function createPortableProvisioningCrypto(
  random: (length: number) => Uint8Array,
): ProvisioningCrypto {
  return {
    random,
    hmacSha256,
    createKeyPair: (privateValue) => createKeyPair(random, privateValue),
    sharedSecret,
    createSha256: () => new StreamingSha256(),
    verifySignature,
    destroyKey: (key) => P256Key.of(key).destroy(),
  };
}

/**
 * The whole Crypto port in TypeScript. Only `random` and `createKeyPair` draw from `random`, so
 * its octets decide every result.
 */
export function createPortableCrypto(random: (length: number) => Uint8Array): Crypto {
  const table = createRoundTable();
  return {
    ...createPortableProvisioningCrypto(random),
    importKey: (value) => new AesKey(table, value),
    exportKey: (key) => AesKey.of(key).export(),
    destroyKey: (key) => (key instanceof P256Key ? P256Key.of(key) : AesKey.of(key)).destroy(),
    encryptBlock: (key, block) => {
      if (block.length !== BLOCK_SIZE) throw new RangeError("A block must have 16 octets");
      const result = new Uint8Array(block);
      AesKey.of(key).encrypt(result);
      return result;
    },
    cmac: (key, message) => aesCmac(AesKey.of(key), message),
    ccmSeal: (key, ...rest) => ccmSeal(AesKey.of(key), ...rest),
    ccmOpen: (key, ...rest) => ccmOpen(AesKey.of(key), ...rest),
    sealNetworkPdu,
    openNetworkPdu,
  };
}
