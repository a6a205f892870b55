import type { GattClient, GattClientListener, GattService, Timer } from "../../platform.ts";
import type { Core } from "../core.ts";
import { MeshError } from "../support/errors.ts";
import { Signal } from "../support/signal.ts";
import {
  type ConnectionHandler,
  GattBearer,
  type MessageLimits,
  ProxyConnection,
} from "./proxy-connection.ts";

/** A peer that has not answered by then may have gone, or changed its address. */
const ATTEMPT_TIMEOUT_MS = 10_000;

/** A connectable advertisement of a mesh service. */
export interface Sighting {
  readonly service: GattService;
  readonly data: Uint8Array;
  readonly peer: Uint8Array;
  readonly rssi: number;
}

/** The wish for a connection to whoever advertises the right service data. */
export interface Call {
  readonly service: GattService;
  readonly limits: MessageLimits;
  readonly queueSize: number;
  matches(data: Uint8Array): boolean;
  answered(connection: ProxyConnection): ConnectionHandler;
}

/** Owns the radio's GATT client: discovery, and one attempt to connect at a time. */
export class GattClientBearer extends GattBearer implements GattClientListener {
  private readonly onSighting: Signal<Sighting>;
  private readonly timer: Timer;
  private calls: readonly Call[] = [];
  private attempt: Call | undefined = undefined;

  /** The node's one bearer, made on first use. Throws if the radio has no GATT client. */
  static of(core: Core): GattClientBearer {
    const port = core.platform.radio.gattClient;
    if (port === undefined) throw new MeshError("radio", "The radio has no GATT client");
    return (core.gattClient ??= new GattClientBearer(core, port));
  }

  private constructor(
    private readonly core: Core,
    private readonly port: GattClient,
  ) {
    super();
    this.onSighting = new Signal(core.environment);
    this.timer = core.environment.clock.createTimer(() => port.cancelConnect());
    port.open(this);
  }

  /** Gives a function that stops it. */
  watch(listener: (sighting: Sighting) => void): () => void {
    const remove = this.onSighting.listen(listener);
    this.switchDiscovery();
    return () => {
      remove();
      this.switchDiscovery();
    };
  }

  /** Tries again and again, until the call is answered or withdrawn. */
  dial(call: Call): void {
    this.calls = this.calls.concat(call);
    this.switchDiscovery();
  }

  withdraw(call: Call): void {
    if (!this.calls.includes(call)) return;
    this.calls = this.calls.filter((other) => other !== call);
    if (this.attempt === call) this.port.cancelConnect();
    this.switchDiscovery();
  }

  serviceData(service: GattService, data: Uint8Array, peer: Uint8Array, rssi: number): void {
    this.onSighting.emit({ service, data, peer, rssi });
    if (this.attempt !== undefined) return;
    this.attempt = this.calls.find((call) => call.service === service && call.matches(data));
    if (this.attempt === undefined) return;
    this.timer.start(ATTEMPT_TIMEOUT_MS);
    this.port.connect(peer, service);
  }

  connected(id: number, mtu: number): void {
    const call = this.attempt;
    this.endAttempt();
    if (call === undefined || !this.calls.includes(call)) return this.port.disconnect(id);
    this.withdraw(call);
    const { environment } = this.core;
    const { limits, queueSize } = call;
    const connection = new ProxyConnection(environment, this.port, id, mtu, limits, queueSize);
    this.connections = this.connections.concat(connection);
    connection.isWritable = true;
    connection.handler = call.answered(connection);
  }

  connectFailed(): void {
    this.endAttempt();
  }

  private endAttempt(): void {
    this.attempt = undefined;
    this.timer.stop();
  }

  private switchDiscovery(): void {
    const on = this.calls.length > 0 || this.onSighting.hasListeners;
    this.port.discover(on);
    this.core.bearer.discover(on);
  }
}
