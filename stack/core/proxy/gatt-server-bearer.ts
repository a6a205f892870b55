import type {
  GattServer,
  GattServerListener,
  GattService,
  PrivateAddress,
  Timer,
} from "../../platform.ts";
import type { RadioTurn } from "../bearer/advertiser.ts";
import type { Core } from "../core.ts";
import {
  type ConnectionHandler,
  GattBearer,
  type MessageLimits,
  ProxyConnection,
} from "./proxy-connection.ts";

/** One connectable advertising event. */
export interface Announcement {
  readonly data: Uint8Array;
  readonly scanResponse: Uint8Array;
  readonly address?: PrivateAddress;
  /** Until the next one. */
  readonly intervalMs: number;
}

/** One of the two mesh services. Each calls `refresh` when it may answer differently. */
export interface MeshService {
  readonly uuid: GattService;
  readonly limits: MessageLimits;
  readonly queueSize: number;
  /** Whether it belongs in the GATT database now. */
  isOffered(): boolean;
  /** Undefined ends the advertising until the next `refresh`. */
  nextAnnouncement(): Announcement | undefined;
  /** Undefined refuses the client. */
  accept(connection: ProxyConnection): ConnectionHandler | undefined;
}

/** Owns the radio's GATT server: which service is visible, its advertising, and its clients. */
export class GattServerBearer extends GattBearer implements GattServerListener, RadioTurn {
  served: MeshService | undefined = undefined;
  private services: readonly MeshService[] = [];
  private readonly timer: Timer;
  /** From when the advertiser is asked for a turn until that has ended. */
  private announcement?: Announcement;
  private isStale = false;

  /** The node's one bearer, made on first use. Undefined if the radio has no GATT server. */
  static of(core: Core): GattServerBearer | undefined {
    const port = core.platform.radio.gattServer;
    return port && (core.gattServer ??= new GattServerBearer(core, port));
  }

  private constructor(
    private readonly core: Core,
    private readonly port: GattServer,
  ) {
    super();
    this.timer = core.environment.clock.createTimer(() => this.advance());
    core.onProvisioned.listen(this.refresh, this);
    core.onReset.listen(this.refresh, this);
    core.onAwake.listen(this.followAwake, this);
    port.open(this);
  }

  /** Whether another client could connect. */
  get hasRoom(): boolean {
    return this.connections.length < this.port.connections;
  }

  add(service: MeshService): void {
    this.services = this.services.concat(service);
  }

  refresh(): void {
    if (this.wanted() !== this.served) {
      for (const connection of this.connections) connection.linger();
    }
    this.timer.start(0);
    if (this.announcement === undefined) return;
    this.isStale = true;
    this.core.bearer.advertiser.cancel(this);
  }

  connected(id: number, mtu: number): void {
    const { core, port, served } = this;
    const { limits = [], queueSize = 0 } = served ?? {};
    const connection = new ProxyConnection(core.environment, port, id, mtu, limits, queueSize);
    this.connections = this.connections.concat(connection);
    // The event that it connected in may have been on the air when the node's state changed.
    if (core.isAwake && served === this.wanted()) connection.handler = served?.accept(connection);
    if (connection.handler === undefined) connection.close();
    this.refresh();
  }

  subscribed(id: number, on: boolean): void {
    this.find(id)?.radioSubscribed(on);
  }

  override disconnected(id: number): void {
    super.disconnected(id);
    this.refresh();
  }

  advertise(): void {
    const { data, scanResponse, address } = this.announcement!;
    this.port.advertise(data, scanResponse, address);
  }

  ended(): void {
    const { intervalMs } = this.announcement!;
    this.announcement = undefined;
    this.timer.start(this.isStale ? 0 : intervalMs + this.core.environment.jitter(0, 10));
  }

  private followAwake(isAwake: boolean): void {
    if (!isAwake) for (const connection of this.connections) connection.close();
    this.refresh();
  }

  private wanted(): MeshService | undefined {
    return this.services.find((service) => service.isOffered());
  }

  private advance(): void {
    if (this.announcement !== undefined || !this.core.isAwake) return;
    const wanted = this.wanted();
    if (wanted !== this.served) {
      // A client keeps the handles that it has found, so the service changes only without one.
      if (this.connections.length > 0) return;
      this.served = wanted;
      this.port.serve(wanted?.uuid);
    }
    this.isStale = false;
    if (this.hasRoom) this.announcement = wanted?.nextAnnouncement();
    if (this.announcement !== undefined) this.core.bearer.advertiser.grantTurn(this);
  }
}
