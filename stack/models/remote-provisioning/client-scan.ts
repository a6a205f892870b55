import type { Model } from "../../access/model.ts";
import type { UnprovisionedDevice } from "../../core/provisioning/provisioner.ts";
import { equalBytes } from "../../core/support/bytes.ts";
import type { CancelSignal } from "../../core/support/cancellation.ts";
import { MeshError } from "../../core/support/errors.ts";
import type { Timer } from "../../platform.ts";
import type { Route } from "./client-link.ts";

/** For a report that left the server in the last moment. */
const GRACE_MS = 2000;

export interface RemoteScanOptions extends Route {
  /** 1 to 255; 10 unless given. */
  readonly seconds?: number;
  /** Ends the scan at so many devices. As many as the server can report, unless given. */
  readonly limit?: number;
  /** Looks for this device only. */
  readonly uuid?: Uint8Array;
  /** Gets each device once, as soon as it is reported. */
  readonly onDevice?: (device: UnprovisionedDevice) => void;
  readonly signal?: CancelSignal;
}

/** Collects the reports of one server's scan. */
export class ClientScan {
  private readonly devices: UnprovisionedDevice[] = [];
  private readonly timer: Timer;
  private limit: number;
  private hasEnded = false;

  constructor(
    private readonly model: Model,
    readonly server: number,
    private readonly options: RemoteScanOptions,
    private readonly done: (devices: UnprovisionedDevice[], error: unknown) => void,
  ) {
    this.limit = options.uuid === undefined ? options.limit || 255 : 1;
    this.timer = model.host.environment.clock.createTimer(() => this.end());
    options.signal?.addEventListener("abort", this.cancel);
  }

  /** The server has begun, with this limit and for this long. */
  started(limit: number, seconds: number): void {
    if (this.hasEnded) return;
    this.limit = Math.min(this.limit, limit || 255);
    this.timer.start(this.devices.length < this.limit ? seconds * 1000 + GRACE_MS : 0);
  }

  take(device: UnprovisionedDevice): void {
    const { devices, options } = this;
    const isThis = ({ uuid = device.uuid }: RemoteScanOptions): boolean =>
      equalBytes(uuid, device.uuid);
    if (!isThis(options) || devices.some(isThis)) return;
    devices.push(device);
    this.model.guard(() => options.onDevice?.(device));
    if (devices.length >= this.limit) this.end();
  }

  end(error?: unknown): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.timer.stop();
    this.options.signal?.removeEventListener("abort", this.cancel);
    this.done(this.devices, error);
  }

  readonly cancel = (): void => {
    this.end(new MeshError("cancelled", "The scan was cancelled"));
  };
}
