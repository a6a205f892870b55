import type { Crypto, Key, Radio } from "../../platform.ts";
import { adoptKey, k2 } from "../crypto/derivation.ts";

/** What secures a Network PDU (Mesh Protocol 3.9.6.3.1). */
export interface Credentials {
  readonly netKeyIndex: number;
  readonly nid: number;
  readonly encryptionKey: Key;
  readonly privacyKey: Key;
  /** Marks friendship credentials, and gives the managed flooding ones of the same NetKey. */
  readonly flooding: Credentials | undefined;
}

/** All credentials that the node receives with. Whoever adds some removes them again. */
export class CredentialTable {
  entries: readonly Credentials[] = [];

  constructor(
    private readonly crypto: Crypto,
    private readonly bearer: Pick<Radio, "acceptNids">,
  ) {}

  /** `p` is the input to k2 that selects the kind of credentials. */
  add(
    netKeyIndex: number,
    netKey: Uint8Array,
    p: ArrayLike<number>,
    flooding?: Credentials,
  ): Credentials {
    const { nid, encryptionKey, privacyKey } = k2(this.crypto, netKey, p);
    const credentials = {
      netKeyIndex,
      nid,
      encryptionKey: adoptKey(this.crypto, encryptionKey),
      privacyKey: adoptKey(this.crypto, privacyKey),
      flooding,
    };
    this.replace(this.entries.concat(credentials));
    return credentials;
  }

  remove(credentials: Credentials): void {
    this.replace(this.entries.filter((entry) => entry !== credentials));
    this.crypto.destroyKey(credentials.encryptionKey);
    this.crypto.destroyKey(credentials.privacyKey);
  }

  nids(): number[] {
    return this.entries.map((entry) => entry.nid);
  }

  private replace(entries: readonly Credentials[]): void {
    this.entries = entries;
    this.bearer.acceptNids(this.nids());
  }
}
