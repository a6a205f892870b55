import { createPortableCrypto } from "xs-mesh/porting";
import { DEFAULT_PROFILE, type ControllerProfile } from "./controller-profile.ts";
import { checkAdvertisingData, Controller } from "./controller.ts";
import { Device, type App, type CryptoFactory } from "./device.ts";
import { Medium, type Packet, type Position, type Station } from "./medium.ts";
import { Random } from "./random.ts";
import { Timeline } from "./timeline.ts";
import type { UpdateOptions } from "./update-hardware.ts";

export interface AirOptions {
  /** From 0 to 2³² - 1. The default is 1. */
  readonly seed?: number;
  /** The chance that a receiver misses a packet that it would have heard. The default is 0. */
  readonly loss?: number;
  /** In metres. The default is 30. */
  readonly range?: number;
  /** False gives ideal radios: no collisions, no half duplex, and no gaps in scanning. */
  readonly collisions?: boolean;
}

export interface ControllerOptions {
  readonly name?: string;
  readonly position?: Position;
  readonly profile?: Partial<ControllerProfile>;
}

export interface DeviceOptions extends ControllerOptions {
  readonly uuid?: Uint8Array;
  readonly crypto?: CryptoFactory;
  /** Gives the board slots for updates. */
  readonly updates?: UpdateOptions;
  /** False gives a radio with neither GATT role. */
  readonly gatt?: boolean;
}

/** The sum of its parts. */
export interface Duration {
  readonly ms?: number;
  readonly seconds?: number;
  readonly minutes?: number;
  readonly hours?: number;
}

/**
 * ECMAScript cannot ask whether promise jobs are waiting. They count as done after this many turns
 * of the job queue in which nothing was scheduled, which is the same on every engine.
 */
const QUIET_TURNS = 32;

/** A room full of radios, on virtual time. The same seed and the same calls give the same run. */
export class Air {
  readonly range: number;
  readonly collisions: boolean;
  /** Scripted loss: return true to keep a packet from a receiver that would have heard it. */
  drop: ((packet: Packet, receiver: Station) => boolean) | undefined = undefined;

  private readonly seed: number;
  private readonly timeline = new Timeline();
  private readonly medium: Medium;
  private lossChance = 0;
  private streams = 0;
  private stations = 0;
  private running = false;

  constructor({ seed = 1, loss = 0, range = 30, collisions = true }: AirOptions = {}) {
    if (seed >>> 0 !== seed) {
      throw new RangeError(`The seed must be an integer from 0 to 4294967295, not ${seed}`);
    }
    if (!(range > 0)) throw new RangeError(`The range must be above 0 metres, not ${range}`);
    this.seed = seed;
    this.loss = loss;
    this.range = range;
    this.collisions = collisions;
    this.medium = new Medium(this.timeline, this, this.createRandom());
  }

  get loss(): number {
    return this.lossChance;
  }

  set loss(loss: number) {
    if (!(loss >= 0 && loss <= 1)) throw new RangeError(`Loss must be from 0 to 1, not ${loss}`);
    this.lossChance = loss;
  }

  /** Whole milliseconds since the start. */
  get now(): number {
    return Math.floor(this.timeline.nowUs / 1000);
  }

  get nowUs(): number {
    return this.timeline.nowUs;
  }

  /** When something next happens; Infinity if nothing is waiting. */
  get nextEventUs(): number {
    return this.timeline.nextUs;
  }

  /** Puts a board on the air and starts the app on it. */
  add<Node>(app: App<Node>, options: DeviceOptions = {}): Device<Node> {
    const random = this.createRandom();
    const createCrypto = options.crypto ?? createPortableCrypto;
    const device = new Device(app, {
      name: this.nameOf(options),
      uuid: options.uuid ?? randomUuid(random),
      hasGatt: options.gatt ?? true,
      updates: options.updates,
      timeline: this.timeline,
      createCrypto: () => createCrypto((length) => random.bytes(length)),
      createController: (station) => this.createController(station, options),
    });
    device.powerOn();
    return device;
  }

  /** Puts a bare link layer on the air, for a host that is not one of our apps. */
  addController(options: ControllerOptions = {}): Controller {
    return this.createController({ name: this.nameOf(options) }, options);
  }

