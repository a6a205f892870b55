import type { Crypto, Key } from "../../platform.ts";
import { formatAddress, isUnicast, isVirtual } from "../address.ts";
import type { AppKeys } from "../keys/app-keys.ts";
import type { DeviceKeys } from "../keys/device-keys.ts";
import type { Identity } from "../keys/identity.ts";
import { LOCAL_DEVICE_KEY, type OutgoingMessage, REMOTE_DEVICE_KEY } from "../link.ts";
import type { Packet, Route } from "../network/packet.ts";
import { MeshError } from "../support/errors.ts";
import { AccessNonce } from "./access-nonce.ts";
import { APPLICATION_KEY_FLAG, type UpperPdu } from "./lower-format.ts";
import type { Subscriptions } from "./subscriptions.ts";

export interface CipherParts {
  readonly identity: Identity;
  readonly appKeys: AppKeys;
  readonly deviceKeys: DeviceKeys;
  readonly subscriptions: Subscriptions;
}

/** A key that becomes the device key when it opens a message (Mesh Protocol 3.6.4.2). */
export interface DeviceKeyCandidate {
  open(nonce: Uint8Array, pdu: Uint8Array, micSize: number): Uint8Array | undefined;
}

/** Encrypts and decrypts access messages: here key indexes become keys (Mesh Protocol 3.6.4). */
export class AccessCipher {
  /** What opened the last message. Fields, so that `open` need not allocate a result. */
  appKeyIndex = 0;
  label: Uint8Array | undefined = undefined;
  declare candidate?: DeviceKeyCandidate;
  private readonly nonce = new AccessNonce();

  constructor(
    private readonly crypto: Crypto,
    private readonly parts: CipherParts,
  ) {}

  seal(message: OutgoingMessage, route: Route, seq: number, ivIndex: number): UpperPdu | MeshError {
    const { identity, appKeys, deviceKeys } = this.parts;
    const { appKeyIndex, destination, longMic = false } = message;
    let key: Key | undefined;
    let header = 0;
    if (appKeyIndex >= 0) {
      const entry = appKeys.find(appKeyIndex);
      if (entry === undefined) return missingAppKey(appKeyIndex);
      const applicationKey = appKeys.transmitKey(entry);
      key = applicationKey.key;
      header = APPLICATION_KEY_FLAG | applicationKey.aid;
    } else {
      key =
        appKeyIndex === LOCAL_DEVICE_KEY ? identity.deviceKey : deviceKeys.find(route.destination);
    }
    if (key === undefined) {
      const peer = formatAddress(route.destination);
      return new MeshError("no-key", `The node has no device key for ${peer}`);
    }
    const { source, destination: address } = route;
    const nonce = this.nonce.build(appKeyIndex < 0, longMic, seq, source, address, ivIndex);
    const label = typeof destination === "number" ? undefined : destination;
    const bytes = this.crypto.ccmSeal(key, nonce, message.payload, longMic ? 8 : 4, label);
    return { header, longMic, bytes };
  }

  /** Tries each key and label that could fit `data` from `start` to `end`. */
  open(
    packet: Packet,
    header: number,
    longMic: boolean,
    seqAuth: number,
    data: Uint8Array,
    start: number,
    end: number,
  ): Uint8Array | undefined {
    const { source, destination } = packet;
    const isDeviceKey = (header & APPLICATION_KEY_FLAG) === 0;
    const micSize = longMic ? 8 : 4;
    const nonce = this.nonce.build(
      isDeviceKey,
      longMic,
      seqAuth,
      source,
      destination,
      packet.ivIndex,
    );
    let payload: Uint8Array | undefined;
    this.label = undefined;

    if (isDeviceKey) {
      // Table 3.9
      if (!isUnicast(destination)) return undefined;
      this.appKeyIndex = LOCAL_DEVICE_KEY;
      payload = this.crypto.ccmOpen(
        this.parts.identity.deviceKey!,
        nonce,
        data,
        start,
        end,
        micSize,
      );
      payload ??= this.candidate?.open(nonce, data.subarray(start, end), micSize);
      if (payload !== undefined) return payload;
      this.appKeyIndex = REMOTE_DEVICE_KEY;
      const key = this.parts.deviceKeys.find(source);
      return key && this.crypto.ccmOpen(key, nonce, data, start, end, micSize);
    }

    const aid = header & 0x3f;
    const entries = this.parts.appKeys.all;
    for (let index = 0, count = entries.length; index < count; index++) {
      const entry = entries[index];
      if (entry.netKeyIndex !== packet.credentials.netKeyIndex) continue;
      if (entry.current.aid === aid) {
        payload = this.openWith(entry.current.key, nonce, data, start, end, micSize, destination);
      }
      if (payload === undefined && entry.next?.aid === aid) {
        payload = this.openWith(entry.next.key, nonce, data, start, end, micSize, destination);
      }
      if (payload === undefined) continue;
      this.appKeyIndex = entry.appKeyIndex;
      break;
    }
    return payload;
  }

  private openWith(
    key: Key,
    nonce: Uint8Array,
    data: Uint8Array,
    start: number,
    end: number,
    micSize: number,
    destination: number,
  ): Uint8Array | undefined {
    if (!isVirtual(destination)) return this.crypto.ccmOpen(key, nonce, data, start, end, micSize);
    const labels = this.parts.subscriptions.labels;
    for (let index = 0; index < labels.length; index++) {
      const { address, uuid } = labels[index];
      if (address !== destination) continue;
      const payload = this.crypto.ccmOpen(key, nonce, data, start, end, micSize, uuid);
      if (payload === undefined) continue;
      this.label = uuid;
      return payload;
    }
    return undefined;
  }
}

export function missingAppKey(appKeyIndex: number): MeshError {
  return new MeshError("no-key", `The node has no AppKey ${appKeyIndex}`);
}
