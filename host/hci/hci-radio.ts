import {
  AdvertisementFilter,
  type GattClientListener,
  type GattServerListener,
  type Platform,
  type PrivateAddress,
  type Radio,
  type RadioListener,
} from "xs-mesh/porting";
import { parseAdvertisingReports } from "./advertising-reports.ts";
import * as hci from "./codes.ts";
import { type Connection, Connections } from "./connections.ts";
import { HciGattClient } from "./gatt-client.ts";
import { HciGattServer } from "./gatt-server.ts";
import { GuardedListener } from "./guarded-listener.ts";
import type { HciHost } from "./hci-host.ts";
import { LinkStates } from "./link-states.ts";

/** Disconnection Complete is bit 4, Hardware Error bit 15 and LE Meta bit 61. */
const EVENT_MASK = Object.freeze([0x10, 0x80, 0, 0, 0, 0, 0, 0x20]);
/** Connection Complete is bit 0, Advertising Report bit 1 and Long Term Key Request bit 4. */
const LE_EVENT_MASK = Object.freeze([0x13, 0, 0, 0, 0, 0, 0, 0]);

/** The Radio port on the legacy commands, which every LE controller has. */
export class HciRadio implements Radio {
  /** The two roles are there after `start`, if the controller can make connections. */
  gattServer: HciGattServer | undefined;
  gattClient: HciGattClient | undefined;
  private readonly listener: GuardedListener<RadioListener>;
  private readonly serverListener: GuardedListener<GattServerListener>;
  private readonly clientListener: GuardedListener<GattClientListener>;
  private readonly states: LinkStates;
  private readonly connections: Connections;
  private filter: AdvertisementFilter | undefined;
  private nids: readonly number[] = [];

  constructor(
    private readonly host: HciHost,
    private readonly platform: Pick<Platform, "clock" | "crypto" | "reportError">,
  ) {
    this.listener = new GuardedListener(platform);
    this.serverListener = new GuardedListener(platform);
    this.clientListener = new GuardedListener(platform);
    this.states = new LinkStates(host, platform, {
      advertisingStarted: () => this.listener.call((target) => target.advertisingStarted()),
      advertisingEnded: (sent) => this.listener.call((target) => target.advertisingEnded(sent)),
      initiationRefused: () => this.gattClient?.notConnected(),
      hasConnections: () => this.connections.count > 0,
    });
    this.connections = new Connections(host, platform.clock, {
      opened: (connection) => this.accept(connection),
      failed: () => {
        this.states.initiationEnded();
        this.gattClient?.notConnected();
      },
    });
    host.onLeEvent(hci.LE_ADVERTISING_REPORT, (parameters) => this.receive(parameters));
  }

  /** Resets the controller and sets it up. Comes before any use of the port. */
  async start(): Promise<void> {
    const { host, states, platform } = this;
    await host.send(hci.RESET);
    await host.send(hci.SET_EVENT_MASK, EVENT_MASK);
    await host.send(hci.LE_SET_EVENT_MASK, LE_EVENT_MASK);
    await states.start();
    if (!(await this.connections.start())) return;
    this.gattServer = new HciGattServer(states, platform.clock, this.serverListener);
    this.gattClient = new HciGattClient(states, platform.clock, this.clientListener);
  }

  /** Resolves once the calls so far have reached the controller, or it is lost. */
  settled(): Promise<void> {
    return this.states.jobs;
  }

  /** Leaves the controller silent, if it still listens. The listeners hear no more. */
  async close(): Promise<void> {
    this.listener.target = this.serverListener.target = this.clientListener.target = undefined;
    await this.states.close();
    await this.connections.close();
    await this.host.send(hci.RESET).catch(() => undefined);
  }

  open(listener: RadioListener): void {
    this.listener.target = listener;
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

  acceptUris(on: boolean): void {
    this.filter?.acceptUris(on);
  }

  scan(on: boolean): void {
    this.states.scan(on);
  }

  advertise(
    data: Uint8Array,
    length: number,
    events: number,
    intervalMs: number,
    address?: PrivateAddress,
  ): void {
    this.states.advertise({ data: data.subarray(0, length), events, intervalMs, address });
  }

  private accept(connection: Connection): void {
    if (connection.isCentral) this.states.initiationEnded();
    const role = connection.isCentral ? this.gattClient : this.gattServer;
    if (role === undefined) connection.disconnect();
    else void role.accept(connection);
  }

  private receive(parameters: Buffer): void {
    for (const report of parseAdvertisingReports(parameters)) {
      if (!this.states.wantsScanning) return;
      const { eventType, data, rssi } = report;
      if (eventType === hci.ADV_IND) this.gattClient?.hear(report);
      if (eventType === hci.ADV_NONCONN_IND) {
        this.listener.call(() => this.filter?.receive(data, rssi));
      } else if (eventType === hci.ADV_IND || eventType === hci.ADV_SCAN_IND) {
        this.listener.call(() => this.filter?.receiveScannable(data, rssi));
      }
    }
  }
}
