import { MeshError } from "xs-mesh";
import type { Crypto, Settings } from "xs-mesh/porting";

export interface Store extends Settings {
  /** Erases every record, also of a store that is damaged. A power cut leaves all or none. */
  eraseAll(): void;
}

/** Gives 32 bits that change when `data` does. It finds damage, not forgery. */
export type Checksum = (data: Uint8Array) => number;

/** A CMAC under a key of zeros, since that runs in C and a CRC would run in JavaScript. */
export function createChecksum(crypto: Crypto): Checksum {
  const key = crypto.importKey(new Uint8Array(16));
  return (data) => viewOf(crypto.cmac(key, data)).getUint32(0);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function ascii(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

export function recordError(name: string, problem: string): MeshError {
  return new MeshError("storage", `The stored record "${name}" ${problem}`);
}
