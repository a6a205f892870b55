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
  readonly led: Led;
  readonly button: Button;
  readonly readings?: Readings;
  /** The serial port that leads to a computer. */
  readonly serial?: ByteStream;
  /** Without it the node refuses every update. */
  readonly updates?: Updates;
}

/** What a board needs to be updated. It starts its app with `startApp`. */
export interface Updates {
  /** X and Y of the P-256 key that images are signed with. Without it all are refused. */
  readonly publicKey?: Uint8Array;
  /** 32 bits that differ between builds. A mod runs only on the build that installed it. */
  readonly buildId: number;
  /** Of the engine's bytecode: the major version times 256, plus the minor. */
  readonly xsVersion: number;
  /** Whether the firmware has this SIG model for a mod to use. */
  hasModel(id: number): boolean;
  /** A mod lies at the start of its slot. The stack keeps the slot's state in the last page. */
  readonly modSlots: readonly [FlashPartition, FlashPartition];
  /** Gives the app of the mod in a slot. It is called once at most between restarts. */
  loadMod(slot: number, size: number): (board: Board) => unknown;
  /** Only on a board that can replace its whole firmware. */
  readonly firmware?: FirmwareSlots;
  /** May return. The board restarts when the present call into the stack has ended, or sooner. */
  restart(): void;
}

/** Two slots and a bootloader that goes back to the old firmware unless the new is confirmed. */
export interface FirmwareSlots {
  /** The slot that is not running. */
  readonly spare: FlashPartition;
  /** Makes the next start try the firmware in the first `size` octets of `spare`. */
  activate(size: number): void;
  readonly isOnTrial: boolean;
  confirm(): void;
}

/** NOR flash. A failure throws. A power cut may leave a write or an erase half done. */
export interface FlashPartition {
  /** Whole pages. */
  readonly size: number;
  /** A power of two. */
  readonly pageSize: number;
  /** Sets all bits of the page that begins at `offset`. */
  erase(offset: number): void;
  /** Clears bits, in whole 4-octet words. A word is written twice at most between erases. */
  write(offset: number, data: Uint8Array): void;
  read(offset: number, length: number): Uint8Array;
}

export interface Led {
  /** Switches, or dims to a share of the full light from 0 to 1. A share out of range is clamped. */
  write(level: boolean | number): void;
}

export interface Button {
  /** Reports each press and each release, without bounces. Gives a function that ends that. */
  listen(listener: (pressed: boolean) => void): () => void;
}

/** Octets in order, in pieces of any size. Neither method throws if the other end is gone. */
export interface ByteStream {
  /** What cannot be sent or buffered is lost. */
  write(bytes: Uint8Array): void;
  /** There is one listener, which may keep what it is given. */
  listen(listener: (bytes: Uint8Array) => void): void;
}

/** What a board can measure by itself. Null stands for "not known". */
export interface Readings {
  temperatureCelsius(): number | null;
  batteryPercent(): number | null;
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
   * Whether Solicitation PDUs with one of those NIDs reach `advertisement`; at first they do not.
   * It comes after `open`. Without it the node cannot be an on-demand proxy.
   */
  acceptSolicitations?(on: boolean): void;
  /**
   * Whether URI structures (AD type 0x24) of any advertisement reach `advertisement`; at first they
   * do not. It comes after `open`. Without it a remote extended scan finds no URI.
   */
  acceptUris?(on: boolean): void;
  /**
   * Sends the first `length` octets of `data` in `events` ADV_NONCONN_IND events. The stack
   * leaves `data` alone, and does not call again, until `advertisingEnded`.
   */
  advertise(
    data: Uint8Array,
    length: number,
    events: number,
    intervalMs: number,
    address?: PrivateAddress,
  ): void;
  /** Without it a friendship allows for any controller, and its Low Power node listens for longer. */
  readonly timing?: RadioTiming;
  /** Without it the node has neither PB-GATT nor the Proxy feature. */
  readonly gattServer?: GattServer;
  /** Without it the node cannot connect to another. */
  readonly gattClient?: GattClient;
}

/** What a radio can promise about an `advertise` of one event, and about its reports. */
export interface RadioTiming {
  /** No packet leaves sooner after the call. */
  readonly leastStartMs: number;
  /** From the call to `advertisingEnded` at most, unless a connection displaces the event. */
  readonly longestEventMs: number;
  /** Whether `advertisingEnded` follows the last packet within half a millisecond, less its age. */
  readonly endsPromptly: boolean;
  /**
   * During a call of the listener: how far the Clock has moved on since the radio learned of what
   * it reports. Otherwise 0. A PDU must have been heard before `now() - reportAgeMs() + 1`.
   */
  reportAgeMs(): number;
}

/**
 * A non-resolvable private address, 6 octets, least significant first. It is the AdvA of the one
 * call that it is given to; a call without one uses the radio's own address again. A radio that
 * cannot be told its address makes a new non-resolvable one whenever this differs from the last.
 */
export type PrivateAddress = Uint8Array;

export interface RadioListener {
  /** A Mesh Message that passed the filter. The radio may reuse `pdu` after the call. */
  networkPdu(pdu: Uint8Array, length: number, rssi: number): void;
  /**
   * A Mesh Beacon, a PB-ADV structure, a URI or the Service Data of a Solicitation PDU, without
   * length and type. The stack may keep `payload`.
   */
  advertisement(adType: number, payload: Uint8Array, rssi: number): void;
  /** Comes as the first packet leaves, or before. */
  advertisingStarted(): void;
  /** Follows every `advertise`, also one that the controller refused. */
  advertisingEnded(sent: boolean): void;
}

