import { MeshError } from "xs-mesh";
import { type Checksum, recordError, type Store, viewOf } from "./store.ts";

/** Moddable's `Preference`. */
export interface Preferences {
  get(domain: string, key: string): unknown;
  set(domain: string, key: string, value: ArrayBuffer): void;
  delete(domain: string, key: string): void;
  keys(domain: string): string[];
}

const FIRST = "mesh.a";
const SECOND = "mesh.b";
/** A key here says that `eraseAll` has begun. */
const ERASING = "mesh.erase";
const FORMAT = 1;
const CHECKSUM_SIZE = 4;

/**
 * `Preference.set` erases a key before it writes it, so no value is ever written over the one in
 * force. A record moves between two domains: the new value is written, and then the old one is
 * deleted. While there are two, the first domain counts. At rest there is one, so damage to it is
 * reported and cannot bring back older sequence numbers.
 */
export class PreferenceStore implements Store {
  constructor(
    private readonly preferences: Preferences,
    private readonly checksum: Checksum,
  ) {
    if (preferences.keys(ERASING).length > 0) this.finishErasing();
  }

  get(name: string): Uint8Array | undefined {
    const stored = this.read(FIRST, name) ?? this.read(SECOND, name);
    if (stored === undefined) {
      if (this.has(FIRST, name) || this.has(SECOND, name)) throw recordError(name, "is damaged");
      return undefined;
    }
    if (stored[0] !== FORMAT) {
      throw recordError(name, `is in format ${stored[0]}; this release reads ${FORMAT}`);
    }
    return stored.slice(1);
  }

  set(name: string, value: Uint8Array): void {
    const stored = new Uint8Array(CHECKSUM_SIZE + 1 + value.length);
    stored[CHECKSUM_SIZE] = FORMAT;
    stored.set(value, CHECKSUM_SIZE + 1);
    viewOf(stored).setUint32(0, this.checksum(stored.subarray(CHECKSUM_SIZE)));
    const isInFirst = this.read(FIRST, name) !== undefined;
    this.preferences.set(isInFirst ? SECOND : FIRST, name, stored.buffer);
    this.delete(isInFirst ? FIRST : SECOND, name);
  }

  remove(name: string): void {
    this.delete(SECOND, name);
    this.delete(FIRST, name);
  }

  names(): string[] {
    return [...new Set(this.preferences.keys(FIRST).concat(this.preferences.keys(SECOND)))];
  }

  eraseAll(): void {
    this.preferences.set(ERASING, "all", new ArrayBuffer(1));
    this.finishErasing();
  }

  private finishErasing(): void {
    for (const name of this.names()) this.remove(name);
    this.delete(ERASING, "all");
  }

  /** The format and the value, if they are there and whole. */
  private read(domain: string, name: string): Uint8Array | undefined {
    const buffer = this.preferences.get(domain, name);
    if (!(buffer instanceof ArrayBuffer) || buffer.byteLength <= CHECKSUM_SIZE) return undefined;
    const stored = new Uint8Array(buffer, CHECKSUM_SIZE);
    return new DataView(buffer).getUint32(0) === this.checksum(stored) ? stored : undefined;
  }

  private has(domain: string, name: string): boolean {
    return this.preferences.get(domain, name) !== undefined;
  }

  private delete(domain: string, name: string): void {
    if (!this.has(domain, name)) return;
    this.preferences.delete(domain, name);
    // On ESP32 it does nothing, in silence, if it cannot open the domain.
    if (this.has(domain, name)) throw new MeshError("storage", "A preference was not deleted");
  }
}
