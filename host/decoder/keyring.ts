import { randomBytes } from "node:crypto";
import { createPortableCrypto, type Key } from "xs-mesh/porting";
import { deriveFromNetKey, k2, k3, k4, virtualAddress } from "xs-mesh/wire";

export interface Keys {
  readonly netKeys?: readonly Uint8Array[];
  readonly appKeys?: readonly Uint8Array[];
  readonly deviceKeys?: readonly Uint8Array[];
  readonly labels?: readonly Uint8Array[];
  /** 0 unless given. */
  readonly ivIndex?: number;
}

interface NetKeyMaterial {
  readonly nid: number;
  readonly encryptionKey: Key;
  readonly privacyKey: Key;
  readonly networkId: Uint8Array;
  readonly beaconKey: Key;
  readonly privateBeaconKey: Key;
}

/** The user's keys, and what is derived from them. */
export class Keyring {
  readonly crypto = createPortableCrypto(randomBytes);
  readonly netKeys: readonly NetKeyMaterial[];
  readonly appKeys: readonly { readonly aid: number; readonly key: Key }[];
  readonly deviceKeys: readonly Key[];
  readonly labels: readonly { readonly address: number; readonly uuid: Uint8Array }[];
  /** Every key as it was given, so that it can be kept out of the output. */
  readonly values: readonly Uint8Array[];
  private readonly ivIndexes = new Set<number>();

  constructor({ netKeys = [], appKeys = [], deviceKeys = [], labels = [], ivIndex = 0 }: Keys) {
    const crypto = this.crypto;
    this.netKeys = netKeys.map((value) => {
      const { nid, encryptionKey, privacyKey } = k2(crypto, value, [0]);
      return {
        nid,
        encryptionKey: crypto.importKey(encryptionKey),
        privacyKey: crypto.importKey(privacyKey),
        networkId: k3(crypto, value),
        beaconKey: crypto.importKey(deriveFromNetKey(crypto, value, "nkbk")),
        privateBeaconKey: crypto.importKey(deriveFromNetKey(crypto, value, "nkpk")),
      };
    });
    this.appKeys = appKeys.map((value) => ({
      aid: k4(crypto, value),
      key: crypto.importKey(value),
    }));
    this.deviceKeys = deviceKeys.map((value) => crypto.importKey(value));
    this.labels = labels.map((uuid) => ({ address: virtualAddress(crypto, uuid), uuid }));
    this.values = [...netKeys, ...appKeys, ...deviceKeys];
    this.addIvIndex(ivIndex);
  }

  /** Its neighbours too, since nodes send with the one before during an IV Update. */
  addIvIndex(ivIndex: number): void {
    for (const candidate of [ivIndex, ivIndex - 1, ivIndex + 1]) {
      if (candidate >= 0 && candidate <= 0xffffffff) this.ivIndexes.add(candidate);
    }
  }

  /** Those whose lowest bit is a PDU's IVI. */
  ivIndexesFor(ivi: number): number[] {
    return [...this.ivIndexes].filter((ivIndex) => ivIndex % 2 === ivi);
  }
}
