import type { Key, PrivateAddress } from "../../platform.ts";
import { PeriodicBeacons } from "../beacons/periodic-beacons.ts";
import { isSameState, type SecurityState } from "../beacons/secure-beacon-format.ts";
import type { Advertisement } from "../bearer/advertiser.ts";
import { AD_MESH_BEACON, buildAdvertisingData } from "../bearer/advertising-data.ts";
import type { Core, Feature } from "../core.ts";
import { adoptKey, deriveFromNetKey, withKeyValue } from "../crypto/derivation.ts";
import type { NetworkKey, Subnet } from "../keys/subnets.ts";
import { checkRange } from "../support/errors.ts";
import type { Status } from "../support/status.ts";
import { StoredState } from "../support/stored-record.ts";
import { createPrivateAddress, PrivateTurn } from "./private-address.ts";
import {
  openPrivateBeacon,
  PRIVATE_BEACON_LENGTH,
  PRIVATE_BEACON_TYPE,
  sealPrivateBeacon,
} from "./private-beacon-format.ts";

const STEP_MS = 10_000;
/** 10 minutes: the default of 4.2.44.2, and what 7.2.2.2.4 recommends. */
const USUAL_STEPS = 60;

/** What is kept for one value of a NetKey. */
interface KeyEntry {
  readonly networkKey: NetworkKey;
  readonly privateBeaconKey: Key;
  /** The beacon that is repeated until it is due for renewal. */
  last?: { readonly turn: PrivateTurn; readonly state: SecurityState; readonly madeAt: number };
}

/** Sends and follows Mesh Private beacons (Mesh Protocol 3.10.4.2, 4.2.44). */
export class PrivateBeacons extends PeriodicBeacons {
  private readonly state: StoredState<{ enabled: number; steps: number }>;
  private entries: readonly KeyEntry[] = [];
  /** Of all advertising that has no address of its own. */
  private address: PrivateAddress | undefined = undefined;
  private addressMadeAt = 0;

  /** @internal */
  constructor(private readonly core: Core) {
    super(core.environment, core, PRIVATE_BEACON_TYPE, PRIVATE_BEACON_LENGTH);
    const defaults = { enabled: 0, steps: USUAL_STEPS };
    this.state = new StoredState(core.environment, "private.beacon", defaults);
    core.subnets.onChange.listen(() => this.destroyRevokedKeys());
    core.privateBeacons = core.beacons.privateBeacons = core.bearer.advertiser.addresses = this;
    core.addModule(this);
  }

  /** Whether the node sends them. It follows them either way. */
  get enabled(): boolean {
    return this.state.value.enabled === 1;
  }

  /** How long a beacon's Random and address last, in steps of 10 s. With 0, for one beacon. */
  get randomUpdateIntervalSteps(): number {
    return this.state.value.steps;
  }

  set(enabled: boolean, randomUpdateIntervalSteps = this.randomUpdateIntervalSteps): Status {
    checkRange("randomUpdateIntervalSteps", randomUpdateIntervalSteps, 0, 0xff);
    const status = this.state.set({ enabled: enabled ? 1 : 0, steps: randomUpdateIntervalSteps });
    this.announce();
    this.core.beacons.announce();
    return status;
  }

  /**
   * Whether the node's other private addresses are due for renewal. They last one step at least,
   * since a client needs time to connect, and a controller may stop scanning to change one.
   * @internal
   */
  isOutdated(madeAt: number): boolean {
    const steps = Math.min(Math.max(this.randomUpdateIntervalSteps, 1), USUAL_STEPS);
    return this.environment.clock.now() - madeAt >= steps * STEP_MS;
  }

  /**
   * Keeps the radio's own address off the air. The repeats of a PDU keep the address that it began
   * with, or they would link the old address to the new.
   * @internal
   */
  addressOf(advertisement: Advertisement): PrivateAddress | undefined {
    if (advertisement.sent) return advertisement.address;
    if (!this.enabled) {
      this.address = undefined;
    } else if (this.address === undefined || this.isOutdated(this.addressMadeAt)) {
      this.address = createPrivateAddress(this.environment.crypto);
      this.addressMadeAt = this.environment.clock.now();
    }
    return (advertisement.address = this.address);
  }

  /** @internal */
  beaconOf(subnet: Subnet): Uint8Array {
    const { privateBeaconKey } = this.entryOf(subnet.transmitKey);
    const state = this.parts.security.stateOf(subnet);
    return sealPrivateBeacon(this.environment.crypto, privateBeaconKey, state);
  }

  /** @internal */
  clear(): void {
    this.state.clear();
    this.address = undefined;
    this.destroyRevokedKeys();
  }

  /** @internal */
  protected get isSending(): boolean {
    const { beacons, iv, network } = this.core;
    const mustAnnounce = iv.state.isInitiator && network.soleBearer === undefined;
    return this.enabled && (!beacons.isMuted || mustAnnounce);
  }

  /** @internal */
  protected open(key: NetworkKey, beacon: Uint8Array): SecurityState | undefined {
    return openPrivateBeacon(this.environment.crypto, this.entryOf(key).privateBeaconKey, beacon);
  }

  /** @internal */
  protected advertise(subnet: Subnet): boolean {
    const entry = this.entryOf(subnet.transmitKey);
    const state = this.parts.security.stateOf(subnet);
    const now = this.environment.clock.now();
    if (
      entry.last === undefined ||
      !isSameState(entry.last.state, state) ||
      now - entry.last.madeAt >= this.randomUpdateIntervalSteps * STEP_MS
    ) {
      const data = buildAdvertisingData({ type: AD_MESH_BEACON, payload: this.beaconOf(subnet) });
      entry.last = { turn: new PrivateTurn(this.core.platform, data), state, madeAt: now };
    }
    this.parts.bearer.advertiser.grantTurn(entry.last.turn);
    return true;
  }

  private entryOf(networkKey: NetworkKey): KeyEntry {
    const known = this.entries.find((entry) => entry.networkKey === networkKey);
    if (known !== undefined) return known;
    const crypto = this.environment.crypto;
    const privateBeaconKey = withKeyValue(crypto, networkKey.key, (netKey) =>
      adoptKey(crypto, deriveFromNetKey(crypto, netKey, "nkpk")),
    );
    const entry = { networkKey, privateBeaconKey };
    this.entries = this.entries.concat(entry);
    return entry;
  }

  private destroyRevokedKeys(): void {
    this.entries = this.entries.filter(({ networkKey, privateBeaconKey }) => {
      const isInUse = this.parts.subnets.all.some(
        ({ current, next }) => networkKey === current || networkKey === next,
      );
      if (!isInUse) this.environment.crypto.destroyKey(privateBeaconKey);
      return isInUse;
    });
  }
}

/** Makes the node follow Mesh Private beacons, and gives it `node.privateBeacons` to send them. */
export function privateBeacons(): Feature<{ privateBeacons: PrivateBeacons }> {
  return { attach: (core) => ({ privateBeacons: new PrivateBeacons(core) }) };
}
