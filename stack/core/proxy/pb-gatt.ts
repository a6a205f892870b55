import type { Timer } from "../../platform.ts";
import type { Core, Feature } from "../core.ts";
import type { Provisionee } from "../provisioning/provisionee.ts";
import { checkRange, MeshError } from "../support/errors.ts";
import { Status } from "../support/status.ts";
import { type Announcement, GattServerBearer } from "./gatt-server-bearer.ts";
import { OPEN_TIMEOUT_MS, PbGattLink, PROVISIONING_QUEUE_SIZE } from "./pb-gatt-link.ts";
import {
  type ConnectionHandler,
  PROVISIONING_MESSAGES,
  type ProxyConnection,
} from "./proxy-connection.ts";
import {
  encodeScanResponse,
  encodeServiceAdvertising,
  encodeUnprovisioned,
  PROVISIONING_SERVICE,
} from "./service-data.ts";

export interface PbGattOptions {
  /** How the device starts out. True unless given. */
  readonly enabled?: boolean;
  /** Between connectable advertising events; 200 unless given. */
  readonly advertisingIntervalMs?: number;
  /** What a phone shows when it scans: up to 29 ASCII characters. */
  readonly name?: string;
}

/** A client of the Mesh Provisioning Service, whose link opens when it subscribes (5.2.2). */
class ProvisioningClient implements ConnectionHandler {
  private readonly timer: Timer;
  private link: PbGattLink | undefined = undefined;

  constructor(
    core: Core,
    private readonly provisionee: Provisionee,
    private readonly connection: ProxyConnection,
  ) {
    this.timer = core.environment.clock.createTimer(() => connection.close());
    this.timer.start(OPEN_TIMEOUT_MS);
  }

  subscribed(on: boolean): void {
    const connection = this.connection;
    const session = on
      ? this.provisionee.accept((listener) => new PbGattLink(listener, connection))
      : undefined;
    if (session === undefined) return connection.close();
    this.timer.stop();
    this.link = session.link;
    session.opened();
  }

  received(type: number, pdu: Uint8Array): void {
    this.link?.received(type, pdu);
  }

  closed(): void {
    this.timer.stop();
    this.link?.closed();
  }
}

/** The PB-GATT Server (Mesh Protocol 7.1). */
export class PbGatt {
  /** @internal */
  readonly uuid = PROVISIONING_SERVICE;
  /** @internal */
  readonly limits = PROVISIONING_MESSAGES;
  /** @internal */
  readonly queueSize = PROVISIONING_QUEUE_SIZE;
  private readonly bearer: GattServerBearer | undefined;
  private readonly intervalMs: number;
  private readonly name: string | undefined;
  private isOn: boolean;

  /** @internal */
  constructor(
    private readonly core: Core,
    { enabled = true, advertisingIntervalMs = 200, name }: PbGattOptions,
  ) {
    checkRange("advertisingIntervalMs", advertisingIntervalMs, 20, 10_000);
    // For its check of the name.
    encodeScanResponse(name);
    if (core.provisionee === undefined) {
      throw new MeshError("invalid-argument", "pbGatt() must come after provisionee()");
    }
    this.intervalMs = advertisingIntervalMs;
    this.name = name;
    this.isOn = enabled;
    const bearer = (this.bearer = GattServerBearer.of(core));
    if (bearer === undefined) return;
    bearer.add(this);
    core.provisionee.onLinkClose.listen(bearer.refresh, bearer);
  }

  /** False on a radio without a GATT server. */
  get supported(): boolean {
    return this.bearer !== undefined;
  }

  get enabled(): boolean {
    return this.supported && this.isOn;
  }

  /** Switches the service on or off, until the next restart. Off ends a provisioning over it. */
  setEnabled(enabled: boolean): Status {
    if (this.bearer === undefined) return Status.FeatureNotSupported;
    this.isOn = enabled;
    this.bearer.refresh();
    return Status.Success;
  }

  /** @internal */
  isOffered(): boolean {
    return this.isOn && !this.core.identity.isProvisioned;
  }

  /** @internal */
  nextAnnouncement(): Announcement | undefined {
    const provisionee = this.core.provisionee!;
    if (provisionee.hasLink || this.bearer!.connections.length > 0) return undefined;
    const data = encodeServiceAdvertising(PROVISIONING_SERVICE, encodeUnprovisioned(provisionee));
    return { data, scanResponse: encodeScanResponse(this.name), intervalMs: this.intervalMs };
  }

  /** @internal */
  accept(connection: ProxyConnection): ConnectionHandler {
    return new ProvisioningClient(this.core, this.core.provisionee!, connection);
  }
}

/** Lets a phone provision the device, and gives it `node.pbGatt`. */
export function pbGatt(options: PbGattOptions = {}): Feature<{ pbGatt: PbGatt }> {
  return { attach: (core) => ({ pbGatt: new PbGatt(core, options) }) };
}
