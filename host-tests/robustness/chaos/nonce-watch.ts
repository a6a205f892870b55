// Listens to the air with the network's keys, and throws when a nonce is used for a second content.

import { createPortableCrypto } from "xs-mesh/porting";
import { AD_MESH_MESSAGE, k2, readBigEndian, seqAuthOf, TRANSPORT_OFFSET } from "#wire";
import { FRIEND_OFFER, FRIEND_REQUEST } from "../../../stack/core/friendship/control-messages.ts";

const crypto = createPortableCrypto((length) => new Uint8Array(length));
const text = (octets: Uint8Array) => String.fromCharCode.apply(null, octets);
const hex = (octets: string) => Buffer.from(octets, "latin1").toString("hex");

export class NonceWatch {
  /** Each different PDU that was on the air, oldest first. */
  readonly recorded: Uint8Array[] = [];
  /** Those of them that hold a whole access message. */
  readonly messages: Uint8Array[] = [];
  private readonly seen = new Set<string>();
  private readonly netKeys: Uint8Array[] = [];
  /** The input to k2 of each friendship that was offered. */
  private readonly offers: number[][] = [];
  private readonly requestCounters = new Map<number, Uint8Array>();
  private readonly credentials = new Map();
  private readonly derived = new Set<string>();
  private readonly contents = new Map<string, string>();
  private readonly clear = new Uint8Array(29);
  private highestIvIndex = 0;

  addNetKey(netKey: Uint8Array): void {
    this.netKeys.push(netKey);
    this.derive(netKey, [0]);
  }

  hear(data: Uint8Array): void {
    if (data[1] !== AD_MESH_MESSAGE || this.seen.size === this.seen.add(text(data)).size) return;
    this.recorded.push(data);
    const { ivIndex, pdu, keyNumber } = this.open(data.subarray(2));
    const [seq, source] = [readBigEndian(pdu, 2, 3), readBigEndian(pdu, 5, 2)];
    const [control, header] = [pdu[1] >> 7, pdu[TRANSPORT_OFFSET]];
    const name = (kind: string, number: number) =>
      `The ${kind} nonce of source ${source}, IV Index ${ivIndex} and SEQ ${number}`;

    // Stricter than the nonce, which a relay's lower TTL would change.
    this.claim(
      `${name("network", seq)}, under key ${keyNumber},`,
      String.fromCharCode(control) + text(pdu.subarray(7)),
    );
    if (control) return this.followFriendship(source, pdu);
    if (header < 0x80) this.messages.push(data);
    const route = text(pdu.subarray(7, TRANSPORT_OFFSET + 1));
    if (header < 0x80) return this.claim(name("transport", seq), text(pdu.subarray(7)));
    const fields = readBigEndian(pdu, TRANSPORT_OFFSET + 1, 3);
    const nonce = name("transport", seqAuthOf(seq, (fields >> 10) & 0x1fff));
    this.claim(nonce, route + (fields & ~0x3e0));
    this.claim(`${nonce}, in segment ${(fields >> 5) & 0x1f},`, text(pdu.subarray(13)));
  }

  private claim(nonce: string, content: string): void {
    const first = this.contents.get(nonce) ?? content;
    if (first !== content) throw new Error(`${nonce} was reused: ${hex(first)}, ${hex(content)}`);
    this.contents.set(nonce, content);
  }

  /** A PDU that stayed shut would be a hole in the check. */
  private open(sealed: Uint8Array) {
    let opened = this.tryKnown(sealed);
    // Most offers are never taken, so credentials are derived only on need, the newest first.
    for (let offer = this.offers.length; opened === undefined && offer-- > 0;) {
      const p = this.offers[offer];
      // An offer that is played again may be taken for the answer to a later request.
      const later = p.toSpliced(5, 2, ...this.requestCounters.get((p[1] << 8) | p[2]));
      for (const netKey of this.netKeys.slice(-2)) {
        for (const terms of [p, later]) this.derive(netKey, terms);
      }
      opened = this.tryKnown(sealed);
    }
    if (opened === undefined) throw new Error("A node sent a PDU that none of the keys opens");
    return opened;
  }

  private tryKnown(sealed: Uint8Array) {
    for (const { keys, keyNumber } of this.credentials.get(sealed[0] & 0x7f) ?? []) {
      for (let ivIndex = this.highestIvIndex + 2; ivIndex >= 0; ivIndex--) {
        if (ivIndex % 2 !== sealed[0] >> 7) continue;
        const length = crypto.openNetworkPdu(
          ...keys,
          0,
          ivIndex,
          sealed,
          sealed.length,
          this.clear,
        );
        if (length === 0) continue;
        this.highestIvIndex = Math.max(this.highestIvIndex, ivIndex);
        return { ivIndex, keyNumber, pdu: this.clear.slice(0, length) };
      }
    }
    return undefined;
  }

  private derive(netKey: Uint8Array, p: number[]): void {
    if (this.derived.size === this.derived.add(`${text(netKey)}${p}`).size) return;
    const { nid, encryptionKey, privacyKey } = k2(crypto, netKey, p);
    const keys = [crypto.importKey(encryptionKey), crypto.importKey(privacyKey)];
    this.credentials.set(nid, [
      { keys, keyNumber: this.derived.size },
      ...(this.credentials.get(nid) ?? []),
    ]);
  }

  private followFriendship(source: number, pdu: Uint8Array): void {
    const counter = pdu.subarray(-2);
    if (pdu[TRANSPORT_OFFSET] === FRIEND_REQUEST) this.requestCounters.set(source, counter);
    if (pdu[TRANSPORT_OFFSET] !== FRIEND_OFFER) return;
    const lpnCounter = this.requestCounters.get(readBigEndian(pdu, 7, 2));
    this.offers.push([1, pdu[7], pdu[8], pdu[5], pdu[6], ...lpnCounter, ...counter]);
  }
}
