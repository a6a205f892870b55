import type { MessageContext } from "xs-mesh";
import {
  AD_MESH_MESSAGE,
  APPLICATION_KEY_FLAG,
  readBigEndian,
  SEGMENTED_FLAG,
  SEQ_ZERO_MASK,
  seqAuthOf,
  virtualAddress,
} from "#wire";
import { Keyring, type Keys } from "../decoder/keyring.ts";
import { NetworkDecoder } from "../decoder/network-decoder.ts";
import { type ClearPdu, openNetworkPdu } from "../decoder/network.ts";
import type { Air, Device, Packet, Station } from "../simulator/index.ts";
import type { Battery, Distance, Figures, Flood } from "./figures.ts";
import { round, summarise } from "./figures.ts";
import { FloodSample, type TracedMessage } from "./floods.ts";
import { Member } from "./member.ts";
import { Topology } from "./topology.ts";

interface Tally {
  expected: number;
  readonly latencies: number[];
}

interface Message extends TracedMessage {
  readonly source: number;
  name: string;
  payload?: Uint8Array;
  readonly waiting: Map<number, Tally>;
}

/** What a network PDU carries, if that is a part of an access message. */
interface Sighting {
  readonly message: Message;
  readonly isFromFriend: boolean;
}

export interface Recording {
  readonly figures: Figures;
  readonly floods: readonly Flood[];
}

/** A PDU is repeated for a second or so, and decrypting it once more does no harm. */
const MOST_CACHED_PDUS = 50_000;
/** Delivery follows reception at once, so few packets can come between. */
const RECENTLY_HEARD = 8;

/** Follows every access message on the air, as a sniffer with the keys would, and each delivery. */
export class Recorder {
  private readonly keyring = new Keyring({});
  private readonly decoder = new NetworkDecoder(this.keyring, true);
  private readonly members: Member[] = [];
  private readonly byStation = new Map<Station, Member>();
  private readonly recentlyHeard: Message[][] = [];
  private readonly pdus = new Map<string, Sighting | undefined>();
  private readonly sightings = new WeakMap<Packet, Sighting>();
  /** Undefined for one that began outside the measured time. */
  private readonly messages = new Map<string, Message | undefined>();
  private readonly tallies = new Map<Distance, Tally>();
  private readonly floods = new FloodSample();
  private topology: Topology | undefined;
  private messageCount = 0;
  private startUs = Infinity;
  private ending: (Pick<Figures, "seconds" | "battery"> & { loads: Loads }) | undefined;

  /** `keys` is asked again for each message under a device key, since nodes may have joined. */
  constructor(
    private readonly air: Air,
    private readonly keys: () => Keys,
  ) {
    this.keyring.add(keys());
    air.listen((packet) => this.sent(packet));
    air.listenToReceptions((packet, receiver) => this.heard(packet, receiver));
  }

  /** Whether a Low Power node has yet to fetch something. */
  get awaitsPoll(): boolean {
    const tally = this.tallies.get("lowPower");
    return tally !== undefined && tally.latencies.length < tally.expected;
  }

  /** A device is also taken on when it first sends or hears. */
  watch(station: Station): Member {
    let member = this.byStation.get(station);
    if (member === undefined) {
      const index = this.members.length;
      member = new Member(index, station as Device, ({ payload, context }) =>
        this.delivered(index, payload, context),
      );
      this.byStation.set(station, member);
      this.members.push(member);
      this.recentlyHeard.push([]);
    }
    return member;
  }

  begin(): void {
    this.startUs = this.air.nowUs;
    for (const member of this.members) member.begin();
  }

  /** Takes each node's load. Messages that are on their way still count when they arrive. */
  end(battery: Battery): void {
    const durationUs = this.air.nowUs - this.startUs;
    const { members } = this;
    const loads = members.map((member) => {
      const load = member.figures(durationUs, battery);
      if (load.battery === undefined) return load;
      const address = member.node?.lowPower?.friendAddress;
      const friend = address ? members.find(({ node }) => node?.address === address) : undefined;
      return { ...load, battery: { friend: friend?.device.name, ...load.battery } };
    });
    this.ending = { seconds: round(durationUs / 1e6, 3), battery, loads };
  }

  /** After `end`. */
  finish(): Recording {
    const { seconds, battery, loads } = this.ending!;
    const { members } = this;
    const rank = (hops: Distance): number =>
      typeof hops === "number" ? hops : hops === "lowPower" ? 0x10000 : 0x10001;
    const tallies = [...this.tallies].sort(([a], [b]) => rank(a) - rank(b));
    const total = (count: (tally: Tally) => number): number =>
      tallies.reduce((sum, [, tally]) => sum + count(tally), 0);
    const figures = {
      seconds,
      range: this.air.range,
      messages: this.messageCount,
      delivery: summarise(
        total(({ expected }) => expected),
        total(({ latencies }) => latencies.length),
        tallies.flatMap(([hops, { latencies }]) => (hops === "lowPower" ? [] : latencies)),
      ),
      byHops: tallies.map(([hops, { expected, latencies }]) => ({
        hops,
        ...summarise(expected, latencies.length, latencies),
      })),
      nodes: loads.map((load, index) => ({ ...load, missed: members[index].missed })),
      battery,
    };
    return { figures, floods: this.floods.finish(this.startUs, loads) };
  }

