import {
  AdvertisementFilter,
  type Platform,
  type Radio,
  type RadioListener,
  type Timer,
} from "xs-mesh/porting";
import { parseAdvertisingReports } from "./advertising-reports.ts";
import * as hci from "./codes.ts";
import { CommandRefused, type HciHost } from "./hci-host.ts";

/** Hardware Error is bit 15 and LE Meta bit 61. */
const EVENT_MASK = Object.freeze([0, 0x80, 0, 0, 0, 0, 0, 0x20]);
/** LE Advertising Report is bit 1. */
const LE_EVENT_MASK = Object.freeze([0x02, 0, 0, 0, 0, 0, 0, 0]);
const ALL_CHANNELS = 0x07;
const ADDRESS_SIZE = 6;

const INTERVAL_FLOOR_MS = 20;
/** For non-connectable advertising before Bluetooth 5.0. */
const OLD_INTERVAL_FLOOR_MS = 100;
const LONGEST_ADVERTISING_DELAY_MS = 10;
/** Short, because a controller may put the first advertising event off until the window ends. */
const SCAN_WINDOW_MS = 20;
const FIRST_EVENT_MS = SCAN_WINDOW_MS + LONGEST_ADVERTISING_DELAY_MS;
/** T_GAP(private_addr_int) (Bluetooth Core, Vol 3, Part C, Appendix A). */
const ADDRESS_LIFETIME_MS = 15 * 60_000;

function slots(ms: number): number[] {
  const count = Math.ceil(ms / hci.SLOT_MS);
  return [count & 0xff, count >> 8];
}

function isRefusal(error: unknown, ...statuses: number[]): boolean {
  return error instanceof CommandRefused && statuses.includes(error.status);
}

/** The Radio port on the legacy commands, which every LE controller has. */
export class HciRadio implements Radio {
  private listener: RadioListener | undefined;
  private filter: AdvertisementFilter | undefined;
  private nids: readonly number[] = [];

  /** The end of a chain of jobs, so that their commands do not mix. */
  private jobs = Promise.resolve();
  private readonly advertisingTimer: Timer;
  private isClosed = false;
  private wantsScanning = false;
  private isScanning = false;
  private isAdvertising = false;
  private canScanWhileAdvertising = true;
  private intervalFloorMs = INTERVAL_FLOOR_MS;
  private intervalMs: number | undefined;
  private addressExpiresAt = 0;
  private lastRefusal: string | undefined;

  constructor(
    private readonly host: HciHost,
    private readonly platform: Pick<Platform, "clock" | "crypto" | "reportError">,
  ) {
    this.advertisingTimer = platform.clock.createTimer(() => {
      this.enqueue(() => this.endAdvertising());
    });
    host.onLeEvent(hci.LE_ADVERTISING_REPORT, (parameters) => this.receive(parameters));
  }

  /** Resets the controller and sets it up. Comes before any call of the port. */
  async start(): Promise<void> {
    const host = this.host;
    await host.send(hci.RESET);
    try {
      const [version] = await host.send(hci.READ_VERSION);
      if (version < hci.HCI_VERSION_5_0) this.intervalFloorMs = OLD_INTERVAL_FLOOR_MS;
    } catch (error) {
      // Without the version, a refused interval shows the floor.
      if (!(error instanceof CommandRefused)) throw error;
    }
    await host.send(hci.SET_EVENT_MASK, EVENT_MASK);
    await host.send(hci.LE_SET_EVENT_MASK, LE_EVENT_MASK);
    await this.renewAddress();
    // Passive, with a window as long as the interval, and without an accept list.
    const window = slots(SCAN_WINDOW_MS);
    await host.send(hci.SET_SCAN_PARAMETERS, [0, ...window, ...window, hci.ADDRESS_RANDOM, 0]);
  }

  /** Resolves once the calls so far have reached the controller, or it is lost. */
  settled(): Promise<void> {
    return this.jobs;
  }

  /** Leaves the controller silent, if it still listens. The listener hears no more. */
  async close(): Promise<void> {
    this.isClosed = true;
    this.listener = this.filter = undefined;
    await this.jobs;
    this.advertisingTimer.stop();
    await this.host.send(hci.RESET).catch(() => undefined);
  }

  open(listener: RadioListener): void {
    this.listener = listener;
    this.filter = new AdvertisementFilter(listener);
    this.filter.acceptNids(this.nids);
  }

  acceptNids(nids: readonly number[]): void {
    this.nids = nids.slice();
    this.filter?.acceptNids(nids);
  }

  acceptSolicitations(on: boolean): void {
    this.filter?.acceptSolicitations(on);
  }

  scan(on: boolean): void {
    this.wantsScanning = on;
    this.enqueue(() => this.restoreScanning());
  }

  advertise(data: Uint8Array, length: number, events: number, intervalMs: number): void {
    const parameters = new Uint8Array(hci.SET_ADVERTISING_DATA.length);
    parameters.set([length, ...data.subarray(0, length)]);
    this.enqueue(() => this.beginAdvertising(parameters, events, intervalMs));
  }

