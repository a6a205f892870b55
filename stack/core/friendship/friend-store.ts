import { PRIORITY_RELAYED } from "../bearer/advertiser.ts";
import type { Core } from "../core.ts";
import { Packet, TRANSPORT_OFFSET } from "../network/packet.ts";
import {
  encodeSegment,
  encodeSegmentAcknowledgment,
  SEGMENTED_FLAG,
} from "../transport/lower-format.ts";
import { type Reassembled, Reassembler, type SegmentedMessage } from "../transport/reassembler.ts";
import type { Befriended } from "./befriended.ts";

/** Replay protection is the Low Power node's own business. */
const NO_REPLAY_LIST = Object.freeze({ isFresh: () => true, lastSeqAuth: () => -1 });

/**
 * A friend's place in the packet path: it queues what is for its Low Power nodes, acknowledges
 * segments on their behalf, and passes on what they send (Mesh Protocol 3.5.5, table 3.13).
 */
export class FriendStore {
  nodes: readonly Befriended[] = [];
  private readonly reassembler: Reassembler;

  constructor(
    private readonly core: Core,
    private readonly queueSize: number,
    reassemblies: number,
  ) {
    this.reassembler = new Reassembler(
      core.environment,
      core.sar,
      NO_REPLAY_LIST,
      this,
      reassemblies,
    );
  }

  setNodes(nodes: readonly Befriended[]): void {
    this.nodes = nodes;
    this.core.network.setInterface(this, nodes.length > 0);
    if (nodes.length === 0) this.reassembler.stop();
  }

  handle(packet: Packet): void {
    if (packet.ttl < 2 && !this.core.identity.owns(packet.source)) return;
    if (packet.credentials.flooding !== undefined) this.passOn(packet);
    const nodes = this.nodes;
    for (let index = 0, count = nodes.length; index < count; index++) {
      if (!nodes[index].wants(packet)) continue;
      if (packet.bytes[TRANSPORT_OFFSET] >= SEGMENTED_FLAG) return this.reassembler.receive(packet);
      const queue = nodes[index].queue;
      if (queue.has(packet)) continue;
      queue.removeSupersededBy(packet);
      this.core.environment.counters.friendQueueDiscards += queue.makeRoom(1);
      queue.add(packet, this.ttlToStore(packet));
    }
  }

  hasRoomFor(_packet: Packet, segments: number): boolean {
    return segments <= this.queueSize;
  }

  /** Only a whole message is queued, each segment with the SEQ that it came with. */
  reassembled(last: Packet, bytes: Uint8Array, { seqAuth, seqs }: Reassembled): void {
    const header = last.bytes[TRANSPORT_OFFSET] & ~SEGMENTED_FLAG;
    const pdu = { header, longMic: last.bytes[TRANSPORT_OFFSET + 1] >= 0x80, bytes };
    const packet = new Packet();
    for (const node of this.nodes) {
      if (!node.wants(last)) continue;
      this.core.environment.counters.friendQueueDiscards += node.queue.makeRoom(seqs.length);
      seqs.forEach((seq, segO) => {
        const segment = encodeSegment(pdu, last.control, seqAuth, segO);
        packet.fill(last, seq, last.ivIndex, last.credentials, segment);
        node.queue.add(packet, this.ttlToStore(last));
      });
    }
  }

  sendAcknowledgment(message: SegmentedMessage, ackedSegments: number): void {
    const { sender, inbox, identity, subnets } = this.core;
    const { netKeyIndex, source: destination } = message;
    const ttl = message.ttl === 0 ? 0 : sender.defaultTtl;
    const route = { netKeyIndex, source: identity.address, destination, ttl, control: true };
    const acknowledgment = encodeSegmentAcknowledgment(message.seqAuth, ackedSegments, true);
    // Later, because this may be inside the sending of the very segment that it acknowledges.
    inbox.loopBack(() => {
      const credentials = subnets.find(netKeyIndex)?.current.credentials;
      if (!identity.owns(destination)) return sender.sendUnsegmented(route, acknowledgment);
      if (credentials === undefined) return;
      sender.segmenter.acknowledge(new Packet().fill(route, 0, 0, credentials, acknowledgment));
    });
  }

  /** The friend's own message has not made a hop yet. */
  private ttlToStore({ source, ttl }: Packet): number {
    return this.core.identity.owns(source) ? ttl : ttl - 1;
  }

  /** Only this node can open what its Low Power node sent with friendship credentials. */
  private passOn(packet: Packet): void {
    const { network, identity, environment } = this.core;
    if (identity.owns(packet.source)) return;
    const flooding = packet.credentials.flooding!;
    if (
      network.advertise(packet, flooding, packet.ttl - 1, PRIORITY_RELAYED, network.transmit.value)
    ) {
      environment.counters.relayed++;
    }
  }
}