  private sent(packet: Packet): void {
    const sender = this.watch(packet.sender);
    sender.advertisements++;
    const { data } = packet;
    if (data[1] !== AD_MESH_MESSAGE) return;
    const id = Buffer.from(data).toString("latin1");
    if (!this.pdus.has(id)) {
      if (this.pdus.size >= MOST_CACHED_PDUS) this.pdus.clear();
      this.pdus.set(id, this.identify(data.subarray(2, 1 + data[0]), sender));
    }
    const sighting = this.pdus.get(id);
    if (sighting === undefined) return;
    this.sightings.set(packet, sighting);
    sighting.message.trace?.sends.push([sender.index, this.since(sighting.message)]);
  }

  private identify(pdu: Uint8Array, sender: Member): Sighting | undefined {
    const clear = openNetworkPdu(this.keyring, pdu);
    if (typeof clear === "string") return undefined;
    const { header, control, transportPdu } = clear;
    if (!control && (transportPdu[0] & APPLICATION_KEY_FLAG) === 0) this.keyring.add(this.keys());
    const decoded = this.decoder.decodeClear(clear);
    if (control) return undefined;
    const id = messageId(clear);
    if (!this.messages.has(id)) {
      const isMeasured = this.air.nowUs >= this.startUs && this.ending === undefined;
      this.messages.set(id, isMeasured ? this.expect(sender, header.src, header.dst) : undefined);
    }
    const message = this.messages.get(id);
    if (message === undefined) return undefined;
    if (decoded?.kind === "access") {
      message.name = decoded.name;
      message.payload = decoded.accessPayload;
    }
    return { message, isFromFriend: header.credentials === "friendship" };
  }

  private expect(origin: Member, source: number, destination: number): Message {
    const { members } = this;
    const places = members.map(({ device, role }) => ({
      position: device.position,
      relays: role === "relay",
    }));
    if (!this.topology?.matches(places)) this.topology = new Topology(places, this.air.range);
    const labelAddress = (label: Uint8Array): number => virtualAddress(this.keyring.crypto, label);
    const waiting = new Map<number, Tally>();
    for (const member of members) {
      if (member === origin || !member.isAddressedBy(destination, labelAddress)) continue;
      const hops = this.topology.hops(origin.index, member.index) || "unreachable";
      const distance = member.role === "lowPower" ? "lowPower" : hops;
      const tally = this.tallies.get(distance) ?? { expected: 0, latencies: [] };
      this.tallies.set(distance, tally);
      tally.expected++;
      member.missed++;
      waiting.set(member.index, tally);
    }
    const message: Message = {
      origin: origin.index,
      source,
      destination,
      startUs: this.air.nowUs,
      name: "Incomplete segmented message",
      waiting,
      trace: {
        sends: [],
        arrivals: new Map(),
        deliveries: [],
        places: this.topology.places,
        unpowered: members.filter(({ device }) => !device.powered).map(({ index }) => index),
      },
    };
    this.messageCount++;
    this.floods.add(message);
    return message;
  }

  private heard(packet: Packet, receiver: Station): void {
    const member = this.watch(receiver);
    member.heard++;
    const sighting = this.sightings.get(packet);
    if (sighting === undefined) return;
    const { message, isFromFriend } = sighting;
    const { index, node } = member;
    if (index === message.origin) return;
    // A Low Power node with a friend takes nothing else, though it overhears while it waits.
    if (node?.lowPower?.friendAddress && !(isFromFriend && message.waiting.has(index))) return;
    if (message.trace?.arrivals.has(index) === false) {
      message.trace.arrivals.set(index, [this.since(message), this.watch(packet.sender).index]);
    }
    if (!message.waiting.has(index)) return;
    const recent = this.recentlyHeard[index];
    if (recent.unshift(message) > RECENTLY_HEARD) recent.pop();
  }

  private delivered(index: number, payload: Uint8Array, context: MessageContext): void {
    const message = this.recentlyHeard[index].find(
      (each) =>
        each.source === context.source &&
        each.destination === context.destination &&
        each.waiting.has(index) &&
        (each.payload === undefined || Buffer.compare(each.payload, payload) === 0),
    );
    if (message === undefined) return;
    message.waiting.get(index)!.latencies.push((this.air.nowUs - message.startUs) / 1000);
    message.waiting.delete(index);
    message.trace?.deliveries.push([index, this.since(message)]);
    this.members[index].missed--;
  }

  private since({ startUs }: Message): number {
    return Math.round((this.air.nowUs - startUs) / 100) / 10;
  }
}

type Loads = ReturnType<Member["figures"]>[];

/** The same for every segment and every copy of a message. */
function messageId({ header: { src, ivIndex, seq }, transportPdu }: ClearPdu): string {
  if (transportPdu[0] < SEGMENTED_FLAG) return `${src} ${ivIndex} ${seq}`;
  const seqZero = (readBigEndian(transportPdu, 1, 3) >> 10) & SEQ_ZERO_MASK;
  return `${src} ${ivIndex} ${seqAuthOf(seq, seqZero)}`;
}
