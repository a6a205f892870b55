import type {
  Clock,
  GattServer,
  GattServerListener,
  GattService,
  PrivateAddress,
} from "xs-mesh/porting";
import { parseAdvertisingData } from "#wire";
import { AttBearer } from "./att-bearer.ts";
import * as att from "./att.ts";
import { words } from "./codes.ts";
import type { Connection } from "./connections.ts";
import * as database from "./gatt-database.ts";
import type { GuardedListener } from "./guarded-listener.ts";
import type { LinkStates } from "./link-states.ts";

/** Shortened and Complete Local Name. */
const AD_NAMES = Object.freeze([0x08, 0x09]);

interface Client {
  readonly bearer: AttBearer;
  isSubscribed: boolean;
}

/** The peripheral role of the Radio port. */
export class HciGattServer implements GattServer {
  /** HCI has no way to ask. A controller that takes only one refuses to advertise for a second. */
  readonly connections = 2;
  private readonly clients = new Map<number, Client>();
  private service: GattService | undefined;
  private name = database.DEFAULT_NAME;
  private hasHadClient = false;
  /** A client may have cached a service that is gone, and none has confirmed the change yet. */
  private hasChanged = false;

  constructor(
    private readonly states: LinkStates,
    private readonly clock: Clock,
    private readonly listener: GuardedListener<GattServerListener>,
  ) {}

  open(listener: GattServerListener): void {
    this.listener.target = listener;
  }

  serve(service: GattService | undefined): void {
    if (service !== this.service && this.hasHadClient) this.hasChanged = true;
    this.service = service;
  }

  advertise(data: Uint8Array, scanResponse: Uint8Array, address?: PrivateAddress): void {
    // Once connected, phones show the Device Name in place of the advertised one.
    const name = parseAdvertisingData(scanResponse).find(({ type }) => AD_NAMES.includes(type));
    this.name = name === undefined ? database.DEFAULT_NAME : [...name.payload];
    this.states.advertise({ data, scanResponse, address, events: 1, intervalMs: 0 });
  }

  send(connection: number, value: Uint8Array): boolean {
    const client = this.clients.get(connection);
    if (!client?.isSubscribed) return true;
    return client.bearer.sendValue(att.NOTIFICATION, database.DATA_OUT_HANDLE, value);
  }

  disconnect(connection: number): void {
    this.clients.get(connection)?.bearer.connection.disconnect();
  }

  /** A connection can come just after its advertising has ended, so it may be unwanted. */
  accept(connection: Connection): void {
    const { listener, service } = this;
    if (service === undefined || this.clients.size >= this.connections)
      return connection.disconnect();
    const { id } = connection;
    const bearer = new AttBearer(connection, this.clock, {
      mtuChanged: (mtu) => listener.call((target) => target.mtuChanged(id, mtu)),
      drained: () => listener.call((target) => target.drained(id)),
      closed: () => {
        this.clients.delete(id);
        listener.call((target) => target.disconnected(id));
      },
    });
    const client = { bearer, isSubscribed: false };
    bearer.attributes = [
      ...database.meshService(
        service,
        (value) => listener.call((target) => target.received(id, new Uint8Array(value))),
        (on) => {
          client.isSubscribed = on;
          listener.call((target) => target.subscribed(id, on));
        },
      ),
      ...database.genericServices(this.name, (on) => {
        if (on && this.hasChanged) void this.indicateChange(bearer);
      }),
    ];
    this.clients.set(id, client);
    this.hasHadClient = true;
    listener.call((target) => target.connected(id, bearer.mtu));
  }

  /**
   * A client without a bond must not cache our services (Bluetooth Core, Vol 3, Part G, 2.5.2).
   * This is for one that does. Its address is private, so it cannot be told from other clients.
   */
  private async indicateChange(bearer: AttBearer): Promise<void> {
    const { SERVICE_CHANGED_HANDLE, MESH_START_HANDLE, MESH_END_HANDLE } = database;
    const parameters = words(SERVICE_CHANGED_HANDLE, MESH_START_HANDLE, MESH_END_HANDLE);
    if (await bearer.transact(att.INDICATION, parameters)) this.hasChanged = false;
  }
}
