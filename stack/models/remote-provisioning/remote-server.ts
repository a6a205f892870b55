import { defineModel, on } from "../../access/definition.ts";
import type { MeshNode } from "../../access/node.ts";
import { DeviceFinder, type GattFinder } from "../../core/remote-provisioning/device-finder.ts";
import { checkRange } from "../../core/support/errors.ts";
import { PrimaryServer } from "../shared/primary-element.ts";
import { RemoteStatus } from "./codes.ts";
import * as messages from "./remote-provisioning-messages.ts";
import { ServerExtendedScans } from "./server-extended-scan.ts";
import { ServerLink } from "./server-link.ts";
import { type RefreshListener, ServerRefresh } from "./server-refresh.ts";
import { ServerScan } from "./server-scan.ts";

export interface RemoteProvisioningServerOptions {
  /** How many devices one scan can report, 4 to 255; 16 unless given. */
  readonly maxScannedItems?: number;
  /** A provisioner has refreshed this node. */
  readonly onRefresh?: RefreshListener;
}

/**
 * Finds and links to devices for a distant provisioner, and lets it refresh this node's device key,
 * address and composition (Mesh Protocol 4.4.5). With the feature `pbGattClient()` it uses PB-GATT too.
 */
export class RemoteProvisioningServer extends PrimaryServer {
  /** @internal */
  readonly maxScannedItems: number;
  /** @internal */
  scan!: ServerScan;
  /** @internal */
  extendedScans!: ServerExtendedScans;
  /** @internal */
  link!: ServerLink;

  constructor(private readonly options: RemoteProvisioningServerOptions = {}) {
    super(definition);
    this.maxScannedItems = options.maxScannedItems ?? 16;
    checkRange("maxScannedItems", this.maxScannedItems, 4, 255);
  }

  /** @internal */
  override attachToNode(node: MeshNode & { readonly pbGattClient?: GattFinder }): void {
    super.attachToNode(node);
    const finder = new DeviceFinder(node.core, node.pbGattClient);
    this.scan = new ServerScan(this, finder, this.maxScannedItems);
    this.extendedScans = new ServerExtendedScans(this, finder);
    this.link = new ServerLink(this, finder, new ServerRefresh(node, this.options.onRefresh));
    node.subnets.onChange.listen(({ netKeyIndex, change }) => {
      if (change !== "deleted") return;
      for (const part of [this.scan, this.extendedScans, this.link]) {
        part.subnetDeleted(netKeyIndex);
      }
    });
  }

  protected override onStop(): void {
    for (const part of [this.scan, this.extendedScans, this.link]) part.stop();
  }
}

const definition = defineModel<RemoteProvisioningServer>({
  id: 0x0004,
  deviceKey: "server",
  handlers: [
    on(messages.RemoteProvisioningScanCapabilitiesGet, (server, _, context) => {
      const capabilities = { maxScannedItems: server.maxScannedItems, activeScan: false };
      server.reply(context, messages.RemoteProvisioningScanCapabilitiesStatus, capabilities);
    }),
    on(messages.RemoteProvisioningScanGet, (server, _, context) => {
      server.reply(context, messages.RemoteProvisioningScanStatus, server.scan.status());
    }),
    on(messages.RemoteProvisioningScanStart, (server, request, context) => {
      const status = server.scan.start(request, context);
      server.reply(context, messages.RemoteProvisioningScanStatus, server.scan.status(status));
    }),
    on(messages.RemoteProvisioningScanStop, (server, _, context) => {
      server.scan.stop();
      server.reply(context, messages.RemoteProvisioningScanStatus, server.scan.status());
    }),
    on(messages.RemoteProvisioningExtendedScanStart, (server, request, context) =>
      server.extendedScans.start(request, context),
    ),
    on(messages.RemoteProvisioningLinkGet, ({ link }, _, context) =>
      link.answer(context, RemoteStatus.Success),
    ),
    on(messages.RemoteProvisioningLinkOpen, ({ link }, request, context) =>
      link.open(request, context),
    ),
    on(messages.RemoteProvisioningLinkClose, ({ link }, { reason }, context) =>
      link.close(reason, context),
    ),
    on(messages.RemoteProvisioningPduSend, ({ link }, request, context) =>
      link.send(request, context),
    ),
  ],
});
