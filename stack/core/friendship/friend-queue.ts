import type { Credentials } from "../keys/credentials.ts";
import { type Packet, TRANSPORT_OFFSET } from "../network/packet.ts";
import { SEGMENT_ACKNOWLEDGMENT, SEGMENTED_FLAG } from "../transport/lower-format.ts";

/** An entry is a Network PDU in the clear, with its length in place of the NID, and then these. */
const LENGTH = 0;
const HEADER = 1;
const ADDRESSES = 5;
const IS_UPDATE = 25;
const IV_INDEX = 26;
const ENTRY_SIZE = 30;

/** The Flags and MD fields of a Friend Update. */
const FLAGS = TRANSPORT_OFFSET + 1;
const MORE_DATA = TRANSPORT_OFFSET + 6;

/** What waits for one Low Power node, oldest first, in one buffer (Mesh Protocol 3.5.5). */
export class FriendQueue {
  length = 0;
  private readonly bytes: Uint8Array;
  private readonly view: DataView;
  /** The oldest entry has been sent, and stays until the next poll acknowledges it. */
  private isOldestSent = false;

  constructor(private readonly capacity: number) {
    // One more, so that a Friend Update need not displace a message that has filled the queue.
    this.bytes = new Uint8Array((capacity + 1) * ENTRY_SIZE);
    this.view = new DataView(this.bytes.buffer);
  }

  /** Discards the oldest messages until so many entries fit. Gives how many entries went. */
  makeRoom(entries: number): number {
    const before = this.length;
    let spare = 0;
    for (let index = 0; index < this.length; index++) if (this.isUpdate(index)) spare = 1;
    let index = 0;
    while (this.length + entries > this.capacity + spare && index < this.length) {
      if (this.isUpdate(index)) index++;
      else this.removeMessage(index);
    }
    // Only Friend Updates are left, and the newest of them say the most.
    while (this.length + entries > this.capacity + 1) this.remove(0);
    return before - this.length;
  }

  /** Stores a message with this TTL, in room that `makeRoom` has made. */
  add(packet: Packet, ttl: number, isUpdate = false): void {
    const offset = this.length++ * ENTRY_SIZE;
    const bytes = this.bytes;
    bytes.set(packet.bytes.subarray(0, packet.length), offset);
    bytes[offset + LENGTH] = packet.length;
    bytes[offset + HEADER] = packet.control ? ttl | 0x80 : ttl;
    bytes[offset + IS_UPDATE] = isUpdate ? 1 : 0;
    this.view.setUint32(offset + IV_INDEX, packet.ivIndex);
  }

  addUpdate(packet: Packet): void {
    if (this.length > this.capacity) this.makeRoom(1);
    this.add(packet, 0, true);
  }

  /** Whether a message with the same SRC and SEQ is here already. */
  has(packet: Packet): boolean {
    for (let index = 0; index < this.length; index++) {
      const isSame =
        this.word(index, ADDRESSES) >> 16 === packet.source &&
        (this.word(index, HEADER) & 0xffffff) === packet.seq &&
        this.ivIndexOf(index) === packet.ivIndex;
      if (isSame) return true;
    }
    return false;
  }

  /** A Segment Acknowledgment takes the place of an older one for the same message. */
  removeSupersededBy(packet: Packet): void {
    if (!packet.control || packet.bytes[TRANSPORT_OFFSET] !== SEGMENT_ACKNOWLEDGMENT) return;
    const opcodeAndSeqZero = 0xff7ffc00 | 0;
    const identity = packet.view.getInt32(TRANSPORT_OFFSET) & opcodeAndSeqZero;
    for (let index = 0; index < this.length; index++) {
      const header = this.word(index, HEADER);
      const age = packet.ivIndex - this.ivIndexOf(index) || packet.seq - (header & 0xffffff);
      const isSuperseded =
        header < 0 &&
        age > 0 &&
        this.word(index, ADDRESSES) === packet.view.getInt32(ADDRESSES) &&
        (this.word(index, TRANSPORT_OFFSET) & opcodeAndSeqZero) === identity;
      if (isSuperseded) return this.remove(index);
    }
  }

  /** The Low Power node could no longer decrypt these, and would ask for them for ever. */
  removeBefore(ivIndex: number): void {
    for (let index = this.length - 1; index >= 0; index--) {
      if (!this.isUpdate(index) && this.ivIndexOf(index) < ivIndex) this.remove(index);
    }
  }

  /**
   * From phase 2 on, the Friend Updates go out under the new key. Without the Key Refresh Flag they
   * would tell the Low Power node to revoke the old one.
   */
  flagKeyRefresh(): void {
    for (let index = 0; index < this.length; index++) {
      if (this.isUpdate(index)) this.bytes[index * ENTRY_SIZE + FLAGS] |= 1;
    }
  }

  /** The Low Power node has received what was last sent. */
  acknowledge(): void {
    if (this.isOldestSent) this.remove(0);
  }

  /** Fills `packet` with the oldest entry, which is the same until it is acknowledged. */
  oldest(packet: Packet, credentials: Credentials): Packet {
    const bytes = this.bytes;
    // Settled when it is first sent: other content under the same SEQ would repeat a nonce.
    if (this.isUpdate(0) && !this.isOldestSent) bytes[MORE_DATA] = this.length > 1 ? 1 : 0;
    this.isOldestSent = true;
    const header = this.word(0, HEADER);
    const addresses = this.word(0, ADDRESSES);
    const route = {
      control: header < 0,
      ttl: (header >> 24) & 0x7f,
      source: addresses >> 16,
      destination: addresses & 0xffff,
    };
    const transportPdu = bytes.subarray(TRANSPORT_OFFSET, bytes[LENGTH]);
    return packet.fill(route, header & 0xffffff, this.ivIndexOf(0), credentials, transportPdu);
  }

  private word(index: number, offset: number): number {
    return this.view.getInt32(index * ENTRY_SIZE + offset);
  }

  private ivIndexOf(index: number): number {
    return this.word(index, IV_INDEX) >>> 0;
  }

  private isUpdate(index: number): boolean {
    return this.bytes[index * ENTRY_SIZE + IS_UPDATE] === 1;
  }

  /** A segment goes with the rest of its message, which would be of no use without it. */
  private removeMessage(index: number): void {
    const header = this.word(index, TRANSPORT_OFFSET);
    const isSegment = ((header >> 24) & SEGMENTED_FLAG) !== 0;
    const following = isSegment ? (header & 0x1f) - ((header >> 5) & 0x1f) : 0;
    for (let count = 0; count <= following; count++) this.remove(index);
  }

  private remove(index: number): void {
    if (index === 0) this.isOldestSent = false;
    this.bytes.copyWithin(index * ENTRY_SIZE, (index + 1) * ENTRY_SIZE, this.length-- * ENTRY_SIZE);
  }
}
