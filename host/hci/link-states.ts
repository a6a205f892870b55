import type { Platform, PrivateAddress, Timer } from "xs-mesh/porting";
import * as hci from "./codes.ts";
import { words } from "./codes.ts";
import { CommandRefused, type HciHost, isRefusal } from "./hci-host.ts";

const ALL_CHANNELS = 0x07;
const ADDRESS_SIZE = 6;

const INTERVAL_FLOOR_MS = 20;
/** For non-connectable advertising before Bluetooth 5.0. */
const OLD_INTERVAL_FLOOR_MS = 100;
const LONGEST_ADVERTISING_DELAY_MS = 10;
/** Short, because a controller may put the first advertising event off until the window ends. */
const SCAN_WINDOW_MS = 10;
/** A friend's reply may wait this long twice, and must fit its default receive window of 50 ms. */
const FIRST_EVENT_MS = SCAN_WINDOW_MS + LONGEST_ADVERTISING_DELAY_MS;
/** Keeps a second event out of the time for a single one, also if our timer is a little late. */
const SINGLE_EVENT_INTERVAL_MS = 30;
/** T_GAP(private_addr_int) (Bluetooth Core, Vol 3, Part C, Appendix A). */
const ADDRESS_LIFETIME_MS = 15 * 60_000;
/** An interval of 30 to 50 ms, no latency, a time-out of 4 s, and events of any length. */
const CONNECTION_PARAMETERS = Object.freeze(words(24, 40, 0, 400, 0, 0));

const slots = (ms: number): number[] => words(Math.ceil(ms / hci.SLOT_MS));
/** The interval and the window. */
const CONTINUOUS_SCAN = Object.freeze([...slots(SCAN_WINDOW_MS), ...slots(SCAN_WINDOW_MS)]);

export interface Advertising {
  readonly data: Uint8Array;
  /** Makes it connectable. */
  readonly scanResponse?: Uint8Array;
  readonly address?: PrivateAddress;
  readonly events: number;
  readonly intervalMs: number;
}

export interface StatesListener {
  advertisingStarted(): void;
  advertisingEnded(sent: boolean): void;
  initiationRefused(): void;
  hasConnections(): boolean;
}

/** Has a controller scan, advertise and initiate, as far as it can combine those. */
export class LinkStates {
  wantsScanning = false;
  /** The end of a chain of jobs, so that their commands do not mix. */
  jobs = Promise.resolve();
  private readonly advertisingTimer: Timer;
  private isClosed = false;
  private isScanning = false;
  private isInitiating = false;
  private advertising: Advertising | undefined;
  private canScanWhileAdvertising = true;
  private intervalFloorMs = INTERVAL_FLOOR_MS;
  /** What the controller was last given, by command. */
  private readonly given = new Map<hci.HciCommand, Buffer>();
  private ownAddress: Uint8Array = new Uint8Array(ADDRESS_SIZE);
  private addressExpiresAt = 0;
  private readonly refusals = new Map<number, string>();

  constructor(
    private readonly host: HciHost,
    private readonly platform: Pick<Platform, "clock" | "crypto" | "reportError">,
    private readonly listener: StatesListener,
  ) {
    this.advertisingTimer = platform.clock.createTimer(() => {
      this.enqueue(() => this.endAdvertising());
    });
  }

  async start(): Promise<void> {
    try {
      const [version] = await this.host.send(hci.READ_VERSION);
      if (version < hci.HCI_VERSION_5_0) this.intervalFloorMs = OLD_INTERVAL_FLOOR_MS;
    } catch (error) {
      // Without the version, a refused interval shows the floor.
      if (!(error instanceof CommandRefused)) throw error;
    }
    await this.useAddress();
    // Passive, and without an accept list.
    await this.host.send(hci.SET_SCAN_PARAMETERS, [0, ...CONTINUOUS_SCAN, hci.ADDRESS_RANDOM, 0]);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.jobs;
    this.advertisingTimer.stop();
  }

  scan(on: boolean): void {
    this.wantsScanning = on;
    this.enqueue(() => this.restoreScanning());
  }

  advertise(advertising: Advertising): void {
    this.enqueue(() => this.beginAdvertising(advertising));
  }

  /** Scanning pauses meanwhile, since many controllers cannot do both. */
  initiate(peer: Uint8Array): void {
    const parameters = [
      ...CONTINUOUS_SCAN,
      0,
      ...peer,
      hci.ADDRESS_RANDOM,
      ...CONNECTION_PARAMETERS,
    ];
    this.enqueue(async () => {
      // A private address is for its one advertisement, and cannot be changed during that.
      if (this.advertising?.address !== undefined) await this.endAdvertising();
      await this.setScanning(false);
      try {
        if (this.advertising === undefined) await this.useAddress();
        this.isInitiating = true;
        await this.host.send(hci.CREATE_CONNECTION, parameters);
      } catch (error) {
        if (!(error instanceof CommandRefused)) throw error;
        this.platform.reportError(error);
        this.initiationEnded();
        this.listener.initiationRefused();
      }
    });
  }

  /** The controller refuses if the connection has just been made. */
  cancelInitiation(): void {
    this.enqueue(async () => {
      if (this.isInitiating) await this.sendUnlessOver(hci.CANCEL_CONNECTION, []);
    });
  }

  initiationEnded(): void {
    this.isInitiating = false;
    this.enqueue(() => this.restoreScanning());
  }

  /** A job that fails leaves the node deaf, or advertising for ever: that ends the controller. */
  private enqueue(job: () => Promise<void>): void {
    this.jobs = this.jobs
      .then(() => (this.isClosed ? undefined : job()))
      .catch((error: Error) => this.host.fail(error));
  }

