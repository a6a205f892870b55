import {
  AdvertisementFilter,
  type PrivateAddress,
  type Radio,
  type RadioListener,
  type RadioTiming,
} from "xs-mesh/porting";
import { type Advertising, type Controller, LONGEST_ADVERTISING_DELAY_US } from "./controller.ts";
import { SimulatedGattClient, SimulatedGattServer } from "./gatt.ts";
import type { PowerCycle } from "./power-cycle.ts";

/** The Radio port over a simulated controller. As on a chip, it filters before it wakes the stack. */
export class SimulatedRadio implements Radio {
  readonly gattServer: SimulatedGattServer | undefined = undefined;
  readonly gattClient: SimulatedGattClient | undefined = undefined;
  readonly timing: RadioTiming | undefined;
  private listener: RadioListener | undefined = undefined;
  private advertising = false;
  private lastReportUs = 0;
  private reportAgeMs = 0;
  private readonly pduBuffer = new Uint8Array(29).fill(0xee);
  private readonly filter = new AdvertisementFilter({
    networkPdu: (pdu, length, rssi) =>
      this.report((listener) => {
        // The port may hand over a longer buffer and reuse it. Doing so finds code that forgets.
        const buffer = this.pduBuffer;
        buffer.set(pdu);
        listener.networkPdu(buffer, length, rssi);
        buffer.fill(0xee);
      }, this.controller.profile.pduWorkUs),
    advertisement: (adType, payload, rssi) =>
      this.report((listener) => listener.advertisement(adType, payload, rssi)),
  });

  constructor(
    private readonly controller: Controller,
    private readonly cycle: PowerCycle,
    private readonly refuses: () => boolean,
    hasGatt: boolean,
  ) {
    const { timing } = controller.profile;
    this.timing = timing && { ...timing, reportAgeMs: () => this.reportAgeMs };
    if (!hasGatt) return;
    this.gattServer = new SimulatedGattServer(controller, cycle, (event) => this.start(event));
    this.gattClient = new SimulatedGattClient(controller, cycle);
  }

  open(listener: RadioListener): void {
    if (!this.cycle.powered) return;
    this.listener = listener;
    this.controller.onPacket = (packet, rssi) => {
      if (!packet.connectable) return this.filter.receive(packet.data, rssi);
      this.filter.receiveScannable(packet.data, rssi);
      this.gattClient?.hear(packet, rssi);
    };
  }

  scan(on: boolean): void {
    if (this.cycle.powered) this.controller.scan(on);
  }

  acceptNids(nids: readonly number[]): void {
    this.filter.acceptNids(nids);
  }

  acceptSolicitations(on: boolean): void {
    this.filter.acceptSolicitations(on);
  }

  acceptUris(on: boolean): void {
    this.filter.acceptUris(on);
  }

  advertise(
    data: Uint8Array,
    length: number,
    events: number,
    intervalMs: number,
    address?: PrivateAddress,
  ): void {
    this.start({ data: data.subarray(0, length), events, intervalUs: intervalMs * 1000, address });
  }

  private start(advertising: Advertising): void {
    if (!this.cycle.powered) return;
    if (this.advertising) throw new Error("Radio.advertise was called before advertisingEnded");
    this.advertising = true;
    if (this.refuses()) return this.reportEnd(false);
    const { reportsStartEarly, holdUs } = this.controller.profile;
    const repeatsUs =
      (advertising.events - 1) * (advertising.intervalUs + LONGEST_ADVERTISING_DELAY_US);
    const heldUntilUs = holdUs > 0 ? this.cycle.nowUs + holdUs + repeatsUs : 0;
    const started = (): void => this.report((listener) => listener.advertisingStarted());
    const ended = (): void => {
      const leftUs = heldUntilUs - this.cycle.nowUs;
      if (leftUs > 0) this.cycle.post(leftUs, ended);
      else this.reportEnd(true);
    };
    if (reportsStartEarly) started();
    this.controller.advertise({
      ...advertising,
      started: reportsStartEarly ? undefined : started,
      ended,
    });
  }

  private reportEnd(sent: boolean): void {
    this.report((listener) => {
      this.advertising = false;
      listener.advertisingEnded(sent);
    });
  }

  private report(call: (listener: RadioListener) => void, workUs = 0): void {
    const listener = this.listener;
    if (listener === undefined) throw new Error("The radio was used before Radio.open");
    const { nowUs } = this.cycle;
    const arrivalUs = nowUs + this.controller.profile.reportLatencyUs;
    this.lastReportUs = Math.max(arrivalUs, this.lastReportUs) + workUs;
    this.cycle.post(this.lastReportUs - nowUs, () => {
      this.reportAgeMs = this.cycle.clockAt(this.cycle.nowUs) - this.cycle.clockAt(arrivalUs);
      call(listener);
      this.reportAgeMs = 0;
    });
  }
}
