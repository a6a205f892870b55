import type { PrivateAddress } from "../../platform.ts";
import type { BeaconSource } from "../beacons/periodic-beacons.ts";
import type { Core, Feature } from "../core.ts";
import type { NetworkKey } from "../keys/subnets.ts";
import type { GattProxy } from "../proxy/gatt-proxy.ts";
import type { Announcement } from "../proxy/gatt-server-bearer.ts";
import { IDENTITY_DURATION_MS, IDENTITY_INTERVAL_MS } from "../proxy/proxy-advertising.ts";
import {
  encodeScanResponse,
  encodeServiceAdvertising,
  IDENTITY_RANDOM_SIZE,
  PROXY_SERVICE,
} from "../proxy/service-data.ts";
import { Status } from "../support/status.ts";
import { DISABLED, StoredState } from "../support/stored-record.ts";
import { AdvertisingWindows } from "./advertising-windows.ts";
import { needs } from "./needs.ts";
import { createPrivateAddress } from "./private-address.ts";
import type { PrivateBeacons } from "./private-beacons.ts";
import { encodePrivateIdentity } from "./private-identity.ts";

/** One subnet's network or node identity, with the Random and the address that last together. */
interface PrivateAnnouncement extends Announcement {
  readonly address: PrivateAddress;
  readonly key: NetworkKey;
  /** Undefined for the identity of the network. */
  readonly nodeAddress: number | undefined;
  readonly madeAt: number;
}

/** The Private GATT Proxy and Private Node Identity states (Mesh Protocol 4.2.45, 4.2.46). */
export class PrivateProxy {
  /**
   * Set by `onDemandProxy`.
   * @internal
   */
  declare onDemand?: { readonly seconds: number; advertises(netKeyIndex: number): boolean };
  /** @internal */
  readonly proxy: GattProxy;
  private readonly beacons: PrivateBeacons;
  private readonly state: StoredState<{ enabled: number }>;
  private readonly identities: AdvertisingWindows;
  private announcements: readonly PrivateAnnouncement[] = [];

  /** @internal */
  constructor(private readonly core: Core) {
    this.proxy = needs("privateProxy()", "gattProxy()", core.gattProxy);
    this.beacons = needs("privateProxy()", "privateBeacons()", core.privateBeacons);
    this.state = new StoredState(core.environment, "private.proxy", DISABLED);
    this.identities = new AdvertisingWindows(core);
    core.privateProxy = this.proxy.privacy = this;
    core.addModule(this);
    // The power may have failed between the records of the two states.
    this.applyBindings();
  }

  /** False on a radio without a GATT server. Every change then gives `FeatureNotSupported`. */
  get supported(): boolean {
    return this.proxy.supported;
  }

  get enabled(): boolean {
    return this.supported && this.state.value.enabled === 1 && !this.proxy.enabled;
  }

  /** It cannot be switched on while `node.gattProxy` is, and switching that on turns it off. */
  setEnabled(enabled: boolean): Status {
    if (!this.supported) return Status.FeatureNotSupported;
    if (enabled && this.proxy.enabled) return Status.TemporarilyUnableToChangeState;
    const status = this.state.set({ enabled: enabled ? 1 : 0 });
    this.core.gattServer!.refresh();
    return status;
  }

  /** Whether Private Node Identity is being advertised, which pauses while no client could connect. */
  advertisesIdentity(netKeyIndex: number): boolean {
    return this.core.gattServer?.hasRoom === true && this.identities.isOpen(netKeyIndex);
  }

  /** Starts 60 s of Private Node Identity advertising, or stops it: on one subnet, or else on all. */
  setIdentity(on: boolean, netKeyIndex?: number): Status {
    if (!this.supported) return Status.FeatureNotSupported;
    const { subnets, gattServer } = this.core;
    const chosen = subnets.all.filter(({ netKeyIndex: index }) => index === (netKeyIndex ?? index));
    if (chosen.length === 0) return Status.InvalidNetKeyIndex;
    if (on && !gattServer!.hasRoom) return Status.InsufficientResources;
    if (on && this.hasPublicIdentity) return Status.TemporarilyUnableToChangeState;
    for (const subnet of chosen) {
      if (on) this.identities.open(subnet.netKeyIndex, IDENTITY_DURATION_MS);
      else this.identities.close(subnet.netKeyIndex);
      // Each start has a new Random.
      this.announcements = this.announcements.filter(
        ({ key, nodeAddress }) => nodeAddress === undefined || key !== subnet.transmitKey,
      );
    }
    gattServer!.refresh();
    return Status.Success;
  }

  /**
   * Table 3.14
   * @internal
   */
  get forwards(): boolean {
    return this.enabled || (this.onDemand?.seconds ?? 0) > 0;
  }

  /**
   * The Proxy Privacy parameter (7.2.2.2.6). A solicited connection is private too.
   * @internal
   */
  get beaconsForNewClient(): BeaconSource {
    return this.proxy.enabled || this.hasPublicIdentity ? this.core.beacons : this.beacons;
  }

  /**
   * 4.2.45.1, 4.2.46.1
   * @internal
   */
  applyBindings(): void {
    if (this.proxy.enabled) this.state.set({ enabled: 0 });
    if (this.hasPublicIdentity) this.identities.closeAll();
  }

  /** @internal */
  extend(round: readonly Announcement[], intervalMs: number): readonly Announcement[] {
    const own: PrivateAnnouncement[] = [];
    let isAwaited = round.some((announcement) => announcement.intervalMs < intervalMs);
    for (const { netKeyIndex, transmitKey } of this.core.subnets.all) {
      const isSolicited = this.onDemand?.advertises(netKeyIndex) === true;
      const hasIdentity = this.identities.isOpen(netKeyIndex);
      if (this.enabled || isSolicited) own.push(this.announce(transmitKey, undefined, intervalMs));
      if (hasIdentity) own.push(this.announce(transmitKey, this.core.address, intervalMs));
      isAwaited ||= isSolicited || hasIdentity;
    }
    this.announcements = own;
    const all = round.concat(own);
    if (!isAwaited || intervalMs <= IDENTITY_INTERVAL_MS) return all;
    return all.map((announcement) => ({ ...announcement, intervalMs: IDENTITY_INTERVAL_MS }));
  }

  /** @internal */
  stop(): void {
    this.identities.closeAll();
    this.announcements = [];
  }

  /** @internal */
  clear(): void {
    this.state.clear();
    this.stop();
  }

  private get hasPublicIdentity(): boolean {
    return this.proxy.advertising.hasAnyIdentity;
  }

  private announce(
    key: NetworkKey,
    nodeAddress: number | undefined,
    intervalMs: number,
  ): PrivateAnnouncement {
    const last = this.announcements.find(
      (each) => each.key === key && each.nodeAddress === nodeAddress,
    );
    if (last !== undefined && !this.beacons.isOutdated(last.madeAt)) return last;
    const { crypto, clock } = this.core.environment;
    const random = crypto.random(IDENTITY_RANDOM_SIZE);
    const identity = encodePrivateIdentity(crypto, key, nodeAddress, random);
    return {
      data: encodeServiceAdvertising(PROXY_SERVICE, identity),
      // A name would give the node away.
      scanResponse: encodeScanResponse(undefined),
      address: createPrivateAddress(crypto),
      intervalMs,
      key,
      nodeAddress,
      madeAt: clock.now(),
    };
  }
}

/** Lets a proxy advertise without telling who it is, and gives the node `node.privateProxy`. */
export function privateProxy(): Feature<{ privateProxy: PrivateProxy }> {
  return { attach: (core) => ({ privateProxy: new PrivateProxy(core) }) };
}
