import type { Timer } from "../../platform.ts";
import type { Core, Feature } from "../core.ts";
import {
  CLOSE_FAIL,
  CLOSE_TIMEOUT,
  type LinkFactory,
  type LinkListener,
  type OutgoingLink,
  type ProvisioningBearer,
} from "../provisioning/link.ts";
import type { UnprovisionedDevice } from "../provisioning/provisioner.ts";
import { equalBytes } from "../support/bytes.ts";
import { type Call, GattClientBearer } from "./gatt-client-bearer.ts";
import { OPEN_TIMEOUT_MS, PbGattLink, PROVISIONING_QUEUE_SIZE } from "./pb-gatt-link.ts";
import { PROVISIONING_MESSAGES, type ProxyConnection } from "./proxy-connection.ts";
import { decodeUnprovisioned, PROVISIONING_SERVICE } from "./service-data.ts";

/** A link that first has to find its device and connect to it. */
class DialledLink extends PbGattLink implements OutgoingLink, Call {
  readonly service = PROVISIONING_SERVICE;
  readonly limits = PROVISIONING_MESSAGES;
  readonly queueSize = PROVISIONING_QUEUE_SIZE;
  /** Ends a link that has no connection to end it. */
  private readonly timer: Timer;

  constructor(
    core: Core,
    private readonly bearer: GattClientBearer,
    private readonly uuid: Uint8Array,
    listener: LinkListener,
  ) {
    super(listener);
    this.timer = core.environment.clock.createTimer(() => {
      this.reason ??= CLOSE_TIMEOUT;
      this.drop();
    });
    this.timer.start(OPEN_TIMEOUT_MS);
    bearer.dial(this);
  }

  matches(data: Uint8Array): boolean {
    const device = decodeUnprovisioned(data);
    return device !== undefined && equalBytes(device.uuid, this.uuid);
  }

  answered(connection: ProxyConnection): this {
    this.timer.stop();
    this.connection = connection;
    this.listener.opened();
    return this;
  }

  override close(reason: number): void {
    super.close(reason);
    if (this.connection !== undefined) return;
    this.bearer.withdraw(this);
    this.timer.start(0);
  }

  drop(): void {
    this.close(CLOSE_FAIL);
    this.closed();
    this.timer.stop();
  }
}

/** The PB-GATT Client (Mesh Protocol 5.2.2): the `bearer` of a provisioning that uses GATT. */
export class PbGattClient implements ProvisioningBearer {
  readonly bearerName = "PB-GATT";

  /** @internal */
  constructor(private readonly core: Core) {}

  /** False on a radio without a GATT client, where any use fails with the code `radio`. */
  get supported(): boolean {
    return this.core.platform.radio.gattClient !== undefined;
  }

  /** Reports every advertisement, so the same device again and again. Gives a function to stop. */
  scan(listener: (device: UnprovisionedDevice) => void): () => void {
    return GattClientBearer.of(this.core).watch(({ service, data, rssi }) => {
      if (service !== PROVISIONING_SERVICE) return;
      const device = decodeUnprovisioned(data);
      if (device === undefined) this.core.environment.counters.malformed++;
      else listener({ ...device, rssi });
    });
  }

  /** @internal */
  linkTo(uuid: Uint8Array): LinkFactory<OutgoingLink> {
    const bearer = GattClientBearer.of(this.core);
    return (listener) => new DialledLink(this.core, bearer, uuid, listener);
  }
}

/** Lets a provisioner reach devices over GATT, and gives the node `node.pbGattClient`. */
export function pbGattClient(): Feature<{ pbGattClient: PbGattClient }> {
  return { attach: (core) => ({ pbGattClient: new PbGattClient(core) }) };
}
