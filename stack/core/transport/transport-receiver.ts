import type { CredentialTable } from "../keys/credentials.ts";
import { LOCAL_DEVICE_KEY, type MessageContext } from "../link.ts";
import { type Packet, TRANSPORT_OFFSET } from "../network/packet.ts";
import type { ReplayList } from "../replay/replay-list.ts";
import type { Counters, Environment } from "../support/environment.ts";
import type { AccessCipher } from "./access-cipher.ts";
import type { Inbox } from "./inbox.ts";
import {
  encodeSegmentAcknowledgment,
  SEGMENT_ACKNOWLEDGMENT,
  SEGMENT_ACKNOWLEDGMENT_SIZE,
  SEGMENTED_FLAG,
} from "./lower-format.ts";
import { Reassembler, type Reassembled, type SegmentedMessage } from "./reassembler.ts";
import type { SarStates } from "./sar-states.ts";
import type { Subscriptions } from "./subscriptions.ts";
import type { TransportSender } from "./transport-sender.ts";

export interface ReceiverParts {
  readonly credentials: CredentialTable;
  readonly subscriptions: Subscriptions;
  readonly replay: ReplayList;
  readonly cipher: AccessCipher;
  readonly sar: SarStates;
  readonly sender: TransportSender;
  readonly inbox: Inbox;
}

/** The way up through the lower and upper transport layers (Mesh Protocol 3.5.4.2, 3.6.4.2). */
export class TransportReceiver {
  private readonly counters: Counters;
  readonly reassembler: Reassembler;

  constructor(
    environment: Environment,
    private readonly parts: ReceiverParts,
    reassemblies: number,
  ) {
    this.counters = environment.counters;
    this.reassembler = new Reassembler(environment, parts.sar, parts.replay, this, reassemblies);
  }

  handle(packet: Packet): void {
    const destination = packet.destination;
    if (destination >= 0x8000 && !this.parts.subscriptions.includes(destination)) return;
    const { bytes, length, seq } = packet;
    const header = bytes[TRANSPORT_OFFSET];
    if (header >= SEGMENTED_FLAG) return this.reassembler.receive(packet);
    if (!this.parts.replay.isFresh(packet.source, packet.ivIndex, seq)) return;
    if (!packet.control) {
      this.receiveAccess(packet, header, false, bytes, TRANSPORT_OFFSET + 1, length, seq, -1);
    } else if (header === SEGMENT_ACKNOWLEDGMENT) {
      this.receiveAcknowledgment(packet);
    } else {
      this.receiveControl(packet, header, bytes.slice(TRANSPORT_OFFSET + 1, length), seq, -1);
    }
  }

  reassembled(packet: Packet, pdu: Uint8Array, { seqAuth, highestSeq: seq }: Reassembled): void {
    const header = packet.bytes[TRANSPORT_OFFSET] & ~SEGMENTED_FLAG;
    if (packet.control) return this.receiveControl(packet, header, pdu, seq, seqAuth);
    const longMic = packet.bytes[TRANSPORT_OFFSET + 1] >= 0x80;
    this.receiveAccess(packet, header, longMic, pdu, 0, pdu.length, seq, seqAuth);
  }

  sendAcknowledgment(message: SegmentedMessage, ackedSegments: number): void {
    const sender = this.parts.sender;
    const route = {
      netKeyIndex: message.netKeyIndex,
      source: message.destination,
      destination: message.source,
      ttl: message.ttl === 0 ? 0 : sender.defaultTtl,
      control: true,
    };
    sender.sendUnsegmented(
      route,
      encodeSegmentAcknowledgment(message.seqAuth, ackedSegments, false),
    );
  }

  stop(): void {
    this.reassembler.stop();
  }

  /** `seqAuth` is -1 for an unsegmented message. */
  private receiveAccess(
    packet: Packet,
    header: number,
    longMic: boolean,
    data: Uint8Array,
    start: number,
    end: number,
    seq: number,
    seqAuth: number,
  ): void {
    if (end - start <= (longMic ? 8 : 4)) return void this.counters.malformed++;
    const { cipher, replay, inbox } = this.parts;
    const segmented = seqAuth >= 0;
    const payload = cipher.open(
      packet,
      header,
      longMic,
      segmented ? seqAuth : seq,
      data,
      start,
      end,
    );
    if (payload === undefined) return void this.counters.unauthenticated++;
    replay.accept(packet.source, packet.ivIndex, seq, seqAuth);
    const context: MessageContext = {
      netKeyIndex: packet.credentials.netKeyIndex,
      appKeyIndex: cipher.appKeyIndex,
      source: packet.source,
      destination: packet.destination,
      label: cipher.label,
      rssi: packet.rssi,
      ttl: packet.ttl,
      segmented,
    };
    // Configuration is rare, and one replayed after a power cut could undo a later one for good.
    if (context.appKeyIndex === LOCAL_DEVICE_KEY) replay.flush();
    inbox.accessListener?.receive(payload, context);
  }

  private receiveAcknowledgment(packet: Packet): void {
    if (packet.length !== TRANSPORT_OFFSET + SEGMENT_ACKNOWLEDGMENT_SIZE) {
      return void this.counters.malformed++;
    }
    // A late acknowledgment is not recorded: it could make the reply behind it look replayed.
    if (this.parts.sender.segmenter.acknowledge(packet)) this.record(packet, packet.seq, -1);
  }

  private receiveControl(
    packet: Packet,
    opcode: number,
    parameters: Uint8Array,
    seq: number,
    seqAuth: number,
  ): void {
    const { source, destination, ttl } = packet;
    const netKeyIndex = packet.credentials.netKeyIndex;
    const message = { opcode, parameters, netKeyIndex, source, destination, ttl };
    if (this.parts.inbox.deliverControl(message, packet)) this.record(packet, seq, seqAuth);
  }

  /** For a message that has been acted on, which may have led the app to reset the node. */
  private record(packet: Packet, seq: number, seqAuth: number): void {
    const { credentials, replay } = this.parts;
    if (!credentials.entries.includes(packet.credentials)) return;
    replay.accept(packet.source, packet.ivIndex, seq, seqAuth);
  }
}
