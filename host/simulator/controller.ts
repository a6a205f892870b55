import type { ControllerProfile } from "./controller-profile.ts";
import { airtimeUs, CHANNELS } from "./medium.ts";
import type { Antenna, Medium, Packet, Position, Station, Transmission } from "./medium.ts";
import type { Random } from "./random.ts";
import { TimelineEvent, type Timeline } from "./timeline.ts";

/** advDelay, which the link layer adds to each advertising interval (Core, Vol 6, B, 4.4.2.2.1). */
const LONGEST_ADVERTISING_DELAY_US = 10_000;

export interface Advertising {
  /** Read at the start of each event, so the owner may replace it meanwhile. */
  readonly data: Uint8Array;
  /** Infinity goes on until `stopAdvertising`. */
  readonly events: number;
  readonly intervalUs: number;
  /** The first event has begun. */
  started?(): void;
  /** The last event is over. Not called after `stopAdvertising`. */
  ended?(): void;
}

export function checkAdvertisingData(data: Uint8Array): void {
  if (data.length > 31) {
    throw new RangeError(`Advertising data has at most 31 octets, not ${data.length}`);
  }
}

/** A link layer that advertises and scans. It knows nothing of mesh: raw data goes in and out. */
export class Controller implements Antenna {
  /** A static random address, least significant octet first. */
  readonly address: Uint8Array;
  /** Called at the last bit of each packet that is heard. */
  onPacket: ((packet: Packet, rssi: number) => void) | undefined = undefined;

  private readonly timeline: Timeline;
  private place: Position = { x: 0, y: 0 };
  private scanStartUs: number | undefined = undefined;
  private firstScanChannel = 0;
  private deafUntilUs = 0;
  private advertising: Advertising | undefined = undefined;
  private eventsBegun = 0;
  /** When the advertising event that is on the air, or the last one, ends. */
  private busyUntilUs = 0;
  private readonly nextEvent = new TimelineEvent(() => this.beginEvent());
  private readonly lastEventEnd = new TimelineEvent(() => this.finishAdvertising());
  private nextPacketEdge: TimelineEvent | undefined = undefined;

  constructor(
    private readonly medium: Medium,
    private readonly random: Random,
    readonly station: Station,
    readonly profile: ControllerProfile,
    position: Position,
  ) {
    this.timeline = medium.timeline;
    this.address = random.bytes(6);
    this.address[5] |= 0xc0;
    this.position = position;
  }

  get position(): Position {
    return this.place;
  }

  set position({ x, y }: Position) {
    if (!Number.isFinite(x) || !Number.isFinite(y)) {
      throw new RangeError("A position needs x and y, in metres");
    }
    this.place = Object.freeze({ x, y });
    this.medium.place(this);
  }

  get scanning(): boolean {
    return this.scanStartUs !== undefined;
  }

  scan(on: boolean): void {
    if (on === this.scanning) return;
    this.scanStartUs = on ? this.timeline.nowUs + this.profile.scanLatencyUs : undefined;
    if (on) this.firstScanChannel = this.random.upTo(CHANNELS - 1);
  }

  /** Takes the place of any advertising that is going on. */
  advertise(advertising: Advertising): void {
    checkAdvertisingData(advertising.data);
    this.stopAdvertising();
    this.advertising = advertising;
    this.eventsBegun = 0;
    const { startLatencyUs, startJitterUs } = this.profile;
    const busyUs = Math.max(0, this.busyUntilUs - this.timeline.nowUs);
    const delayUs = busyUs + startLatencyUs + this.random.upTo(startJitterUs);
    this.timeline.schedule(this.nextEvent, delayUs);
  }

  /** An event that is on the air is completed. */
  stopAdvertising(): void {
    this.advertising = undefined;
    this.timeline.cancel(this.nextEvent);
    this.timeline.cancel(this.lastEventEnd);
  }

  /** Falls silent and deaf at once, as at a power cut. */
  reset(): void {
    this.stopAdvertising();
    this.scan(false);
    if (this.nextPacketEdge !== undefined) this.timeline.cancel(this.nextPacketEdge);
  }

  /** Leaves the air for good. */
  remove(): void {
    this.reset();
    this.medium.remove(this);
  }

  /** @internal */
  wasTunedTo({ channel, startUs, endUs }: Transmission): boolean {
    const scanStartUs = this.scanStartUs;
    if (scanStartUs === undefined || startUs < scanStartUs) return false;
    if (startUs < this.deafUntilUs) return false;
    const { scanIntervalUs, scanWindowUs } = this.profile;
    const interval = Math.floor((startUs - scanStartUs) / scanIntervalUs);
    if ((this.firstScanChannel + interval) % CHANNELS !== channel) return false;
    return endUs <= scanStartUs + interval * scanIntervalUs + scanWindowUs;
  }

  /** @internal */
  receive(packet: Packet, rssi: number): void {
    this.onPacket?.(packet, rssi);
  }

  private beginEvent(): void {
    const { advertising, timeline, profile } = this;
    if (advertising === undefined) return;
    const data = new Uint8Array(advertising.data);
    const durationUs = CHANNELS * airtimeUs(data.length) + (CHANNELS - 1) * profile.channelGapUs;
    this.busyUntilUs = timeline.nowUs + durationUs;
    this.deafUntilUs = this.busyUntilUs + profile.scanLatencyUs;
    if (++this.eventsBegun < advertising.events) {
      const intervalUs = Math.max(advertising.intervalUs, profile.shortestIntervalUs, durationUs);
      timeline.schedule(
        this.nextEvent,
        intervalUs + this.random.upTo(LONGEST_ADVERTISING_DELAY_US),
      );
    } else {
      timeline.schedule(this.lastEventEnd, durationUs);
    }
    if (this.eventsBegun === 1) advertising.started?.();
    this.transmit({ timeUs: timeline.nowUs, sender: this.station, address: this.address, data }, 0);
  }

  private transmit(packet: Packet, channel: number): void {
    const startUs = this.timeline.nowUs;
    const endUs = startUs + airtimeUs(packet.data.length);
    const transmission = { packet, origin: this.place, channel, startUs, endUs };
    // Scheduling comes first: a listener or a `drop` rule may cut the power, which cancels it.
    this.atNextEdge(endUs - startUs, () => {
      if (channel + 1 < CHANNELS) {
        this.atNextEdge(this.profile.channelGapUs, () => this.transmit(packet, channel + 1));
      }
      this.medium.end(this, transmission);
    });
    this.medium.begin(transmission);
  }

  private atNextEdge(delayUs: number, action: () => void): void {
    this.nextPacketEdge = new TimelineEvent(action);
    this.timeline.schedule(this.nextPacketEdge, delayUs);
  }

  private finishAdvertising(): void {
    const advertising = this.advertising;
    this.advertising = undefined;
    advertising?.ended?.();
  }
}
