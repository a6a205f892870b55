import { MeshError } from "xs-mesh";
import type { Crypto, Key, Settings } from "xs-mesh/porting";
import { ascii, recordError } from "./store.ts";

const FORMAT = 1;
const NONCE_SIZE = 13;
const MIC_SIZE = 8;
const SEALED_START = 1 + NONCE_SIZE;

/**
 * Encrypts and authenticates the records that hold keys, with AES-CCM and a random nonce. The name
 * is authenticated too, so that one record cannot be passed off as another.
 */
export class SecureSettings implements Settings {
  private readonly key: Key;

  constructor(
    private readonly inner: Settings,
    private readonly crypto: Crypto,
    storageKey: Uint8Array,
  ) {
    if (!(storageKey instanceof Uint8Array) || storageKey.length !== 16) {
      throw new MeshError("invalid-argument", "storageKey must give a Uint8Array of 16 octets");
    }
    this.key = crypto.importKey(storageKey);
  }

  get(name: string): Uint8Array | undefined {
    const stored = this.inner.get(name);
    if (stored === undefined || !holdsKeys(name)) return stored;
    if (stored.length < SEALED_START + MIC_SIZE) throw recordError(name, "is too short");
    if (stored[0] !== FORMAT) {
      throw recordError(name, `is encrypted in format ${stored[0]}; this release reads ${FORMAT}`);
    }
    const nonce = stored.subarray(1, SEALED_START);
    const end = stored.length;
    const label = ascii(name);
    const value = this.crypto.ccmOpen(this.key, nonce, stored, SEALED_START, end, MIC_SIZE, label);
    if (value === undefined) {
      throw recordError(name, "has been altered, or was written under another storage key");
    }
    return value;
  }

  set(name: string, value: Uint8Array): void {
    this.inner.set(name, holdsKeys(name) ? this.seal(name, value) : value);
  }

  remove(name: string): void {
    this.inner.remove(name);
  }

  names(): string[] {
    return this.inner.names();
  }

  private seal(name: string, value: Uint8Array): Uint8Array {
    const nonce = this.crypto.random(NONCE_SIZE);
    const stored = new Uint8Array(SEALED_START + value.length + MIC_SIZE);
    stored[0] = FORMAT;
    stored.set(nonce, 1);
    stored.set(this.crypto.ccmSeal(this.key, nonce, value, MIC_SIZE, ascii(name)), SEALED_START);
    return stored;
  }
}

function holdsKeys(name: string): boolean {
  return name.startsWith("key.");
}
