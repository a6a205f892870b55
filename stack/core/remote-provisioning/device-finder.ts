import type { Core } from "../core.ts";
import type { ProvisioningBearer } from "../provisioning/link.ts";
import type { UnprovisionedDevice } from "../provisioning/provisioner.ts";
import {
  decodeUnprovisionedBeacon,
  UNPROVISIONED_BEACON_TYPE,
} from "../provisioning/unprovisioned-beacon.ts";

/** What is used of `node.pbGattClient`. It is not imported, so that it costs only those who have it. */
export interface GattFinder extends ProvisioningBearer {
  readonly supported: boolean;
  scan(listener: (device: UnprovisionedDevice) => void): () => void;
}

/** Hears of the unprovisioned devices that this node has a bearer for. */
export class DeviceFinder {
  readonly gatt: GattFinder | undefined;

  constructor(
    readonly core: Core,
    gatt: GattFinder | undefined,
  ) {
    this.gatt = gatt?.supported ? gatt : undefined;
  }

  /** Reports every beacon and PB-GATT advertisement. Gives a function to stop. */
  watch(listener: (device: UnprovisionedDevice, isBeacon: boolean) => void): () => void {
    const { bearer, environment } = this.core;
    const stopGatt = this.gatt?.scan((device) => listener(device, false));
    const stopBeacons = bearer.onBeacon.listen(({ payload, rssi }) => {
      if (payload[0] !== UNPROVISIONED_BEACON_TYPE) return;
      const beacon = decodeUnprovisionedBeacon(payload);
      if (beacon === undefined) environment.counters.malformed++;
      else listener({ ...beacon, rssi }, true);
    });
    return () => {
      stopGatt?.();
      stopBeacons();
    };
  }
}
