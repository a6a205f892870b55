import type { ControllerProfile } from "./controller-profile.ts";
import { Connection, type Link, type LinkTiming } from "./link.ts";
import { airtimeUs, CHANNELS } from "./medium.ts";
import type { Antenna, Medium, Packet, Position, Station, Transmission } from "./medium.ts";
import type { Random } from "./random.ts";
import { TimelineEvent, type Timeline } from "./timeline.ts";

/** advDelay, which the link layer adds to each advertising interval (Core, Vol 6, B, 4.4.2.2.1). */
export const LONGEST_ADVERTISING_DELAY_US = 10_000;
/** The inter frame space and a CONNECT_IND, for which a connectable event stays open. */
const CONNECT_REQUEST_US = 150 + 352;

export interface Advertising {
  /** Read at the start of each event, so the owner may replace it meanwhile. */
  readonly data: Uint8Array;
  /** Infinity goes on until `stopAdvertising`. */
  readonly events: number;
  readonly intervalUs: number;
  /** The controller's own unless given. */
  readonly address?: Uint8Array;
  /** Makes it ADV_IND. A connection ends the advertising: this is called, and then `ended`. */
  connected?(link: Link): void;
  readonly scanResponse?: Uint8Array;
  /** The first event has begun. */
  started?(): void;
  /** The last event is over. Not called after `stopAdvertising`. */
  ended?(): void;
}

export interface Initiation extends LinkTiming {
  /** Of the advertiser, least significant octet first. */
  readonly address: Uint8Array;
  connected(link: Link): void;
}

/** How long a radio has been on. Connection events take no time. */
export interface RadioTime {
  /** In advertising events, from the first bit to the last. */
  readonly advertisingUs: number;
  /** With the receiver on otherwise, from the command to scan. */
  readonly scanningUs: number;
}

export function checkAdvertisingData(data: Uint8Array): void {
  if (data.length > 31) {
    throw new RangeError(`Advertising data has at most 31 octets, not ${data.length}`);
  }
}

/** A link layer that advertises, scans and connects. It knows nothing of mesh or GATT. */
export class Controller implements Antenna {
  /** A static random address, least significant octet first. */
  readonly address: Uint8Array;
  /** Called at the last bit of each packet that is heard. */
  onPacket: ((packet: Packet, rssi: number) => void) | undefined = undefined;

