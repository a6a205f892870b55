/** What a run measured. The names are those of `xs-mesh sim --json`. */

export interface Delivery {
  /** One for each message and each node that it was addressed to. */
  readonly expected: number;
  readonly delivered: number;
  /** Rounded down, so that 100 means all. Absent if nothing was expected. */
  readonly percent?: number;
  /** From a message's first packet to its delivery. Absent if nothing arrived. */
  readonly medianMs?: number;
  readonly p95Ms?: number;
  readonly longestMs?: number;
}

/** The shortest path over the enabled relays, whether they have power or not. */
export type Distance = number | "unreachable" | "lowPower";

export interface NodeFigures {
  readonly name: string;
  readonly address: number;
  readonly x: number;
  readonly y: number;
  readonly role: "relay" | "lowPower" | "node";
  /** Advertising events of every kind. */
  readonly advertisements: number;
  /** The share of the time that they took. */
  readonly advertisingPercent: number;
  readonly heard: number;
  readonly relayed: number;
  /** For lack of room: in the advertiser, the replay list, a reassembly or a Friend Queue. */
  readonly dropped: number;
  /** Messages that were addressed to it and did not arrive. */
  readonly missed: number;
  readonly flashWrites: number;
  readonly errors: readonly string[];
  readonly battery?: BatteryEstimate;
}

export interface Battery {
  readonly capacityMah: number;
  readonly sleepMicroamps: number;
  readonly transmitMilliamps: number;
  readonly receiveMilliamps: number;
}

/** Round figures for a coin cell and a small chip. None was measured. */
export const DEFAULT_BATTERY: Battery = Object.freeze({
  capacityMah: 220,
  sleepMicroamps: 5,
  transmitMilliamps: 6,
  receiveMilliamps: 6,
});

export interface BatteryEstimate {
  /** Its friend's name at the end of the run. */
  readonly friend?: string;
  readonly transmitMs: number;
  readonly receiveMs: number;
  readonly meanMicroamps: number;
  readonly days: number;
}

export interface Figures {
  readonly seconds: number;
  readonly range: number;
  /** Access messages that reached the air. */
  readonly messages: number;
  /** Its latencies leave out Low Power nodes, which fetch a message when they choose. */
  readonly delivery: Delivery;
  readonly byHops: readonly ({ readonly hops: Distance } & Delivery)[];
  readonly nodes: readonly NodeFigures[];
  readonly battery: Battery;
}

/** One message's way through the network. A node is its index, and times count from the start. */
export interface Flood {
  readonly name: string;
  readonly seconds: number;
  readonly from: number;
  readonly to: number;
  readonly sends: readonly (readonly [node: number, ms: number])[];
  /** The first packet of it that each node heard. */
  readonly arrivals: readonly (readonly [node: number, ms: number, from: number])[];
  readonly deliveries: readonly (readonly [node: number, ms: number])[];
  readonly missed: readonly number[];
  /** Nodes that stood elsewhere than at the end. */
  readonly moved: readonly (readonly [node: number, x: number, y: number])[];
  readonly unpowered: readonly number[];
}

export function round(value: number, decimals: number): number {
  return Number(value.toFixed(decimals));
}

export function summarise(expected: number, delivered: number, latencies: number[]): Delivery {
  const sorted = Float64Array.from(latencies).sort();
  const at = (share: number): number | undefined =>
    sorted.length === 0 ? undefined : round(sorted[Math.ceil(share * sorted.length) - 1], 1);
  const percent = expected === 0 ? undefined : Math.floor((10_000 * delivered) / expected) / 100;
  return { expected, delivered, percent, medianMs: at(0.5), p95Ms: at(0.95), longestMs: at(1) };
}

export function estimateBattery(
  battery: Battery,
  transmitUs: number,
  receiveUs: number,
  durationUs: number,
): BatteryEstimate {
  const radio = transmitUs * battery.transmitMilliamps + receiveUs * battery.receiveMilliamps;
  const meanMicroamps = battery.sleepMicroamps + (1000 * radio) / Math.max(1, durationUs);
  return {
    transmitMs: round(transmitUs / 1000, 1),
    receiveMs: round(receiveUs / 1000, 1),
    meanMicroamps: round(meanMicroamps, 1),
    days: round((1000 * battery.capacityMah) / meanMicroamps / 24, 1),
  };
}
