// A sender that has the keys of a node. It borrows them anew for each PDU, so what it sends still
// authenticates after fuzzed messages have changed the keys or the IV Index.

import { AccessNonce, virtualAddress } from "#wire";
import { be, crypto } from "../../support/forger.ts";

export const INSIDER = 0x0700;

export const structure = (type: number, payload: ArrayLike<number>): Uint8Array =>
  Uint8Array.from([payload.length + 1, type, ...Array.from(payload)]);

export class Insider {
  seq = 1;

  constructor(
    private readonly air,
    private readonly device,
  ) {}

  get networkKey() {
    const { subnets, appKeys } = this.device.node;
    return (subnets.find(appKeys.find(0)?.netKeyIndex) ?? subnets.all[0]).transmitKey;
  }

  /** Gives a network PDU or, with a `nonceType` of 3, a proxy configuration message. */
  seal(transport: ArrayLike<number>, header): Uint8Array {
    const { node } = this.device;
    const { destination = node.address, source = INSIDER, ttl = 5, control = false } = header;
    const { seq = this.seq++, nonceType = 0, ivIndex = node.iv.index } = header;
    const { nid, encryptionKey, privacyKey } = header.credentials ?? this.networkKey.credentials;
    const clear = Uint8Array.from([
      ...[((ivIndex & 1) << 7) | nid, (control ? 0x80 : 0) | ttl],
      ...[...be(seq, 3), ...be(source, 2), ...be(destination, 2)],
      ...Array.from(transport).slice(0, control ? 12 : 16),
    ]);
    const keys = [encryptionKey, privacyKey] as const;
    const pdu = new Uint8Array(29);
    const length = crypto.sealNetworkPdu(...keys, nonceType, ivIndex, clear, clear.length, pdu, 0);
    return pdu.slice(0, length);
  }

  send(transport: ArrayLike<number>, header): void {
    this.air.inject(structure(0x2a, this.seal(transport, header)));
  }

  /** The lower transport PDUs of an access message, for the next sequence numbers. */
  lowerPdus(payload: Uint8Array, { destination, source = INSIDER, key = "app" }): number[][] {
    const { node } = this.device;
    const label = typeof destination === "number" ? undefined : destination;
    const address = this.addressOf(destination);
    const secret = {
      app: () => node.appKeys.find(0).current,
      own: () => ({ key: node.core.identity.deviceKey }),
      sender: () => ({ key: node.deviceKeys.find(source) }),
    }[key]();
    const nonce = new AccessNonce().build(
      key !== "app",
      false,
      this.seq,
      source,
      address,
      node.iv.index,
    );
    const upper = crypto.ccmSeal(secret.key, nonce, payload, 4, label);
    const header = key === "app" ? 0x40 | secret.aid : 0;
    if (upper.length <= 15) return [[header, ...upper]];
    const segN = Math.ceil(upper.length / 12) - 1;
    return Array.from({ length: segN + 1 }, (_, segO) => [
      0x80 | header,
      ...be(((this.seq & 0x1fff) << 10) | (segO << 5) | segN, 3),
      ...upper.subarray(12 * segO, 12 * segO + 12),
    ]);
  }

  access(payload: Uint8Array, route): void {
    const header = { ...route, destination: this.addressOf(route.destination) };
    for (const pdu of this.lowerPdus(payload, route)) this.send(pdu, header);
  }

  private addressOf(destination): number {
    return typeof destination === "number" ? destination : virtualAddress(crypto, destination);
  }
}