  /** Reports the start of each advertising event of any controller. Gives a function to stop. */
  listen(listener: (packet: Packet) => void): () => void {
    const entry = (packet: Packet): void => listener(packet);
    this.medium.listeners.add(entry);
    return () => void this.medium.listeners.delete(entry);
  }

  /** Reports each controller that hears what `listen` reported. Gives a function to stop. */
  listenToReceptions(listener: (packet: Packet, receiver: Station) => void): () => void {
    this.medium.receptionListeners.add(listener);
    return () => void this.medium.receptionListeners.delete(listener);
  }

  /**
   * Hands advertising data to each scanning controller in range of `position`, or to all of them.
   * It takes no airtime, is never lost, and `listen` does not report it.
   */
  inject(data: Uint8Array, { position }: { position?: Position } = {}): void {
    checkAdvertisingData(data);
    const sender = { name: "injected" };
    const packet = { timeUs: this.nowUs, sender, address: new Uint8Array(6), data };
    this.medium.inject(packet, position);
  }

  /** Lets time pass. Rejects if an exception escapes from a node. */
  async run(duration: Duration): Promise<void> {
    await this.runUntil(() => false, duration);
  }

  /** Lets time pass until the promise settles or the predicate holds. Rejects at the limit. */
  async until<Result>(
    goal: PromiseLike<Result> | (() => Result),
    limit: Duration = { seconds: 60 },
  ): Promise<Result> {
    let result: Result | PromiseLike<Result> | undefined;
    let reached: () => boolean;
    if (typeof goal === "function") {
      reached = () => Boolean((result = goal()));
    } else {
      const settle = (): void => void (result = goal);
      goal.then(settle, settle);
      reached = () => result !== undefined;
    }
    if (await this.runUntil(reached, limit)) return result as Result;
    throw new Error(`Still waiting after ${microseconds(limit) / 1e6} s of simulated time`);
  }

  /**
   * Runs every event up to a time, for a caller that keeps the air in step with another clock.
   * Promise jobs wait until it returns. Throws if an exception escapes from a node.
   */
  advanceTo(timeUs: number): void {
    if (!Number.isFinite(timeUs)) throw new RangeError(`The air cannot advance to ${timeUs} µs`);
    while (this.timeline.step(Math.floor(timeUs)));
  }

  private async runUntil(reached: () => boolean, limit: Duration): Promise<boolean> {
    const timeline = this.timeline;
    const limitUs = timeline.nowUs + microseconds(limit);
    if (this.running) throw new Error("The air is already running: await each run() and until()");
    this.running = true;
    timeline.mayHaveJobs = true;
    try {
      do {
        if (timeline.mayHaveJobs) {
          timeline.mayHaveJobs = false;
          for (let quiet = 0; quiet < QUIET_TURNS; quiet++) {
            const scheduled = timeline.scheduled;
            await (undefined as unknown);
            if (timeline.scheduled !== scheduled) quiet = 0;
          }
        }
        if (reached()) return true;
      } while (timeline.step(limitUs));
      return reached();
    } finally {
      this.running = false;
    }
  }

  private createController(station: Station, options: ControllerOptions): Controller {
    const profile = { ...DEFAULT_PROFILE, ...options.profile };
    const position = options.position ?? { x: 0, y: 0 };
    return new Controller(this.medium, this.createRandom(), station, profile, position);
  }

  private createRandom(): Random {
    return new Random(this.seed, this.streams++);
  }

  private nameOf(options: ControllerOptions): string {
    this.stations++;
    return options.name ?? `node ${this.stations}`;
  }
}

function microseconds(duration: Duration): number {
  const { ms = 0, seconds = 0, minutes = 0, hours = 0, ...others } = duration;
  const total = Math.round((((hours * 60 + minutes) * 60 + seconds) * 1000 + ms) * 1000);
  const wellFormed = typeof duration === "object" && Object.keys(others).length === 0;
  if (!wellFormed || !Number.isFinite(total) || total < 0) {
    throw new RangeError("A duration is { ms, seconds, minutes, hours }, finite and not negative");
  }
  return total;
}

/** Version 4 of RFC 4122. Some provisioners refuse a UUID without a valid version and variant. */
function randomUuid(random: Random): Uint8Array {
  const uuid = random.bytes(16);
  uuid[6] = (uuid[6] & 0x0f) | 0x40;
  uuid[8] = (uuid[8] & 0x3f) | 0x80;
  return uuid;
}
