import type { Crypto, Key, PrivateKey, ProvisioningCrypto, Sha256 } from "xs-mesh/porting";

/** The Moddable compiler binds these to the C symbol of that name. */
declare function Native(destructor: string): new () => object;
declare function native<Result>(name: string): (...parameters: unknown[]) => Result;

class NativeKey extends Native("xs_mesh_key_destructor") implements Key {
  declare readonly handleOf?: "AES-128 key";

  constructor(value: Uint8Array) {
    super();
    native("xs_mesh_key_import").call(this, value);
  }

  destroy(): void {
    native("xs_mesh_key_destroy").call(this);
  }
}

class NativePrivateKey extends Native("xs_mesh_private_key_destructor") implements PrivateKey {
  declare readonly handleOf?: "P-256 private key";
}

class NativeSha256 extends Native("xs_mesh_sha256_destructor") implements Sha256 {
  constructor() {
    super();
    native("xs_mesh_sha256_start").call(this);
  }

  update(data: Uint8Array): void {
    native("xs_mesh_sha256_update").call(this, data);
  }

  digest(): Uint8Array {
    const digest = new Uint8Array(32);
    native("xs_mesh_sha256_finish").call(this, digest);
    return digest;
  }
}

/**
 * The board's whole Crypto port: the chip's AES and random generator, and the vendor's P-256 and
 * SHA-256 (firmware/native/vendor-crypto-binding.c). Call it on the chip, not at build time.
 */
export function createChipCrypto(): Crypto {
  native("xs_mesh_vendor_crypto_open")();
  return createNativeCrypto({
    random(length) {
      const octets = new Uint8Array(length);
      native("xs_mesh_random")(octets);
      return octets;
    },
    hmacSha256(key, message) {
      const mac = new Uint8Array(32);
      native("xs_mesh_hmac_sha256")(key, message, mac);
      return mac;
    },
    createKeyPair(privateValue) {
      const pair = { privateKey: new NativePrivateKey(), publicKey: new Uint8Array(64) };
      native("xs_mesh_private_key_create")(pair.privateKey, pair.publicKey, privateValue);
      return pair;
    },
    sharedSecret(privateKey, publicKey) {
      const secret = new Uint8Array(32);
      return native("xs_mesh_shared_secret")(privateKey, publicKey, secret) ? secret : undefined;
    },
    destroyKey: (key) => native<undefined>("xs_mesh_private_key_destroy")(key),
    createSha256: () => new NativeSha256(),
    verifySignature: (publicKey, digest, signature) =>
      native<boolean>("xs_mesh_verify_signature")(publicKey, digest, signature),
  });
}

/**
 * The Crypto port with AES in C (firmware/native/crypto-binding.c). The rest comes from
 * `provisioning`: the vendor's code, or `createPortableProvisioningCrypto`.
 *
 * The compiler replaces a method with the C function itself if it does nothing but pass on `this`
 * and its parameters, in order. Keep that form: a JavaScript call in between would cost each PDU
 * about as much as two AES blocks.
 */
export function createNativeCrypto(provisioning: ProvisioningCrypto): Crypto {
  return {
    // XS searches properties in order, so those that each PDU needs come first.
    openNetworkPdu(encryptionKey, privacyKey, nonceType, ivIndex, pdu, length, clear) {
      return native<number>("xs_mesh_open_network_pdu").call(
        this,
        encryptionKey,
        privacyKey,
        nonceType,
        ivIndex,
        pdu,
        length,
        clear,
      );
    },
    sealNetworkPdu(encryptionKey, privacyKey, nonceType, ivIndex, clear, length, output, offset) {
      return native<number>("xs_mesh_seal_network_pdu").call(
        this,
        encryptionKey,
        privacyKey,
        nonceType,
        ivIndex,
        clear,
        length,
        output,
        offset,
      );
    },
    ccmOpen(key, nonce, data, start, end, micSize, additionalData) {
      return native<Uint8Array | undefined>("xs_mesh_ccm_open").call(
        this,
        key,
        nonce,
        data,
        start,
        end,
        micSize,
        additionalData,
      );
    },
    ccmSeal(key, nonce, plaintext, micSize, additionalData) {
      return native<Uint8Array>("xs_mesh_ccm_seal").call(
        this,
        key,
        nonce,
        plaintext,
        micSize,
        additionalData,
      );
    },
    cmac(key, message) {
      return native<Uint8Array>("xs_mesh_cmac").call(this, key, message);
    },
    encryptBlock(key, block) {
      return native<Uint8Array>("xs_mesh_encrypt_block").call(this, key, block);
    },
    exportKey(key) {
      return native<Uint8Array>("xs_mesh_key_export").call(this, key);
    },
    importKey: (value) => new NativeKey(value),
    ...provisioning,
    destroyKey(key) {
      if (key instanceof NativeKey) key.destroy();
      else provisioning.destroyKey(key as PrivateKey);
    },
  };
}
