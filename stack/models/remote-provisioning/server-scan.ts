import type { FieldsOf } from "../../access/codec/message.ts";
import type { Model } from "../../access/model.ts";
import type { UnprovisionedDevice } from "../../core/provisioning/provisioner.ts";
import type { DeviceFinder } from "../../core/remote-provisioning/device-finder.ts";
import { equalBytes } from "../../core/support/bytes.ts";
import type { Clock, Timer } from "../../platform.ts";
import { RemoteStatus, SCAN_IDLE, SCAN_MULTIPLE, SCAN_SINGLE } from "./codes.ts";
import {
  RemoteProvisioningScanReport,
  type RemoteProvisioningScanStart,
  type RemoteProvisioningScanStatus,
} from "./remote-provisioning-messages.ts";
import { type Client, isSameClient, ReportQueue } from "./report-queue.ts";

const LONGEST_REPORT_DELAY_MS = 500;

interface Scan {
  readonly client: Client;
  readonly limit: number;
  readonly uuid: Uint8Array | undefined;
  readonly endsAt: number;
  readonly found: Uint8Array[];
  readonly stopWatching: () => void;
}

/** The Remote Provisioning Scan procedure (Mesh Protocol 4.4.5.2, 4.4.5.5.1). */
export class ServerScan {
  private readonly clock: Clock;
  private readonly timer: Timer;
  private readonly reports: ReportQueue;
  private scan: Scan | undefined = undefined;

  constructor(
    model: Model,
    private readonly finder: DeviceFinder,
    private readonly maxScannedItems: number,
  ) {
    this.clock = model.host.environment.clock;
    this.timer = this.clock.createTimer(() => this.stop());
    this.reports = new ReportQueue(model, maxScannedItems, LONGEST_REPORT_DELAY_MS);
  }

  status(status: number = RemoteStatus.Success): FieldsOf<typeof RemoteProvisioningScanStatus> {
    const scan = this.scan;
    if (scan === undefined) {
      return { status, scanningState: SCAN_IDLE, scannedItemsLimit: 0, timeoutSeconds: 0 };
    }
    return {
      status,
      scanningState: scan.uuid === undefined ? SCAN_MULTIPLE : SCAN_SINGLE,
      scannedItemsLimit: scan.limit,
      timeoutSeconds: Math.max(1, Math.ceil((scan.endsAt - this.clock.now()) / 1000)),
    };
  }

  /** Gives the status code. */
  start(request: FieldsOf<typeof RemoteProvisioningScanStart>, client: Client): number {
    if (request.scannedItemsLimit > this.maxScannedItems) return RemoteStatus.ScanningCannotStart;
    if (this.scan !== undefined && !isSameClient(this.scan.client, client)) {
      return RemoteStatus.InvalidState;
    }
    this.stop();
    const timeoutMs = request.timeoutSeconds * 1000;
    const scan: Scan = {
      client,
      limit: request.scannedItemsLimit || this.maxScannedItems,
      uuid: request.uuid,
      endsAt: this.clock.now() + timeoutMs,
      found: [],
      stopWatching: this.finder.watch((device) => this.hear(scan, device)),
    };
    this.scan = scan;
    this.timer.start(timeoutMs);
    return RemoteStatus.Success;
  }

  stop(): void {
    this.scan?.stopWatching();
    this.scan = undefined;
    this.timer.stop();
    this.reports.clear();
  }

  subnetDeleted(netKeyIndex: number): void {
    if (this.scan?.client.netKeyIndex === netKeyIndex) this.stop();
  }

  private hear(scan: Scan, device: UnprovisionedDevice): void {
    const { found } = scan;
    const wanted = scan.uuid === undefined ? scan.limit : 1;
    const isThis = (uuid: Uint8Array): boolean => equalBytes(uuid, device.uuid);
    if (found.length === wanted || found.some(isThis) || !isThis(scan.uuid ?? device.uuid)) return;
    const isLast = found.push(device.uuid) === wanted;
    const rssi = Math.max(-128, Math.min(Math.round(device.rssi), 127));
    this.reports.add(scan.client, RemoteProvisioningScanReport.encode({ ...device, rssi }), () => {
      if (isLast) this.stop();
    });
  }
}
