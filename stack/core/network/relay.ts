import { PRIORITY_RELAYED } from "../bearer/advertiser.ts";
import { checkTransmit, type Transmit, TRANSMIT_THRICE } from "../bearer/transmit.ts";
import type { Core, Feature } from "../core.ts";
import { FeatureBit } from "../features.ts";
import type { Status } from "../support/status.ts";
import { StoredState } from "../support/stored-record.ts";
import type { Packet } from "./packet.ts";

/** How the node starts out, and returns to after a reset. */
export interface RelayOptions {
  /** True unless given. */
  readonly enabled?: boolean;
  /** Three transmissions, 20 ms apart, unless given. */
  readonly retransmit?: Transmit;
}

/** The Relay feature (Mesh Protocol 3.4.6.1), with its Relay and Relay Retransmit states. */
export class Relay {
  private readonly state: StoredState<Transmit & { readonly enabled: number }>;

  /** @internal */
  constructor(
    private readonly core: Core,
    { enabled = true, retransmit = TRANSMIT_THRICE }: RelayOptions,
  ) {
    checkTransmit(retransmit);
    this.state = new StoredState(core.environment, "relay", {
      enabled: enabled ? 1 : 0,
      count: retransmit.count,
      intervalSteps: retransmit.intervalSteps,
    });
    core.network.forwarders = core.network.forwarders.concat(this);
    core.addModule(this);
    this.report();
  }

  get enabled(): boolean {
    return this.state.value.enabled === 1;
  }

  get retransmit(): Transmit {
    const { count, intervalSteps } = this.state.value;
    return { count, intervalSteps };
  }

  set(enabled: boolean, retransmit: Transmit = this.retransmit): Status {
    checkTransmit(retransmit);
    const status = this.state.set({ ...retransmit, enabled: enabled ? 1 : 0 });
    this.report();
    return status;
  }

  /** @internal */
  handle(packet: Packet): void {
    const state = this.state.value;
    const credentials = packet.credentials;
    if (packet.ttl < 2 || state.enabled === 0) return;
    // The Friend and Proxy features pass on the rest (table 3.13).
    if (credentials.flooding !== undefined || packet.origin !== undefined) return;
    const core = this.core;
    if (core.network.advertise(packet, credentials, packet.ttl - 1, PRIORITY_RELAYED, state)) {
      core.environment.counters.relayed++;
    }
  }

  /** @internal */
  clear(): void {
    this.state.clear();
    this.report();
  }

  private report(): void {
    this.core.features.report(FeatureBit.Relay, this.enabled);
  }
}

/** Makes the node a relay, and gives it `node.relay`. */
export function relay(options: RelayOptions = {}): Feature<{ relay: Relay }> {
  return { attach: (core) => ({ relay: new Relay(core, options) }) };
}
