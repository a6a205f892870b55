import type { Clock, GattClient, GattClientListener, GattService } from "xs-mesh/porting";
import { parseAdvertisingData } from "#wire";
import type { AdvertisingReport } from "./advertising-reports.ts";
import { AttBearer } from "./att-bearer.ts";
import * as att from "./att.ts";
import { words } from "./codes.ts";
import type { Connection } from "./connections.ts";
import { DEFAULT_NAME, genericServices } from "./gatt-database.ts";
import { discoverService, type MeshHandles } from "./gatt-discovery.ts";
import type { GuardedListener } from "./guarded-listener.ts";
import type { LinkStates } from "./link-states.ts";

const AD_SERVICE_DATA = 0x16;
/** Notifications that may come before the server has confirmed that they are on. */
const MOST_EARLY_VALUES = 64;

interface Attempt {
  readonly service: GattService;
  isCancelled: boolean;
  connection?: Connection;
}

interface Server {
  readonly bearer: AttBearer;
  readonly dataIn: number;
}

/** The central role of the Radio port. */
export class HciGattClient implements GattClient {
  private readonly servers = new Map<number, Server>();
  private attempt: Attempt | undefined;
  private isDiscovering = false;

  constructor(
    private readonly states: LinkStates,
    private readonly clock: Clock,
    private readonly listener: GuardedListener<GattClientListener>,
  ) {}

  open(listener: GattClientListener): void {
    this.listener.target = listener;
  }

  discover(on: boolean): void {
    this.isDiscovering = on;
  }

  connect(peer: Uint8Array, service: GattService): void {
    this.attempt = { service, isCancelled: false };
    this.states.initiate(peer);
  }

  cancelConnect(): void {
    const attempt = this.attempt;
    if (attempt === undefined) return;
    attempt.isCancelled = true;
    if (attempt.connection === undefined) this.states.cancelInitiation();
    else attempt.connection.disconnect();
  }

  send(connection: number, value: Uint8Array): boolean {
    const server = this.servers.get(connection);
    return server?.bearer.sendValue(att.WRITE_COMMAND, server.dataIn, value) ?? true;
  }

  disconnect(connection: number): void {
    this.servers.get(connection)?.bearer.connection.disconnect();
  }

  /** Takes an ADV_IND. */
  hear({ data, peer, rssi }: AdvertisingReport): void {
    if (!this.isDiscovering) return;
    for (const { type, payload } of parseAdvertisingData(data)) {
      const service = payload[0] | (payload[1] << 8);
      if (type !== AD_SERVICE_DATA || (service !== 0x1827 && service !== 0x1828)) continue;
      this.listener.call((target) =>
        target.serviceData(service, payload.slice(2), new Uint8Array(peer), rssi),
      );
    }
  }

  /** The controller has made no connection. */
  notConnected(): void {
    if (this.attempt !== undefined && this.attempt.connection === undefined) this.fail();
  }

  async accept(connection: Connection): Promise<void> {
    const { attempt, listener, servers } = this;
    if (attempt === undefined || attempt.connection !== undefined) return connection.disconnect();
    attempt.connection = connection;
    const { id } = connection;
    const early: Buffer[] = [];
    let handles: MeshHandles | undefined = undefined;
    const deliver = (value: Buffer): void =>
      listener.call((target) => target.received(id, new Uint8Array(value)));
    const bearer = new AttBearer(connection, this.clock, {
      mtuChanged: (mtu) => servers.has(id) && listener.call((target) => target.mtuChanged(id, mtu)),
      drained: () => servers.has(id) && listener.call((target) => target.drained(id)),
      notified(handle, value) {
        if (handle !== handles?.dataOut) return;
        if (servers.has(id)) deliver(value);
        else if (early.push(value) > MOST_EARLY_VALUES) connection.disconnect();
      },
      closed: () => {
        if (servers.delete(id)) listener.call((target) => target.disconnected(id));
        else this.fail();
      },
    });
    bearer.attributes = genericServices(DEFAULT_NAME);
    if (attempt.isCancelled) return connection.disconnect();

    // A server that refuses this keeps the default.
    await bearer.transact(att.EXCHANGE_MTU, words(att.OWN_MTU));
    handles = await discoverService(bearer, attempt.service);
    if (handles === undefined) return connection.disconnect();
    const confirmation = await bearer.transact(att.WRITE, words(handles.configuration, att.NOTIFY));
    if (confirmation === undefined || !connection.isUsable) return connection.disconnect();
    this.attempt = undefined;
    servers.set(id, { bearer, dataIn: handles.dataIn });
    listener.call((target) => target.connected(id, bearer.mtu));
    for (const value of early.splice(0)) deliver(value);
  }

  private fail(): void {
    this.attempt = undefined;
    this.listener.call((target) => target.connectFailed());
  }
}