/**
 * The UUID of a primary service (Mesh Protocol 7). Each has two characteristics that need no
 * security and cannot be read: Data In takes Write Without Response, and Data Out notifies and has
 * a Client Characteristic Configuration descriptor. A value has 66 octets at most.
 *
 * | Service                  | Data In | Data Out |
 * | ------------------------ | ------- | -------- |
 * | 0x1827 Mesh Provisioning | 0x2adb  | 0x2adc   |
 * | 0x1828 Mesh Proxy        | 0x2add  | 0x2ade   |
 */
export type GattService = 0x1827 | 0x1828;

/**
 * What the two GATT roles share. A connection is a number of the radio's choice, valid from
 * `connected` to `disconnected`, and belongs to one role. A call for a connection that has just
 * gone does no harm. No method calls a listener before it returns, and listeners are called in the
 * order of the events. Scanning and advertising go on during connections.
 */
export interface GattRole {
  /**
   * Notifies Data Out (server) or writes Data In without response (client). `value` is at most
   * MTU − 3 octets, and is copied before the call returns. False means that nothing was sent, for
   * want of a buffer: `drained` or `disconnected` will follow, and the stack then tries again.
   */
  send(connection: number, value: Uint8Array): boolean;
  /** `disconnected` follows. Values that are still in the radio's buffers may be lost. */
  disconnect(connection: number): void;
}

export interface GattListener {
  /** `mtu` is the ATT_MTU so far: 23, or what has been exchanged. */
  connected(connection: number, mtu: number): void;
  /** The radio should offer an ATT_MTU of 69 or more. */
  mtuChanged(connection: number, mtu: number): void;
  /**
   * A write to Data In (server) or a notification of Data Out (client). The stack may keep `value`.
   * A radio that has to drop one disconnects, since the stream of segments would be broken.
   */
  received(connection: number, value: Uint8Array): void;
  /** A `send` that gave false may now succeed. Needless calls do no harm. */
  drained(connection: number): void;
  /** Follows every `connected`, whoever ended it, also at a reset of the controller. */
  disconnected(connection: number): void;
}

/** The peripheral role. It neither pairs nor bonds. */
export interface GattServer extends GattRole {
  /** How many clients can be connected at once; 1 or more. */
  readonly connections: number;
  /** Comes once, after `Radio.open` and before any other call. */
  open(listener: GattServerListener): void;
  /**
   * Makes this the only mesh service that a client can discover; at first there is none. The stack
   * calls it only while no client is connected and no `advertise` of this role is under way. A
   * radio that has to restart for it restores its scanning, and delays or refuses advertising.
   */
  serve(service: GattService | undefined): void;
  /**
   * Sends one ADV_IND event, and answers a scan request or accepts a connection in it. It takes
   * the place of a `Radio.advertise`: only one of the two is under way at a time, and the
   * RadioListener gets `advertisingStarted` and `advertisingEnded` alike. If a client connects,
   * `connected` comes first and `advertisingEnded(true)` after it. The stack calls it only while a
   * service is served and fewer than `connections` clients are connected, and leaves the arrays
   * alone until the end. `scanResponse` may be empty.
   */
  advertise(data: Uint8Array, scanResponse: Uint8Array, address?: PrivateAddress): void;
}

export interface GattServerListener extends GattListener {
  /** The client has switched notifications on or off. They are off in each new connection. */
  subscribed(connection: number, on: boolean): void;
}

/** The central role. */
export interface GattClient extends GattRole {
  /** Comes once, after `Radio.open` and before any other call. */
  open(listener: GattClientListener): void;
  /** Whether `serviceData` is wanted; at first it is not. Only `Radio.scan` starts the receiver. */
  discover(on: boolean): void;
  /**
   * Connects, exchanges the MTU, finds the service and switches its notifications on, and only
   * then reports `connected`; a notification that comes sooner is reported after it. If a step
   * fails, the radio drops the link and reports `connectFailed`. Exactly one of the two follows,
   * and the stack does not call again before it. The radio needs no time-out: the stack cancels.
   * It may pause scanning, and refuse to advertise, until the link is up.
   */
  connect(peer: Uint8Array, service: GattService): void;
  /** Gives up a `connect` at any step. `connectFailed` follows, unless `connected` is on its way. */
  cancelConnect(): void;
}

export interface GattClientListener extends GattListener {
  /**
   * An ADV_IND with Service Data (AD type 0x16) of a mesh service; repeats are reported too. `data`
   * is what follows the UUID. `peer` is 7 octets: the address type (0 public, 1 random), then the
   * address, least significant octet first. The stack may keep both.
   */
  serviceData(service: GattService, data: Uint8Array, peer: Uint8Array, rssi: number): void;
  connectFailed(): void;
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

  /** AES on 16 octets: the security function e. */
  encryptBlock(key: Key, block: Uint8Array): Uint8Array;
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

  /** These two check updates. */
  createSha256(): Sha256;
  /** ECDSA on P-256. The key is X and Y and the signature r and s, 32 octets each, big-endian. */
  verifySignature(publicKey: Uint8Array, digest: Uint8Array, signature: Uint8Array): boolean;
}

/** A hash that may be abandoned. `digest` is the last call. */
export interface Sha256 {
  update(data: Uint8Array): void;
  digest(): Uint8Array;
}

/** 0 for the network nonce; 3 for the proxy nonce, whose second octet is zero (3.9.5). */
export type NetworkNonceType = 0 | 3;
