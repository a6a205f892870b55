import { randomBytes } from "node:crypto";
import { createPortableCrypto, type Key } from "xs-mesh/porting";
import { deriveFromNetKey, k2, k3, k4, virtualAddress } from "#wire";
import { hex } from "./decoded.ts";

export interface Keys {
  readonly netKeys?: readonly Uint8Array[];
  readonly appKeys?: readonly Uint8Array[];
  readonly deviceKeys?: readonly Uint8Array[];
  /** Device keys whose nodes are known. */
  readonly nodes?: readonly { readonly address: number; readonly deviceKey: Uint8Array }[];
  readonly labels?: readonly Uint8Array[];
  /** 0 unless given. */
  readonly ivIndex?: number;
}

/** What friendship credentials are derived from, with a NetKey (Mesh Protocol 3.9.6.3.1). */
export interface FriendshipTerms {
  readonly lpnAddress: number;
  readonly friendAddress: number;
  readonly lpnCounter: number;
  readonly friendCounter: number;
}

export interface Credentials {
  readonly encryptionKey: Key;
  readonly privacyKey: Key;
  readonly isFriendship: boolean;
}

interface NetKey {
  readonly value: Uint8Array;
  readonly networkId: Uint8Array;
  readonly beaconKey: Key;
  readonly privateBeaconKey: Key;
}

export interface DeviceKey {
  readonly value: Uint8Array;
  readonly key: Key;
  /** Its node's primary address, if that was given or a message has shown it. */
  address?: number;
}

/** The user's keys, those that the traffic has given away, and what is derived from them. */
export class Keyring {
  readonly crypto = createPortableCrypto(randomBytes);
  readonly netKeys: NetKey[] = [];
  readonly appKeys: { readonly value: Uint8Array; readonly aid: number; readonly key: Key }[] = [];
  readonly deviceKeys: DeviceKey[] = [];
  readonly labels: { readonly address: number; readonly uuid: Uint8Array }[] = [];
  /** Every key as it came, so that it can be kept out of the output. */
  readonly values: Uint8Array[] = [];
  /** The IV indexes with which something has decrypted. */
  readonly provenIvIndexes = new Set<number>();
  readonly givenIvIndex: number;
  private readonly known = new Set<string>();
  private readonly credentialsByNid = new Map<number, Credentials[]>();
  /** The input to k2 of each kind of credentials. */
  private readonly selectors: number[][] = [[0]];
  private readonly ivIndexes = new Set<number>();

  constructor(keys: Keys) {
    this.givenIvIndex = keys.ivIndex ?? 0;
    this.addIvIndex(this.givenIvIndex);
    this.add(keys);
  }

  /** It grows whenever the keyring can open more. */
  get size(): number {
    return this.known.size + this.ivIndexes.size;
  }

  add({ netKeys = [], appKeys = [], deviceKeys = [], nodes = [], labels = [] }: Keys): void {
    const { crypto } = this;
    for (const value of netKeys) {
      if (!this.isNewKey("net", value)) continue;
      this.netKeys.push({
        value,
        networkId: k3(crypto, value),
        beaconKey: crypto.importKey(deriveFromNetKey(crypto, value, "nkbk")),
        privateBeaconKey: crypto.importKey(deriveFromNetKey(crypto, value, "nkpk")),
      });
      for (const selector of this.selectors) this.derive(value, selector);
    }
    for (const value of appKeys) {
      if (!this.isNewKey("app", value)) continue;
      this.appKeys.push({ value, aid: k4(crypto, value), key: crypto.importKey(value) });
    }
    const ownerless = deviceKeys.map((deviceKey) => ({ deviceKey, address: undefined }));
    for (const { deviceKey: value, address } of [...nodes, ...ownerless]) {
      if (!this.isNewKey("device", value)) continue;
      this.deviceKeys.push({ value, key: crypto.importKey(value), address });
    }
    for (const uuid of labels) {
      if (!this.isNew(`label ${hex(uuid)}`)) continue;
      this.labels.push({ address: virtualAddress(crypto, uuid), uuid });
    }
  }

  /** Under every NetKey, also those to come, since a friendship lives through a Key Refresh. */
  addFriendship({ lpnAddress, friendAddress, lpnCounter, friendCounter }: FriendshipTerms): void {
    const numbers = [lpnAddress, friendAddress, lpnCounter, friendCounter];
    if (!this.isNew(`friendship ${numbers.join()}`)) return;
    const selector = [1, ...numbers.flatMap((number) => [number >> 8, number & 0xff])];
    this.selectors.push(selector);
    for (const { value } of this.netKeys) this.derive(value, selector);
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

  credentialsFor(nid: number): readonly Credentials[] {
    return this.credentialsByNid.get(nid) ?? [];
  }

  private derive(netKey: Uint8Array, selector: readonly number[]): void {
    const { nid, encryptionKey, privacyKey } = k2(this.crypto, netKey, selector);
    const credentials = {
      encryptionKey: this.crypto.importKey(encryptionKey),
      privacyKey: this.crypto.importKey(privacyKey),
      isFriendship: selector.length > 1,
    };
    this.credentialsByNid.set(nid, [...this.credentialsFor(nid), credentials]);
  }

  private isNewKey(kind: string, value: Uint8Array): boolean {
    return this.isNew(`${kind} ${hex(value)}`) && this.values.push(value) > 0;
  }

  private isNew(id: string): boolean {
    return this.known.size < this.known.add(id).size;
  }
}
