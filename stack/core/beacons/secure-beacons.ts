import type { Timer } from "../../platform.ts";
import type { AdvertisingBearer } from "../bearer/advertising-bearer.ts";
import { AD_MESH_BEACON, buildAdvertisingData } from "../bearer/advertising-data.ts";
import { TRANSMIT_ONCE } from "../bearer/transmit.ts";
import type { Subnet, Subnets } from "../keys/subnets.ts";
import type { IvIndex } from "../network/iv-index.ts";
import type { Environment } from "../support/environment.ts";
import type { Status } from "../support/status.ts";
import { StoredState } from "../support/stored-record.ts";
import type { NetworkSecurity } from "./network-security.ts";
import {
  encodeSecurityFlags,
  openSecureBeacon,
  sealSecureBeacon,
  SECURE_BEACON_LENGTH,
  SECURE_BEACON_TYPE,
} from "./secure-beacon-format.ts";

const TICK_MS = 10_000;
/** 600 s */
const MOST_TICKS_BETWEEN_BEACONS = 60;

/** The observation period of 3.10.3.1 is two ticks. */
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

/** Sends and follows Secure Network beacons (Mesh Protocol 3.10.3.1). */
export class SecureBeacons {
  private readonly state: StoredState<{ enabled: number }>;
  private readonly backOffs = new Map<number, BackOff>();
  private readonly timer: Timer;
  private running = false;
  private isMuted = false;

  /** @internal */
  constructor(
    private readonly environment: Environment,
    private readonly parts: BeaconParts,
  ) {
    this.state = new StoredState(environment, "beacon", { enabled: 1 });
    this.timer = environment.clock.createTimer(() => this.tick());
    parts.bearer.onBeacon.listen(({ payload }) => this.receive(payload));
    parts.iv.onChange.listen(() => this.announce());
    parts.subnets.onChange.listen(() => this.announce());
  }

  get enabled(): boolean {
    return this.state.value.enabled === 1;
  }

  setEnabled(enabled: boolean): Status {
    const status = this.state.set({ enabled: enabled ? 1 : 0 });
    this.announce();
    return status;
  }

  /**
   * A Low Power node sends no beacons, whatever the state: it could not hear when to back off.
   * @internal
   */
  mute(on: boolean): void {
    if (on === this.isMuted) return;
    this.isMuted = on;
    this.announce();
  }

  /** @internal */
  beaconOf(subnet: Subnet): Uint8Array {
    const state = this.parts.security.stateOf(subnet);
    return sealSecureBeacon(this.environment.crypto, subnet.transmitKey, state);
  }

  /** @internal */
  receive(beacon: Uint8Array): void {
    if (!this.running || beacon[0] !== SECURE_BEACON_TYPE) return;
    const { crypto, counters } = this.environment;
    if (beacon.length !== SECURE_BEACON_LENGTH) return void counters.malformed++;
    const { subnets, security } = this.parts;
    for (const subnet of subnets.all) {
      for (const key of [subnet.current, subnet.next]) {
        const state = key && openSecureBeacon(crypto, key, beacon);
        if (key === undefined || state === undefined) continue;
        security.follow(subnet, key, state);
        // A neighbour that lags behind needs our beacon, so its own does not hold ours back.
        const own = security.stateOf(subnet);
        const backOff = this.backOffs.get(subnet.netKeyIndex);
        const agrees = state.ivIndex === own.ivIndex && beacon[1] === encodeSecurityFlags(own);
        if (backOff !== undefined && agrees && key === subnet.transmitKey) backOff.heardThisTick++;
        return;
      }
    }
    counters.unauthenticated++;
  }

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

  /** @internal */
  clear(): void {
    this.state.clear();
  }

  /** An IV Update that this node began would go unnoticed without its beacons. */
  private get isSending(): boolean {
    return this.running && ((this.enabled && !this.isMuted) || this.parts.iv.state.isInitiator);
  }

  /** News goes out soon, but not at the same moment from every node that has just heard it. */
  private announce(): void {
    this.backOffs.clear();
    if (this.isSending) this.timer.start(this.environment.jitter(100, 2000));
    else this.timer.stop();
  }

  private tick(): void {
    this.timer.start(TICK_MS + this.environment.jitter(0, 100));
    for (const subnet of this.parts.subnets.all) {
      const backOff = this.backOffs.get(subnet.netKeyIndex) ?? {
        heardThisTick: 0,
        heardLastTick: 0,
        ticksSinceSent: MOST_TICKS_BETWEEN_BEACONS,
      };
      this.backOffs.set(subnet.netKeyIndex, backOff);
      // 20 s × (observed + 1) / 2 expected, in ticks.
      const interval = backOff.heardThisTick + backOff.heardLastTick + 1;
      backOff.heardLastTick = backOff.heardThisTick;
      backOff.heardThisTick = 0;
      if (++backOff.ticksSinceSent < Math.min(interval, MOST_TICKS_BETWEEN_BEACONS)) continue;
      const data = buildAdvertisingData({ type: AD_MESH_BEACON, payload: this.beaconOf(subnet) });
      if (this.parts.bearer.advertiser.send(data, TRANSMIT_ONCE)) backOff.ticksSinceSent = 0;
    }
  }
}
