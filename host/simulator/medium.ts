import type { LinkPath } from "./link.ts";
import type { Random } from "./random.ts";
import type { Timeline } from "./timeline.ts";

/** In metres. */
export interface Position {
  readonly x: number;
  readonly y: number;
}

/** Whoever has a controller on the air. For an app, it is what `air.add` returned. */
export interface Station {
  readonly name: string;
}

/** One advertising event: the same packet on each of the three channels. */
export interface Packet {
  readonly timeUs: number;
  readonly sender: Station;
  /** The sender's random device address, least significant octet first. */
  readonly address: Uint8Array;
  /** The advertising data. */
  readonly data: Uint8Array;
  /** True for ADV_IND; otherwise it is ADV_NONCONN_IND. */
  readonly connectable?: boolean;
  /** What an ADV_IND would answer a scan request with. */
  readonly scanResponse?: Uint8Array;
}

/** A packet on one channel. Channels 37, 38 and 39 are 0, 1 and 2. */
export interface Transmission {
  readonly packet: Packet;
  readonly origin: Position;
  readonly channel: number;
  readonly startUs: number;
  readonly endUs: number;
}

/** What the medium needs of a controller. */
export interface Antenna {
  readonly station: Station;
  readonly position: Position;
  readonly scanning: boolean;
  /** Whether the receiver was on this channel from the first bit to the last. */
  wasTunedTo(transmission: Transmission): boolean;
  /** An injected packet has no sender. */
  receive(packet: Packet, rssi: number, sender?: Antenna): void;
}

export interface Conditions {
  readonly range: number;
  readonly loss: number;
  readonly collisions: boolean;
  readonly drop: ((packet: Packet, receiver: Station) => boolean) | undefined;
}

export const CHANNELS = 3;

/** Preamble, access address, header, device address, data and CRC, at 1 Mbit/s. */
export function airtimeUs(dataLength: number): number {
  return 8 * (1 + 4 + 2 + 6 + dataLength + 3);
}

const LONGEST_AIRTIME_US = airtimeUs(31);

function squaredDistance(from: Position, to: Position): number {
  return (from.x - to.x) * (from.x - to.x) + (from.y - to.y) * (from.y - to.y);
}

/** -40 dBm at one metre, and 30 dB less for each tenfold distance, as indoors. */
function rssiBetween(from: Position, to: Position): number {
  return Math.max(-127, Math.round(-40 - 15 * Math.log10(Math.max(1, squaredDistance(from, to)))));
}

/** Decides who hears each transmission. */
export class Medium {
  readonly listeners = new Set<(packet: Packet) => void>();
  readonly receptionListeners = new Set<(packet: Packet, receiver: Station) => void>();
  private readonly antennas = new Set<Antenna>();
  private readonly neighbours = new Map<Antenna, Antenna[]>();
  /** For each channel, oldest first, what may overlap a transmission that has yet to end. */
  private readonly recent: Transmission[][] = [[], [], []];

  constructor(
    readonly timeline: Timeline,
    private readonly conditions: Conditions,
    private readonly random: Random,
  ) {}

  /** Adds an antenna, or takes note that it has moved. */
  place(antenna: Antenna): void {
    this.antennas.add(antenna);
    this.neighbours.clear();
  }

  remove(antenna: Antenna): void {
    this.antennas.delete(antenna);
    this.neighbours.clear();
  }

  begin(transmission: Transmission): void {
    const recent = this.recent[transmission.channel];
    const horizonUs = transmission.startUs - LONGEST_AIRTIME_US;
    while (recent.length > 0 && recent[0].endUs <= horizonUs) recent.shift();
    recent.push(transmission);
    if (transmission.channel > 0 || this.listeners.size === 0) return;
    this.timeline.mayHaveJobs = true;
    for (const listener of this.listeners) listener(transmission.packet);
  }

  end(sender: Antenna, transmission: Transmission): void {
    const { collisions, loss, drop, range } = this.conditions;
    const { packet, origin, channel, startUs, endUs } = transmission;
    if (!collisions && channel > 0) return;
    // Leaving out those too far to share a receiver keeps the cost from growing with the network.
    const rivals = this.recent[channel].filter(
      (other) =>
        other !== transmission &&
        other.startUs < endUs &&
        other.endUs > startUs &&
        squaredDistance(sender.position, other.origin) <= 4 * range * range,
    );
    for (const receiver of this.neighboursOf(sender)) {
      if (!receiver.scanning) continue;
      if (collisions) {
        if (!receiver.wasTunedTo(transmission)) continue;
        if (rivals.length > 0 && rivals.some((rival) => this.reaches(rival.origin, receiver)))
          continue;
      }
      if (loss > 0 && this.random.chance(loss)) continue;
      if (drop?.(packet, receiver.station)) continue;
      for (const listener of this.receptionListeners) listener(packet, receiver.station);
      receiver.receive(packet, rssiBetween(origin, receiver.position), sender);
    }
  }

  /** Without an origin, the packet comes from right beside each receiver. */
  inject(packet: Packet, origin: Position | undefined): void {
    for (const receiver of this.antennas) {
      const from = origin ?? receiver.position;
      if (receiver.scanning && this.reaches(from, receiver)) {
        receiver.receive(packet, rssiBetween(from, receiver.position));
      }
    }
  }

  pathBetween(first: Antenna, second: Antenna): LinkPath {
    return {
      isInRange: () => this.reaches(first.position, second),
      losesEvent: () => this.conditions.loss > 0 && this.random.chance(this.conditions.loss),
    };
  }

  private reaches(origin: Position, receiver: Antenna): boolean {
    const range = this.conditions.range;
    return squaredDistance(origin, receiver.position) <= range * range;
  }

  private neighboursOf(sender: Antenna): Antenna[] {
    let found = this.neighbours.get(sender);
    if (found === undefined) {
      found = [...this.antennas].filter(
        (other) => other !== sender && this.reaches(sender.position, other),
      );
      this.neighbours.set(sender, found);
    }
    return found;
  }
}
