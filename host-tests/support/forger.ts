// A stand-in for another stack: it puts any PDU on the air, and reads what the nodes send.

import { createPortableCrypto } from "xs-mesh/porting";
import { deriveFromNetKey, k2, k3, k4 } from "../../stack/core/crypto/derivation.ts";
import { APP_KEY, NET_KEY } from "./network.ts";

export const crypto = createPortableCrypto((length) => new Uint8Array(length));
export const be = (value, size) =>
  Array.from({ length: size }, (_, index) => (value >>> (8 * (size - 1 - index))) & 0xff);

export class Forger {
  seq = 1;
  /** Each different network PDU that a node has sent with this key, in the clear. */
  heard = [];

  constructor(
    air,
    { source = 0x0700, netKey = NET_KEY, appKey = APP_KEY, ivIndex = 0, p = [0] } = {},
  ) {
    Object.assign(this, { air, source, netKey, appKey, ivIndex });
    const { nid, encryptionKey, privacyKey } = k2(crypto, netKey, p);
    this.nid = nid;
    this.keys = [crypto.importKey(encryptionKey), crypto.importKey(privacyKey)];
    air.listen((packet) => this.#hear(packet));
  }

  /** Gives the advertising data of a network PDU. */
  seal(
    transport,
    { destination, source = this.source, ttl = 5, control = false, seq = this.seq++ },
  ) {
    const clear = Uint8Array.of(
      ((this.ivIndex & 1) << 7) | this.nid,
      (control ? 0x80 : 0) | ttl,
      ...be(seq, 3),
      ...be(source, 2),
      ...be(destination, 2),
      ...transport,
    );
    const data = new Uint8Array(31);
    const length = crypto.sealNetworkPdu(
      ...this.keys,
      0,
      this.ivIndex,
      clear,
      clear.length,
      data,
      2,
    );
    data.set([length + 1, 0x2a]);
    return data.slice(0, length + 2);
  }

  async inject(data, ms = 5) {
    this.air.inject(data);
    await this.air.run({ ms });
    return data;
  }

  send(transport, header, ms = 5) {
    return this.inject(this.seal(transport, header), ms);
  }

  /** An unsegmented access message. */
  access(payload, header) {
    const { seq = this.seq++ } = header;
    return this.send([this.#aid, ...this.#encrypt(payload, seq, header)], { ...header, seq });
  }

  /** The lower transport PDUs of a segmented access message, to send in any order. */
  segments(payload, header) {
    const seqAuth = this.seq;
    const upper = this.#encrypt(payload, seqAuth, header);
    const segN = Math.ceil(upper.length / 12) - 1;
    return Array.from({ length: segN + 1 }, (_, segO) => [
      0x80 | this.#aid,
      ...be((header.longMic ? 0x800000 : 0) | ((seqAuth & 0x1fff) << 10) | (segO << 5) | segN, 3),
      ...upper.subarray(12 * segO, 12 * segO + 12),
    ]);
  }

  beacon({ ivIndex = this.ivIndex, ivUpdate = false, keyRefresh = false } = {}) {
    const body = [
      (keyRefresh ? 1 : 0) | (ivUpdate ? 2 : 0),
      ...k3(crypto, this.netKey),
      ...be(ivIndex, 4),
    ];
    const key = crypto.importKey(deriveFromNetKey(crypto, this.netKey, "nkbk"));
    const authentication = crypto.cmac(key, Uint8Array.from(body)).subarray(0, 8);
    return this.inject(Uint8Array.of(23, 0x2b, 1, ...body, ...authentication));
  }

  /** The AckedSegments of each Segment Acknowledgment that was heard. */
  get acknowledgments() {
    return this.heard
      .filter(({ control, transport }) => control && transport[0] === 0)
      .map(({ transport }) => new DataView(transport.buffer).getUint32(3));
  }

  get #aid() {
    return 0x40 | k4(crypto, this.appKey);
  }

  #encrypt(payload, seq, { destination, source = this.source, longMic = false, label }) {
    const nonce = [1, longMic ? 0x80 : 0, ...be(seq, 3), ...be(source, 2), ...be(destination, 2)];
    const key = crypto.importKey(this.appKey);
    const fullNonce = Uint8Array.of(...nonce, ...be(this.ivIndex, 4));
    return crypto.ccmSeal(key, fullNonce, Uint8Array.from(payload), longMic ? 8 : 4, label);
  }

  #hear({ data, sender, timeUs }) {
    if (data[1] !== 0x2a || (data[2] & 0x7f) !== this.nid) return;
    const ivIndex = this.ivIndex - ((this.ivIndex ^ (data[2] >> 7)) & 1);
    const clear = new Uint8Array(29);
    const pdu = data.subarray(2);
    const length =
      ivIndex < 0 ? 0 : crypto.openNetworkPdu(...this.keys, 0, ivIndex, pdu, pdu.length, clear);
    if (length === 0) return;
    const bytes = String(data);
    const earlier = this.heard.findLast(
      (other) => other.bytes === bytes && other.sender === sender,
    );
    if (earlier) return void earlier.timesMs.push(timeUs / 1000);
    const view = new DataView(clear.buffer);
    this.heard.push({
      bytes,
      sender,
      ivIndex,
      timesMs: [timeUs / 1000],
      control: clear[1] >= 0x80,
      ttl: clear[1] & 0x7f,
      seq: view.getUint32(1) & 0xffffff,
      source: view.getUint16(5),
      destination: view.getUint16(7),
      transport: clear.slice(9, length),
    });
  }
}
