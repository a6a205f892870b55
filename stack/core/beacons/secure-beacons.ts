import { AD_MESH_BEACON, buildAdvertisingData } from "../bearer/advertising-data.ts";
import { TRANSMIT_ONCE } from "../bearer/transmit.ts";
import type { NetworkKey, Subnet } from "../keys/subnets.ts";
import type { Environment } from "../support/environment.ts";
import type { Status } from "../support/status.ts";
import { ENABLED, StoredState } from "../support/stored-record.ts";
import { type BeaconParts, PeriodicBeacons } from "./periodic-beacons.ts";
import {
  openSecureBeacon,
  sealSecureBeacon,
  SECURE_BEACON_LENGTH,
  SECURE_BEACON_TYPE,
  type SecurityState,
} from "./secure-beacon-format.ts";

/** Sends and follows Secure Network beacons (Mesh Protocol 3.10.3.1). */
export class SecureBeacons extends PeriodicBeacons {
  /**
   * Set by the feature of that name.
   * @internal
   */
  declare privateBeacons?: PeriodicBeacons & { readonly enabled: boolean };
  /** @internal */
  isMuted = false;
  private readonly state: StoredState<{ enabled: number }>;

  /** @internal */
  constructor(environment: Environment, parts: BeaconParts) {
    super(environment, parts, SECURE_BEACON_TYPE, SECURE_BEACON_LENGTH);
    this.state = new StoredState(environment, "beacon", ENABLED);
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
    this.privateBeacons?.announce();
  }

  /** @internal */
  beaconOf(subnet: Subnet): Uint8Array {
    const state = this.parts.security.stateOf(subnet);
    return sealSecureBeacon(this.environment.crypto, subnet.transmitKey, state);
  }

  /** @internal */
  clear(): void {
    this.state.clear();
  }

  /**
   * An IV Update that this node began would go unnoticed without beacons of one kind.
   * @internal
   */
  protected get isSending(): boolean {
    if (!this.parts.iv.state.isInitiator) return this.enabled && !this.isMuted;
    return this.enabled || !this.privateBeacons?.enabled;
  }

  /** @internal */
  protected open(key: NetworkKey, beacon: Uint8Array): SecurityState | undefined {
    return openSecureBeacon(this.environment.crypto, key, beacon);
  }

  /** @internal */
  protected advertise(subnet: Subnet): boolean {
    const data = buildAdvertisingData({ type: AD_MESH_BEACON, payload: this.beaconOf(subnet) });
    return this.parts.bearer.advertiser.send(data, TRANSMIT_ONCE);
  }
}
