import type { Crypto, Key, PrivateKey, ProvisioningCrypto } from "xs-mesh/porting";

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
    destroyKey(key) {
      if (key instanceof NativeKey) key.destroy();
      else provisioning.destroyKey(key as PrivateKey);
    },
    random: (length) => provisioning.random(length),
    hmacSha256: (key, message) => provisioning.hmacSha256(key, message),
    createKeyPair: (privateValue) => provisioning.createKeyPair(privateValue),
    sharedSecret: (privateKey, publicKey) => provisioning.sharedSecret(privateKey, publicKey),
  };
}