  private readonly timeline: Timeline;
  private place: Position = { x: 0, y: 0 };
  private isScanOn = false;
  private initiation: Initiation | undefined = undefined;
  private connections: { readonly connection: Connection; readonly link: Link }[] = [];
  private scanStartUs: number | undefined = undefined;
  private firstScanChannel = 0;
  private deafUntilUs = 0;
  private advertising: Advertising | undefined = undefined;
  private eventsBegun = 0;
  /** When the advertising event that is on the air, or the last one, ends. */
  private busyUntilUs = 0;
  private readonly metered = { advertisingUs: 0, scanningUs: 0, untilUs: 0 };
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
    for (const { connection } of this.connections) connection.wake();
  }

  /** Whether the receiver is on, to scan or to connect. */
  get scanning(): boolean {
    return this.scanStartUs !== undefined;
  }

  get radioTime(): RadioTime {
    this.meter();
    return { advertisingUs: this.metered.advertisingUs, scanningUs: this.metered.scanningUs };
  }

  get isConnectable(): boolean {
    return this.advertising?.connected !== undefined;
  }

  /** This controller's end of each of its connections. */
  get links(): Link[] {
    return this.connections.map(({ link }) => link).filter((link) => link.isOpen);
  }

  scan(on: boolean): void {
    this.isScanOn = on;
    this.switchReceiver();
  }

  /** Connects at the next ADV_IND that it hears from the address. It waits until `cancelConnect`. */
  connect(initiation: Initiation): void {
    if (!(initiation.intervalUs >= 7500)) {
      throw new RangeError(
        `A connection interval is 7500 µs or more, not ${initiation.intervalUs}`,
      );
    }
    this.initiation = initiation;
    this.switchReceiver();
  }

  cancelConnect(): void {
    this.initiation = undefined;
    this.switchReceiver();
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
    if (this.profile.isDeafUntilStart) this.deafUntilUs = this.nextEvent.timeUs;
  }

  /** An event that is on the air is completed. */
  stopAdvertising(): void {
    this.advertising = undefined;
    this.timeline.cancel(this.nextEvent);
    this.timeline.cancel(this.lastEventEnd);
  }

  /** Falls silent and deaf at once, as at a power cut. Its peers' links time out. */
  reset(): void {
    this.stopAdvertising();
    this.scan(false);
    this.cancelConnect();
    for (const link of this.links) link.close(undefined);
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
    const { scanIntervalUs, scanWindowUs, sharedScanIntervalUs = scanIntervalUs } = this.profile;
    const intervalUs = this.isRadioShared ? sharedScanIntervalUs : scanIntervalUs;
    const interval = Math.floor((startUs - scanStartUs) / intervalUs);
    if ((this.firstScanChannel + interval) % CHANNELS !== channel) return false;
    return endUs <= scanStartUs + (interval + 1) * intervalUs - (scanIntervalUs - scanWindowUs);
  }

  /** @internal */
  receive(packet: Packet, rssi: number, sender?: Antenna): void {
    const initiation = this.initiation;
    if (this.isScanOn) this.onPacket?.(packet, rssi);
    if (initiation === undefined || initiation !== this.initiation || !packet.connectable) return;
    if (!(sender instanceof Controller) || !sender.isConnectable) return;
    if (!packet.address.every((octet, index) => octet === initiation.address[index])) return;
    const { intervalUs, supervisionTimeoutUs } = initiation;
    const connection = new Connection(
      this.timeline,
      { intervalUs, supervisionTimeoutUs },
      this.medium.pathBetween(this, sender),
      this.address,
      packet.address,
    );
    this.cancelConnect();
    this.keep(connection, connection.central);
    sender.accept(connection);
    initiation.connected(connection.central);
  }

  private get isRadioShared(): boolean {
    if (this.advertising !== undefined || this.initiation !== undefined) return true;
    return this.connections.some(({ link }) => link.isOpen);
  }

  private accept(connection: Connection): void {
    const advertising = this.advertising;
    this.stopAdvertising();
    if (this.nextPacketEdge !== undefined) this.timeline.cancel(this.nextPacketEdge);
    this.keep(connection, connection.peripheral);
    advertising?.connected?.(connection.peripheral);
    advertising?.ended?.();
  }

  private keep(connection: Connection, link: Link): void {
    this.connections = this.connections.filter((each) => each.link.isOpen);
    this.connections.push({ connection, link });
  }

  private switchReceiver(): void {
    const on = this.isScanOn || this.initiation !== undefined;
    if (on === this.scanning) return;
    this.meter();
    if (on) this.startScanner();
    else this.scanStartUs = undefined;
  }

  private startScanner(): void {
    this.scanStartUs = this.timeline.nowUs + this.profile.scanLatencyUs;
    this.firstScanChannel = this.random.upTo(CHANNELS - 1);
  }

  /** Books the time since the last call. It comes before each change of what the radio does. */
  private meter(): void {
    const { metered } = this;
    const { nowUs } = this.timeline;
    const busyUs = Math.max(0, Math.min(nowUs, this.busyUntilUs) - metered.untilUs);
    metered.advertisingUs += busyUs;
    if (this.scanning) metered.scanningUs += nowUs - metered.untilUs - busyUs;
    metered.untilUs = nowUs;
  }

  private beginEvent(): void {
    const { advertising, timeline, profile } = this;
    if (advertising === undefined) return;
    const data = new Uint8Array(advertising.data);
    const connectable = this.isConnectable;
    const durationUs =
      CHANNELS * (airtimeUs(data.length) + (connectable ? CONNECT_REQUEST_US : 0)) +
      (CHANNELS - 1) * profile.channelGapUs;
    this.meter();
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
    const { scanResponse } = advertising;
    const address = advertising.address?.slice() ?? this.address;
    const packet = { timeUs: timeline.nowUs, sender: this.station, address, data };
    this.transmit(connectable ? { ...packet, connectable, scanResponse } : packet, 0);
  }

  private transmit(packet: Packet, channel: number): void {
    const startUs = this.timeline.nowUs;
    const endUs = startUs + airtimeUs(packet.data.length);
    const transmission = { packet, origin: this.place, channel, startUs, endUs };
    // Scheduling comes first: a listener or a `drop` rule may cut the power, which cancels it.
    this.atNextEdge(endUs - startUs, () => {
      if (channel + 1 < CHANNELS) {
        const gapUs = this.profile.channelGapUs + (packet.connectable ? CONNECT_REQUEST_US : 0);
        this.atNextEdge(gapUs, () => this.transmit(packet, channel + 1));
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
    const changesInterval = this.profile.sharedScanIntervalUs !== undefined && !this.isRadioShared;
    if (changesInterval && this.scanning) this.startScanner();
    advertising?.ended?.();
  }
}
