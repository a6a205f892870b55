import { ALL_FRIENDS, ALL_NODES, ALL_PROXIES, ALL_RELAYS } from "./address.ts";
import type { Environment } from "./support/environment.ts";
import { Signal } from "./support/signal.ts";

/** The bits of composition data and heartbeats (Mesh Protocol table 4.3). */
export const FeatureBit = Object.freeze({ Relay: 1, Proxy: 2, Friend: 4, LowPower: 8 } as const);

/** Which features the node has and which are in use, as the features themselves report it. */
export class FeatureStates {
  supported = 0;
  active = 0;
  /** Gives the bit that changed. */
  readonly onChange: Signal<number>;

  constructor(environment: Environment) {
    this.onChange = new Signal(environment);
  }

  report(bit: number, active: boolean): void {
    this.supported |= bit;
    if (((this.active & bit) !== 0) === active) return;
    this.active ^= bit;
    this.onChange.emit(bit);
  }

  /** Mesh Protocol table 3.63 */
  isInFixedGroup(address: number): boolean {
    if (address === ALL_NODES) return true;
    if (address === ALL_RELAYS) return (this.active & FeatureBit.Relay) !== 0;
    if (address === ALL_FRIENDS) return (this.active & FeatureBit.Friend) !== 0;
    return address === ALL_PROXIES && (this.active & FeatureBit.Proxy) !== 0;
  }
}
