import type { Crypto, Key, KeyPair } from "../../platform.ts";
import { adoptKey, cmac, k1, k5, s1, s2 } from "../crypto/derivation.ts";
import { asciiBytes, concatBytes, equalBytes } from "../support/bytes.ts";
import { ProvisioningError, ProvisioningErrorCode } from "./errors.ts";
import { encodeAuthValue, type StaticOob } from "./oob.ts";
import { ALGORITHM_HMAC } from "./pdus.ts";

export const DATA_MIC_SIZE = 8;

/**
 * The cryptography of one provisioning, for either role (Mesh Protocol 5.4.2.3 to 5.4.2.5). The
 * methods are in the order of their use, and throw a ProvisioningError to refuse the peer's value.
 */
export class Handshake {
  /** The size of a confirmation, a random number and the AuthValue. */
  readonly valueSize: number;
  readonly publicKey: Uint8Array;
  readonly random: Uint8Array;
  private keyPair: KeyPair | undefined;
  private secret?: Uint8Array;
  private authValue?: Uint8Array;
  private confirmationSalt!: Uint8Array;
  private peerConfirmation!: Uint8Array;
  private provisioningSalt!: Uint8Array;

  /** `transcript` is the parameters of the Invite, Capabilities and Start PDUs. */
  constructor(
    private readonly crypto: Crypto,
    private readonly isProvisioner: boolean,
    algorithm: number,
    private readonly transcript: Uint8Array,
    privateValue?: Uint8Array,
  ) {
    this.valueSize = algorithm === ALGORITHM_HMAC ? 32 : 16;
    this.random = crypto.random(this.valueSize);
    this.keyPair = crypto.createKeyPair(privateValue);
    this.publicKey = this.keyPair.publicKey;
  }

  acceptPublicKey(peerKey: Uint8Array): void {
    const crypto = this.crypto;
    if (!equalBytes(peerKey, this.publicKey)) {
      this.secret = crypto.sharedSecret(this.keyPair!.privateKey, peerKey);
    }
    this.destroyKeyPair();
    if (this.secret === undefined) {
      throw new ProvisioningError(
        ProvisioningErrorCode.InvalidFormat,
        "the peer's public key is our own, or not on the curve",
      );
    }
    const inputs = concatBytes(this.transcript, this.inRoleOrder(this.publicKey, peerKey));
    this.confirmationSalt = (this.valueSize === 32 ? s2 : s1)(crypto, inputs);
  }

  authenticateWith(value: StaticOob): void {
    this.authValue = encodeAuthValue(value, this.valueSize);
  }

  confirmation(random = this.random): Uint8Array {
    const { crypto, confirmationSalt } = this;
    const secret = this.secret!;
    const authValue = this.authValue!;
    if (this.valueSize === 16) {
      const key = k1(crypto, secret, confirmationSalt, asciiBytes("prck"));
      return cmac(crypto, key, concatBytes(random, authValue));
    }
    const key = k5(crypto, concatBytes(secret, authValue), confirmationSalt, asciiBytes("prck256"));
    return crypto.hmacSha256(key, random);
  }

  acceptConfirmation(confirmation: Uint8Array): void {
    if (equalBytes(confirmation, this.confirmation())) {
      throw new ProvisioningError(
        ProvisioningErrorCode.InvalidFormat,
        "the peer's confirmation is our own",
      );
    }
    this.peerConfirmation = confirmation;
  }

  /** Our own random number fails too: it leads to our own confirmation, which was refused. */
  acceptRandom(random: Uint8Array): void {
    if (!equalBytes(this.confirmation(random), this.peerConfirmation)) {
      throw new ProvisioningError(
        ProvisioningErrorCode.ConfirmationFailed,
        "the peer has another OOB value or public key",
      );
    }
    const randoms = this.inRoleOrder(this.random, random);
    this.provisioningSalt = s1(this.crypto, concatBytes(this.confirmationSalt, randoms));
  }

  withSessionKey<Result>(use: (key: Key, nonce: Uint8Array) => Result): Result {
    const key = adoptKey(this.crypto, this.derive("prsk"));
    const result = use(key, this.derive("prsn").subarray(3));
    this.crypto.destroyKey(key);
    return result;
  }

  deviceKey(): Uint8Array {
    return this.derive("prdk");
  }

  wipe(): void {
    this.destroyKeyPair();
    this.secret?.fill(0);
    this.authValue?.fill(0);
  }

  private derive(label: string): Uint8Array {
    return k1(this.crypto, this.secret!, this.provisioningSalt, asciiBytes(label));
  }

  private inRoleOrder(own: Uint8Array, peers: Uint8Array): Uint8Array {
    return this.isProvisioner ? concatBytes(own, peers) : concatBytes(peers, own);
  }

  private destroyKeyPair(): void {
    if (this.keyPair !== undefined) this.crypto.destroyKey(this.keyPair.privateKey);
    this.keyPair = undefined;
  }
}
