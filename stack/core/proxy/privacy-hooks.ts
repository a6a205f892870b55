/** How the features of core/privacy take part in the Proxy Server and the Proxy Client. */

import type { BeaconSource } from "../beacons/periodic-beacons.ts";
import type { NetworkKey } from "../keys/subnets.ts";
import type { Announcement } from "./gatt-server-bearer.ts";

export interface ProxyServerPrivacy {
  /** Whether PDUs are passed on although the Proxy feature is disabled. */
  readonly forwards: boolean;
  readonly beaconsForNewClient: BeaconSource;
  /** The GATT Proxy or the Node Identity state may have changed. */
  applyBindings(): void;
  /** Adds the private announcements to a round of the public ones. */
  extend(round: readonly Announcement[], intervalMs: number): readonly Announcement[];
}

export interface ProxyClientPrivacy {
  /** For a proxy that advertised privately. */
  readonly beacons: BeaconSource;
  /** Whether it is the Private Node Identity of this address or, without one, the network's. */
  identifies(data: Uint8Array, key: NetworkKey, address: number | undefined): boolean;
}