  /** Legacy advertising has no event count, so it stays enabled for as long as the events take. */
  private async beginAdvertising(advertising: Advertising): Promise<void> {
    const { data, scanResponse, address, events } = advertising;
    const type = scanResponse === undefined ? hci.ADV_NONCONN_IND : hci.ADV_IND;
    if (this.isInitiating && address !== undefined) return this.listener.advertisingEnded(false);
    let intervalMs;
    try {
      if (!this.isInitiating) await this.useAddress(address);
      intervalMs = await this.setParameters(
        type,
        events === 1 ? SINGLE_EVENT_INTERVAL_MS : advertising.intervalMs,
      );
      await this.update(hci.SET_ADVERTISING_DATA, padded(data));
      if (scanResponse !== undefined)
        await this.update(hci.SET_SCAN_RESPONSE, padded(scanResponse));
      await this.enableAdvertising();
    } catch (error) {
      if (!(error instanceof CommandRefused)) throw error;
      const isAtItsLimit =
        this.isInitiating || (type === hci.ADV_IND && this.listener.hasConnections());
      if (!isAtItsLimit && error.message !== this.refusals.get(type))
        this.platform.reportError(error);
      if (!isAtItsLimit) this.refusals.set(type, error.message);
      await this.restoreScanning();
      return this.listener.advertisingEnded(false);
    }
    this.refusals.delete(type);
    this.advertising = advertising;
    const periodMs = intervalMs + LONGEST_ADVERTISING_DELAY_MS;
    this.advertisingTimer.start(FIRST_EVENT_MS + (events - 1) * periodMs);
    this.listener.advertisingStarted();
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
    if (this.advertising === undefined) return;
    this.advertisingTimer.stop();
    // A connection ends advertising, and some controllers refuse to end it again.
    if (this.advertising.scanResponse) await this.sendUnlessOver(hci.SET_ADVERTISING_ENABLE, [0]);
    else await this.host.send(hci.SET_ADVERTISING_ENABLE, [0]);
    this.advertising = undefined;
    await this.restoreScanning();
    this.listener.advertisingEnded(true);
  }

  /** Gives the interval that the controller took. */
  private async setParameters(type: number, askedMs: number): Promise<number> {
    const intervalMs = Math.max(askedMs, this.intervalFloorMs);
    const interval = slots(intervalMs);
    const noPeer = new Uint8Array(1 + ADDRESS_SIZE);
    const parameters = [
      ...interval,
      ...interval,
      type,
      hci.ADDRESS_RANDOM,
      ...noPeer,
      ALL_CHANNELS,
      0,
    ];
    try {
      await this.update(hci.SET_ADVERTISING_PARAMETERS, Buffer.from(parameters));
    } catch (error) {
      const isOutOfRange = isRefusal(error, hci.INVALID_PARAMETERS, hci.UNSUPPORTED_VALUE);
      if (!isOutOfRange || intervalMs >= OLD_INTERVAL_FLOOR_MS) throw error;
      this.intervalFloorMs = OLD_INTERVAL_FLOOR_MS;
      return this.setParameters(type, askedMs);
    }
    return intervalMs;
  }

  private async restoreScanning(): Promise<void> {
    const isAdvertising = this.advertising !== undefined;
    if (this.isInitiating) return;
    if (this.wantsScanning && isAdvertising && !this.canScanWhileAdvertising) return;
    try {
      await this.setScanning(this.wantsScanning);
    } catch (error) {
      if (!isAdvertising || !isRefusal(error, hci.COMMAND_DISALLOWED)) throw error;
      this.canScanWhileAdvertising = false;
    }
  }

  /** Never repeats the present state, which some controllers refuse. Duplicates are reported. */
  private async setScanning(on: boolean): Promise<void> {
    if (on === this.isScanning) return;
    await this.host.send(hci.SET_SCAN_ENABLE, [Number(on), 0]);
    this.isScanning = on;
  }

  /** Our own is a non-resolvable private address too (Vol 6, Part B, 1.3.2.2). */
  private async useAddress(other?: PrivateAddress): Promise<void> {
    const now = this.platform.clock.now();
    if (now >= this.addressExpiresAt) {
      const fresh = (this.ownAddress = this.platform.crypto.random(ADDRESS_SIZE));
      fresh[5] &= 0x3f;
      // Its random part must have both a 0 and a 1.
      fresh[0] = (fresh[0] & 0xfc) | 1;
      this.addressExpiresAt = now + ADDRESS_LIFETIME_MS;
    }
    const address = Buffer.from(other ?? this.ownAddress);
    // It cannot change during a scan.
    if (!this.given.get(hci.SET_RANDOM_ADDRESS)?.equals(address)) await this.setScanning(false);
    await this.update(hci.SET_RANDOM_ADDRESS, address);
  }

  /** Sends a setting, unless the controller has it. */
  private async update(command: hci.HciCommand, parameters: Buffer): Promise<void> {
    if (this.given.get(command)?.equals(parameters)) return;
    this.given.delete(command);
    await this.host.send(command, parameters);
    this.given.set(command, parameters);
  }

  private async sendUnlessOver(command: hci.HciCommand, parameters: number[]): Promise<void> {
    try {
      await this.host.send(command, parameters);
    } catch (error) {
      if (!isRefusal(error, hci.COMMAND_DISALLOWED)) throw error;
    }
  }
}

function padded(data: Uint8Array): Buffer {
  return Buffer.concat([Buffer.of(data.length), data], hci.SET_ADVERTISING_DATA.length);
}
