/** The ports: all that the stack needs from a chip, a simulator or a computer. */

export interface Platform {
  readonly radio: Radio;
  readonly crypto: Crypto;
  readonly settings: Settings;
  readonly clock: Clock;
  /** 16 octets that never change for this device (Mesh Protocol 3.11.3). */
  readonly deviceUuid: Uint8Array;
  /** Takes what has no caller to be thrown to: an app callback's exception, a failed write. */
  reportError(error: unknown): void;
}

/** All that an app knows of the hardware. */
export interface Board {
  readonly platform: Platform;
  readonly led: { write(on: boolean): void };
}

export interface Clock {
  /** Whole milliseconds since an arbitrary start. Never goes back. */
  now(): number;
  /** Makes a stopped one-shot timer. Timers are reused, so starting one allocates nothing. */
  createTimer(onExpiry: () => void): Timer;
}

export interface Timer {
  /** Starts the timer, or starts it over. It never expires inside this call. */
  start(delayMs: number): void;
  stop(): void;
}

/**
 * Named records that outlive a power cut. Names have at most 15 characters from `a-z`, `0-9`
 * and `.`. Those of records that hold keys begin with `key.`.
 */
export interface Settings {
  get(name: string): Uint8Array | undefined;
  /** The value is durable on return. A failure throws; it and a power cut leave old or new. */
  set(name: string, value: Uint8Array): void;
  remove(name: string): void;
  names(): string[];
}

/** No method calls the listener before it returns. */
export interface Radio {
  open(listener: RadioListener): void;
  /** Scans passively and continuously, apart from the moments of advertising. */
  scan(on: boolean): void;
  /** Only network PDUs with one of these NIDs reach the listener. May come before `open`. */
  acceptNids(nids: readonly number[]): void;
  /**
   * Sends the first `length` octets of `data` in `events` ADV_NONCONN_IND events. The stack
   * leaves `data` alone, and does not call again, until `advertisingEnded`.
   */
  advertise(data: Uint8Array, length: number, events: number, intervalMs: number): void;
}

export interface RadioListener {
  /** A Mesh Message that passed the filter. The radio may reuse `pdu` after the call. */
  networkPdu(pdu: Uint8Array, length: number, rssi: number): void;
  /** A Mesh Beacon or PB-ADV structure, without length and type. The stack may keep `payload`. */
  advertisement(adType: number, payload: Uint8Array, rssi: number): void;
  advertisingStarted(): void;
  /** Follows every `advertise`, also one that the controller refused. */
  advertisingEnded(sent: boolean): void;
}

/** An opaque handle of an AES-128 key. */
export interface Key {
  readonly handleOf?: "AES-128 key";
}

/** An opaque handle of a P-256 private key. */
export interface PrivateKey {
  readonly handleOf?: "P-256 private key";
}

export interface KeyPair {
  readonly privateKey: PrivateKey;
  /** X and Y, 32 octets each, big-endian. */
  readonly publicKey: Uint8Array;
}

export interface Crypto {
  /** Octets that are fit for keys. */
  random(length: number): Uint8Array;

  importKey(value: Uint8Array): Key;
  exportKey(key: Key): Uint8Array;
  /** Wipes the key. Any later use of the handle throws. */
  destroyKey(key: Key | PrivateKey): void;

  cmac(key: Key, message: Uint8Array): Uint8Array;
  hmacSha256(key: Uint8Array, message: Uint8Array): Uint8Array;

  /** AES-CCM with a 13-octet nonce. Gives the ciphertext followed by the MIC. */
  ccmSeal(
    key: Key,
    nonce: Uint8Array,
    plaintext: Uint8Array,
    micSize: number,
    additionalData?: Uint8Array,
  ): Uint8Array;
  /** Opens the ciphertext and MIC in `data` from `start` to `end`; undefined if the MIC is wrong. */
  ccmOpen(
    key: Key,
    nonce: Uint8Array,
    data: Uint8Array,
    start: number,
    end: number,
    micSize: number,
    additionalData?: Uint8Array,
  ): Uint8Array | undefined;

  /**
   * Encrypts and obfuscates the first `length` octets of `clear`, a Network PDU without its NetMIC
   * (Mesh Protocol 3.9.7.2, 3.9.7.3). Writes to `output` at `offset`, and gives the PDU's length.
   */
  sealNetworkPdu(
    encryptionKey: Key,
    privacyKey: Key,
    nonceType: NetworkNonceType,
    ivIndex: number,
    clear: Uint8Array,
    length: number,
    output: Uint8Array,
    offset: number,
  ): number;
  /**
   * The reverse, into the 29 octets of `clear`. Gives the length without the NetMIC, or 0 if the
   * PDU does not authenticate, is longer than 29 octets or has no room for a transport PDU.
   */
  openNetworkPdu(
    encryptionKey: Key,
    privacyKey: Key,
    nonceType: NetworkNonceType,
    ivIndex: number,
    pdu: Uint8Array,
    length: number,
    clear: Uint8Array,
  ): number;

  /** A fresh P-256 key pair, or the one with this 32-octet private value. */
  createKeyPair(privateValue?: Uint8Array): KeyPair;
  /** The X coordinate of the ECDH result; undefined if `publicKey` is not on the curve. */
  sharedSecret(privateKey: PrivateKey, publicKey: Uint8Array): Uint8Array | undefined;
}

/** 0 for the network nonce; 3 for the proxy nonce, whose second octet is zero (3.9.5). */
export type NetworkNonceType = 0 | 3;
