import type { Radio, RadioListener } from "../../platform.ts";
import type { Environment } from "../support/environment.ts";
import { Signal } from "../support/signal.ts";
import { Advertiser } from "./advertiser.ts";
import { AD_MESH_BEACON, AD_PB_ADV, AD_SERVICE_DATA, AD_URI } from "./advertising-data.ts";

export interface Reception {
  readonly payload: Uint8Array;
  readonly rssi: number;
}

/** Owns the radio: hands what it hears to the layers above, and sends through the advertiser. */
export class AdvertisingBearer {
  readonly advertiser: Advertiser;
  readonly onBeacon: Signal<Reception>;
  readonly onProvisioningPacket: Signal<Reception>;
  /** Set by `onDemandProxy`, which is also what asks the radio for Solicitation PDUs. */
  declare serviceData?: (data: Uint8Array) => void;
  /** Set by the Remote Provisioning Server, which is also what asks the radio for URIs. */
  declare uri?: (data: Uint8Array) => void;
  private isAwake = false;
  private isDozing = false;
  private isDiscovering = false;
  private isDisabled = false;

  constructor(
    environment: Environment,
    private readonly radio: Radio,
    capacity: number,
  ) {
    this.advertiser = new Advertiser(environment, radio, capacity);
    this.onBeacon = new Signal(environment);
    this.onProvisioningPacket = new Signal(environment);
  }

  /** The radio calls `networkPdu` directly, which saves a call for each packet. */
  open(networkPdu: RadioListener["networkPdu"]): void {
    this.radio.open({
      networkPdu,
      advertisement: (adType, payload, rssi) => {
        if (this.isDisabled) return;
        if (adType === AD_MESH_BEACON) this.onBeacon.emit({ payload, rssi });
        else if (adType === AD_PB_ADV) this.onProvisioningPacket.emit({ payload, rssi });
        else if (adType === AD_SERVICE_DATA) this.serviceData?.(payload);
        else if (adType === AD_URI) this.uri?.(payload);
      },
      advertisingStarted: () => this.advertiser.radioStarted(),
      advertisingEnded: (sent) => this.advertiser.radioEnded(sent),
    });
  }

  /** Whether the node is awake. */
  scan(on: boolean): void {
    this.isAwake = on;
    this.radio.scan(on && (this.isDiscovering || !(this.isDozing || this.isDisabled)));
  }

  /** A Low Power node is awake, but hears nothing outside its receive windows. */
  doze(on: boolean): void {
    if (on === this.isDozing) return;
    this.isDozing = on;
    this.scan(this.isAwake);
  }

  /** A GATT client needs the receiver while it looks for a server. */
  discover(on: boolean): void {
    this.isDiscovering = on;
    this.scan(this.isAwake);
  }

  /** For a node that has only GATT. It comes before the node first wakes, and lasts. */
  disable(): void {
    this.isDisabled = true;
    this.advertiser.releasePool();
    this.acceptNids([]);
  }

  acceptNids(nids: readonly number[]): void {
    this.radio.acceptNids(this.isDisabled ? [] : nids);
  }
}
