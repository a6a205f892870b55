import type { Core } from "../core.ts";
import { NONE } from "../support/none.ts";
import type { Announcement } from "./gatt-server-bearer.ts";
import type { ProxyServerPrivacy } from "./privacy-hooks.ts";
import {
  encodeNetworkId,
  encodeNodeIdentity,
  encodeServiceAdvertising,
  IDENTITY_RANDOM_SIZE,
  PROXY_SERVICE,
} from "./service-data.ts";

export const IDENTITY_DURATION_MS = 60_000;
/** Someone is waiting to connect. */
export const IDENTITY_INTERVAL_MS = 100;

interface Identity {
  readonly netKeyIndex: number;
  readonly endsAt: number;
  readonly random: Uint8Array;
}

/** Interleaves the Network ID and Node Identity advertising of all subnets (7.2.2.2). */
export class ProxyAdvertising {
  private identities: readonly Identity[] = NONE;
  /** Built when it is needed, and kept until something changes. */
  private round: readonly Announcement[] | undefined = undefined;
  private position = 0;

  constructor(
    private readonly core: Core,
    private readonly proxy: { readonly enabled: boolean; readonly privacy?: ProxyServerPrivacy },
    private readonly scanResponse: Uint8Array,
    private readonly intervalMs: number,
  ) {}

  get hasAnyIdentity(): boolean {
    this.expire();
    return this.identities.length > 0;
  }

  hasIdentity(netKeyIndex: number): boolean {
    this.expire();
    return this.identities.some((identity) => identity.netKeyIndex === netKeyIndex);
  }

  setIdentity(netKeyIndex: number, on: boolean): void {
    const { clock, crypto } = this.core.environment;
    const others = this.identities.filter((identity) => identity.netKeyIndex !== netKeyIndex);
    const endsAt = clock.now() + IDENTITY_DURATION_MS;
    this.identities = on
      ? others.concat({ netKeyIndex, endsAt, random: crypto.random(IDENTITY_RANDOM_SIZE) })
      : others;
    this.invalidate();
  }

  stopIdentities(): void {
    this.identities = NONE;
    this.invalidate();
  }

  invalidate(): void {
    this.round = undefined;
  }

  next(): Announcement | undefined {
    this.expire();
    this.round ??= this.buildRound();
    const round = this.proxy.privacy?.extend(this.round, this.intervalMs) ?? this.round;
    this.position = this.position + 1 < round.length ? this.position + 1 : 0;
    return round[this.position];
  }

  /** The identities are in the order of their ends. No timer is needed, as only `next` sends. */
  private expire(): void {
    while (this.identities[0]?.endsAt <= this.core.environment.clock.now()) {
      this.setIdentity(this.identities[0].netKeyIndex, false);
    }
  }

  private buildRound(): Announcement[] {
    const { environment, subnets, address } = this.core;
    const serviceData: Uint8Array[] = [];
    for (const { netKeyIndex, transmitKey } of subnets.all) {
      const identity = this.identities.find((each) => each.netKeyIndex === netKeyIndex);
      if (this.proxy.enabled) serviceData.push(encodeNetworkId(transmitKey));
      if (identity === undefined) continue;
      serviceData.push(
        encodeNodeIdentity(environment.crypto, transmitKey, address, identity.random),
      );
    }
    const longestMs = this.identities.length > 0 ? IDENTITY_INTERVAL_MS : Infinity;
    return serviceData.map((data) => ({
      data: encodeServiceAdvertising(PROXY_SERVICE, data),
      scanResponse: this.scanResponse,
      intervalMs: Math.min(this.intervalMs, longestMs),
    }));
  }
}
