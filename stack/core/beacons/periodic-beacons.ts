import type { Timer } from "../../platform.ts";
import type { AdvertisingBearer, Reception } from "../bearer/advertising-bearer.ts";
import type { NetworkKey, Subnet, Subnets } from "../keys/subnets.ts";
import type { IvIndex } from "../network/iv-index.ts";
import type { Environment } from "../support/environment.ts";
import type { NetworkSecurity } from "./network-security.ts";
import { isSameState, type SecurityState } from "./secure-beacon-format.ts";

const TICK_MS = 10_000;
/** 600 s */
const MOST_TICKS_BETWEEN_BEACONS = 60;

/** The observation period is two ticks. */
interface BackOff {
  heardThisTick: number;
  heardLastTick: number;
  ticksSinceSent: number;
}

export interface BeaconParts {
  readonly bearer: AdvertisingBearer;
  readonly subnets: Subnets;
  readonly iv: IvIndex;
  readonly security: NetworkSecurity;
}

/** Gives the beacons that go over a proxy connection. */
export interface BeaconSource {
  beaconOf(subnet: Subnet): Uint8Array;
}

/** Follows one kind of beacon, and decides when to send it (Mesh Protocol 3.10.3.1, 3.10.4.2). */
export abstract class PeriodicBeacons {
  /** By NetKey index. */
  private backOffs: Record<number, BackOff | undefined> = {};
  private readonly timer: Timer;
  private running = false;

  /** @internal */
  constructor(
    /** @internal */
    protected readonly environment: Environment,
    /** @internal */
    protected readonly parts: BeaconParts,
    private readonly type: number,
    private readonly length: number,
  ) {
    this.timer = environment.clock.createTimer(() => this.tick());
    parts.bearer.onBeacon.listen(this.receive, this);
    parts.iv.onChange.listen(this.announce, this);
    parts.subnets.onChange.listen(this.announce, this);
  }

  /** @internal */
  protected abstract get isSending(): boolean;

  /**
   * Undefined if the beacon is not secured with this key.
   * @internal
   */
  protected abstract open(key: NetworkKey, beacon: Uint8Array): SecurityState | undefined;

  /**
   * False if the advertiser is full.
   * @internal
   */
  protected abstract advertise(subnet: Subnet): boolean;

  /** @internal */
  start(): void {
    this.running = true;
    this.announce();
  }

  /** @internal */
  stop(): void {
    this.running = false;
    this.timer.stop();
  }

  /**
   * News goes out soon, but not at the same moment from every node that has just heard it.
   * @internal
   */
  announce(): void {
    this.backOffs = {};
    if (this.running && this.isSending) this.timer.start(this.environment.jitter(100, 2000));
    else this.timer.stop();
  }

  private receive({ payload: beacon }: Reception): void {
    if (!this.running || beacon[0] !== this.type) return;
    if (beacon.length !== this.length) return void this.environment.counters.malformed++;
    const { subnets, security } = this.parts;
    for (const subnet of subnets.all) {
      for (const key of [subnet.current, subnet.next]) {
        const state = key && this.open(key, beacon);
        if (key === undefined || state === undefined) continue;
        security.follow(subnet, key, state);
        // A neighbour that lags behind needs our beacon, so its own does not hold ours back.
        const backOff = this.backOffs[subnet.netKeyIndex];
        const agrees = isSameState(state, security.stateOf(subnet));
        if (backOff !== undefined && agrees && key === subnet.transmitKey) backOff.heardThisTick++;
        return;
      }
    }
    this.environment.counters.unauthenticated++;
  }

  private tick(): void {
    this.timer.start(TICK_MS + this.environment.jitter(0, 100));
    for (const subnet of this.parts.subnets.all) {
      const backOff = (this.backOffs[subnet.netKeyIndex] ??= {
        heardThisTick: 0,
        heardLastTick: 0,
        ticksSinceSent: MOST_TICKS_BETWEEN_BEACONS,
      });
      // 20 s × (observed + 1) / 2 expected, in ticks.
      const interval = backOff.heardThisTick + backOff.heardLastTick + 1;
      backOff.heardLastTick = backOff.heardThisTick;
      backOff.heardThisTick = 0;
      if (++backOff.ticksSinceSent < Math.min(interval, MOST_TICKS_BETWEEN_BEACONS)) continue;
      if (this.advertise(subnet)) backOff.ticksSinceSent = 0;
    }
  }
}
