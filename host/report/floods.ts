import type { Position } from "../simulator/index.ts";
import { type Flood, round } from "./figures.ts";
import type { Place } from "./topology.ts";

/** The packets of one message, while they are worth keeping. */
export interface Trace {
  readonly sends: [node: number, ms: number][];
  readonly arrivals: Map<number, [ms: number, from: number]>;
  readonly deliveries: [node: number, ms: number][];
  readonly places: readonly Place[];
  readonly unpowered: readonly number[];
}

export interface TracedMessage {
  readonly origin: number;
  readonly destination: number;
  readonly startUs: number;
  readonly name: string;
  /** By the index of each node that still lacks it. */
  readonly waiting: ReadonlyMap<number, unknown>;
  trace: Trace | undefined;
}

/** By then a message has arrived, unless a Low Power node takes its time. */
const JUDGED_AFTER_US = 30_000_000;
const MOST_FLOODS = 60;
const MOST_OF_A_KIND = 3;
const MOST_WITH_MISSES = 12;

/** Keeps the first few floods of each kind and the first that missed a node, and frees the rest. */
export class FloodSample {
  private readonly recent: TracedMessage[] = [];
  private readonly kept: TracedMessage[] = [];
  private readonly kinds = new Map<string, number>();
  private withMisses = 0;

  add(message: TracedMessage): void {
    this.judge(message.startUs - JUDGED_AFTER_US);
    this.recent.push(message);
  }

  /** `startUs` is the run's, and `positions` are those at its end. */
  finish(startUs: number, positions: readonly Position[]): Flood[] {
    this.judge(Infinity);
    return this.kept.map((message) => {
      const { sends, arrivals, deliveries, places, unpowered } = message.trace!;
      return {
        name: message.name,
        seconds: round((message.startUs - startUs) / 1e6, 2),
        from: message.origin,
        to: message.destination,
        sends,
        arrivals: [...arrivals].map(([node, [ms, from]]) => [node, ms, from]),
        deliveries,
        missed: [...message.waiting.keys()],
        moved: places.flatMap(({ position: { x, y } }, node) =>
          x === positions[node].x && y === positions[node].y ? [] : [[node, x, y] as const],
        ),
        unpowered,
      };
    });
  }

  private judge(beforeUs: number): void {
    while (this.recent.length > 0 && this.recent[0].startUs < beforeUs) {
      const message = this.recent.shift()!;
      const kind = `${message.name} ${message.destination}`;
      const earlier = this.kinds.get(kind) ?? 0;
      const hasRoom = this.kept.length - this.withMisses < MOST_FLOODS - MOST_WITH_MISSES;
      if (message.waiting.size > 0 && this.withMisses < MOST_WITH_MISSES) {
        this.withMisses++;
        this.kept.push(message);
      } else if (hasRoom && earlier < MOST_OF_A_KIND) {
        this.kinds.set(kind, earlier + 1);
        this.kept.push(message);
      } else {
        message.trace = undefined;
      }
    }
  }
}