  /** A job that fails leaves the node deaf, or advertising for ever: that ends the controller. */
  private enqueue(job: () => Promise<void>): void {
    this.jobs = this.jobs
      .then(() => (this.isClosed ? undefined : job()))
      .catch((error: Error) => this.host.fail(error));
  }

  private notify(call: () => void): void {
    try {
      call();
    } catch (error) {
      this.platform.reportError(error);
    }
  }

  private receive(parameters: Buffer): void {
    for (const { eventType, data, rssi } of parseAdvertisingReports(parameters)) {
      if (eventType !== hci.ADV_NONCONN_IND || !this.wantsScanning) continue;
      this.notify(() => this.filter?.receive(data, rssi));
    }
  }

  /** Legacy advertising has no event count, so it stays enabled for as long as the events take. */
  private async beginAdvertising(data: Uint8Array, events: number, askedMs: number): Promise<void> {
    let intervalMs;
    try {
      if (this.platform.clock.now() >= this.addressExpiresAt) await this.renewAddress();
      // A shorter interval would often fit a second event into the time for a single one.
      intervalMs = await this.setInterval(events === 1 ? FIRST_EVENT_MS : askedMs);
      await this.host.send(hci.SET_ADVERTISING_DATA, data);
      await this.enableAdvertising();
    } catch (error) {
      if (!(error instanceof CommandRefused)) throw error;
      if (error.message !== this.lastRefusal) this.platform.reportError(error);
      this.lastRefusal = error.message;
      await this.restoreScanning();
      return this.notify(() => this.listener?.advertisingEnded(false));
    }
    this.lastRefusal = undefined;
    this.isAdvertising = true;
    const periodMs = intervalMs + LONGEST_ADVERTISING_DELAY_MS;
    this.advertisingTimer.start(FIRST_EVENT_MS + (events - 1) * periodMs);
    this.notify(() => this.listener?.advertisingStarted());
    await this.restoreScanning();
  }

  private async enableAdvertising(): Promise<void> {
    if (!this.canScanWhileAdvertising) await this.setScanning(false);
    try {
      await this.host.send(hci.SET_ADVERTISING_ENABLE, [1]);
    } catch (error) {
      // A controller need not support the two states at once (Vol 6, Part B, 1.1.1).
      if (!this.isScanning || !isRefusal(error, hci.COMMAND_DISALLOWED)) throw error;
      await this.setScanning(false);
      await this.host.send(hci.SET_ADVERTISING_ENABLE, [1]);
      this.canScanWhileAdvertising = false;
    }
  }

  private async endAdvertising(): Promise<void> {
    await this.host.send(hci.SET_ADVERTISING_ENABLE, [0]);
    this.isAdvertising = false;
    await this.restoreScanning();
    this.notify(() => this.listener?.advertisingEnded(true));
  }

  /** Gives the interval that the controller took. */
  private async setInterval(askedMs: number): Promise<number> {
    const intervalMs = Math.max(askedMs, this.intervalFloorMs);
    if (intervalMs === this.intervalMs) return intervalMs;
    const interval = slots(intervalMs);
    const noPeer = new Uint8Array(1 + ADDRESS_SIZE);
    const kind = [hci.ADV_NONCONN_IND, hci.ADDRESS_RANDOM];
    const parameters = [...interval, ...interval, ...kind, ...noPeer, ALL_CHANNELS, 0];
    try {
      await this.host.send(hci.SET_ADVERTISING_PARAMETERS, parameters);
    } catch (error) {
      const isOutOfRange = isRefusal(error, hci.INVALID_PARAMETERS, hci.UNSUPPORTED_VALUE);
      if (!isOutOfRange || intervalMs >= OLD_INTERVAL_FLOOR_MS) throw error;
      this.intervalFloorMs = OLD_INTERVAL_FLOOR_MS;
      return this.setInterval(askedMs);
    }
    return (this.intervalMs = intervalMs);
  }

  private async restoreScanning(): Promise<void> {
    if (this.wantsScanning && this.isAdvertising && !this.canScanWhileAdvertising) return;
    try {
      await this.setScanning(this.wantsScanning);
    } catch (error) {
      if (!this.isAdvertising || !isRefusal(error, hci.COMMAND_DISALLOWED)) throw error;
      this.canScanWhileAdvertising = false;
    }
  }

  /** Never repeats the present state, which some controllers refuse. Duplicates are reported. */
  private async setScanning(on: boolean): Promise<void> {
    if (on === this.isScanning) return;
    await this.host.send(hci.SET_SCAN_ENABLE, [Number(on), 0]);
    this.isScanning = on;
  }

  /** A non-resolvable private address (Vol 6, Part B, 1.3.2.2). It cannot change during a scan. */
  private async renewAddress(): Promise<void> {
    const address = this.platform.crypto.random(ADDRESS_SIZE);
    address[5] &= 0x3f;
    // Its random part must have both a 0 and a 1.
    address[0] = (address[0] & 0xfc) | 1;
    await this.setScanning(false);
    await this.host.send(hci.SET_RANDOM_ADDRESS, address);
    this.addressExpiresAt = this.platform.clock.now() + ADDRESS_LIFETIME_MS;
  }
}
