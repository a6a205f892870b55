import type { FieldsOf } from "../../access/codec/message.ts";
import type { Model } from "../../access/model.ts";
import { AD_URI } from "../../core/bearer/advertising-data.ts";
import type { MessageContext } from "../../core/link.ts";
import { hashUri } from "../../core/provisioning/unprovisioned-beacon.ts";
import type { DeviceFinder } from "../../core/remote-provisioning/device-finder.ts";
import { concatBytes, equalBytes } from "../../core/support/bytes.ts";
import type { Timer } from "../../platform.ts";
import { RemoteStatus } from "./codes.ts";
import {
  RemoteProvisioningExtendedScanReport as Report,
  type RemoteProvisioningExtendedScanStart,
} from "./remote-provisioning-messages.ts";
import { type Client, ReportQueue } from "./report-queue.ts";

/** Scans that are running, or whose report is on its way. */
const CAPACITY = 4;
/** The length of an AD structure is one octet, and counts the type. */
const LONGEST_URI = 254;

interface ExtendedScan {
  readonly client: Client;
  readonly uuid: Uint8Array;
  readonly adTypes: readonly number[];
  readonly timer: Timer;
  readonly stopWatching: () => void;
  oobInformation?: number;
  uriHash?: Uint8Array;
  uriData?: Uint8Array;
}

/**
 * The Remote Provisioning Extended Scan procedure (Mesh Protocol 4.4.5.3, 4.4.5.5.2). The scan is
 * passive, so there is no scan response, and all that it can collect is the URI.
 */
export class ServerExtendedScans {
  private readonly reports: ReportQueue;
  private scans: readonly ExtendedScan[] = [];

  constructor(
    private readonly model: Model,
    private readonly finder: DeviceFinder,
  ) {
    this.reports = new ReportQueue(model, CAPACITY);
    finder.core.bearer.uri = (uriData) => this.hearUri(uriData);
  }

  start(
    request: FieldsOf<typeof RemoteProvisioningExtendedScanStart>,
    context: MessageContext,
  ): void {
    const { environment, platform, provisionee } = this.finder.core;
    const { uuid, adTypes } = request;
    if (uuid === undefined) {
      const { oobInformation = 0, uriData } = provisionee ?? {};
      const own = { uuid: platform.deviceUuid, adTypes, oobInformation, uriData };
      return this.model.reply(context, Report, findings(own), { segmented: true });
    }
    if (this.scans.length + this.reports.length >= CAPACITY) {
      const refusal = { status: RemoteStatus.LimitedResources, uuid };
      return this.model.reply(context, Report, refusal, { segmented: true });
    }
    const scan: ExtendedScan = {
      client: context,
      uuid,
      adTypes,
      timer: environment.clock.createTimer(() => this.complete(scan)),
      stopWatching: this.finder.watch((device, isBeacon) => {
        if (!equalBytes(device.uuid, uuid)) return;
        scan.oobInformation = device.oobInformation;
        if (!isBeacon) return;
        scan.uriHash = device.uriHash;
        if (scan.uriHash === undefined && wantsOnlyUri(scan)) this.complete(scan);
      }),
    };
    scan.timer.start(request.timeoutSeconds! * 1000);
    this.setScans(this.scans.concat(scan));
  }

  stop(): void {
    for (const scan of this.scans) this.end(scan);
    this.reports.clear();
  }

  subnetDeleted(netKeyIndex: number): void {
    for (const scan of this.scans) if (scan.client.netKeyIndex === netKeyIndex) this.end(scan);
  }

  /** Only the hash in a device's beacon says whose a URI is. */
  private hearUri(uriData: Uint8Array): void {
    let hash: Uint8Array | undefined;
    for (const scan of this.scans) {
      if (scan.uriHash === undefined || scan.uriData !== undefined) continue;
      hash ??= hashUri(this.finder.core.environment.crypto, uriData);
      if (!equalBytes(hash, scan.uriHash)) continue;
      scan.uriData = uriData;
      if (wantsOnlyUri(scan)) this.complete(scan);
    }
  }

  private complete(scan: ExtendedScan): void {
    this.end(scan);
    this.reports.add(scan.client, Report.encode(findings(scan)));
  }

  private end(scan: ExtendedScan): void {
    scan.timer.stop();
    scan.stopWatching();
    this.setScans(this.scans.filter((other) => other !== scan));
  }

  private setScans(scans: readonly ExtendedScan[]): void {
    this.scans = scans;
    const wantsUris = scans.some(({ adTypes }) => adTypes.includes(AD_URI));
    this.finder.core.platform.radio.acceptUris?.(wantsUris);
  }
}

function wantsOnlyUri({ adTypes }: ExtendedScan): boolean {
  return adTypes.length === 1 && adTypes[0] === AD_URI;
}

function findings(
  scan: Pick<ExtendedScan, "uuid" | "adTypes" | "oobInformation" | "uriData">,
): FieldsOf<typeof Report> {
  const { uuid, adTypes, oobInformation, uriData } = scan;
  const hasUri = uriData !== undefined && uriData.length <= LONGEST_URI && adTypes.includes(AD_URI);
  const advStructures = hasUri ? concatBytes([uriData.length + 1, AD_URI], uriData) : undefined;
  return { status: RemoteStatus.Success, uuid, oobInformation, advStructures };
}
