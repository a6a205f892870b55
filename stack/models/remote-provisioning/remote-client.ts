import {
  ClientModel,
  expects,
  type RequestExpectation,
  type RequestOptions,
} from "../../access/client-model.ts";
import type { FieldsOf, Message } from "../../access/codec/message.ts";
import { defineModel, on } from "../../access/definition.ts";
import type { MeshNode } from "../../access/node.ts";
import { formatAddress } from "../../core/address.ts";
import { type AdStructure, parseAdvertisingData } from "../../core/bearer/advertising-data.ts";
import type { LinkFactory, ProvisioningBearer } from "../../core/provisioning/link.ts";
import type { Provisioner, UnprovisionedDevice } from "../../core/provisioning/provisioner.ts";
import {
  REFRESH_ADDRESS,
  REFRESH_COMPOSITION,
  REFRESH_DEVICE_KEY,
} from "../../core/remote-provisioning/refresh-state.ts";
import { equalBytes } from "../../core/support/bytes.ts";
import { Cancellation } from "../../core/support/cancellation.ts";
import { checkRange, MeshError } from "../../core/support/errors.ts";
import { AddressMoves } from "./address-moves.ts";
import { ClientLink, type OpenRequest, type Route } from "./client-link.ts";
import { ClientRefresh, type RefreshedNode, type RefreshOptions } from "./client-refresh.ts";
import { ClientScan, type RemoteScanOptions } from "./client-scan.ts";
import { RemoteProvisioningError, RemoteStatus } from "./codes.ts";
import * as messages from "./remote-provisioning-messages.ts";

const PROBE = Object.freeze({ timeoutMs: 5000, retryIntervalMs: 1500 });

type ScanState = Omit<FieldsOf<typeof messages.RemoteProvisioningScanStatus>, "status">;

export interface ExtendedScanOptions extends RequestOptions {
  /** The AD types that are wanted. */
  readonly adTypes: readonly number[];
  /** The server itself unless given. */
  readonly uuid?: Uint8Array;
  /** How long the server may listen to the device, 1 to 21; 5 unless given. */
  readonly seconds?: number;
}

export interface ExtendedScanResult {
  readonly uuid: Uint8Array;
  /** Undefined if the server did not hear the device. */
  readonly oobInformation: number | undefined;
  readonly structures: AdStructure[];
}

/** Finds, provisions and refreshes devices through other nodes (Mesh Protocol 4.4.6). */
export class RemoteProvisioningClient extends ClientModel {
  /** @internal */
  scans: readonly ClientScan[] = [];
  private links: readonly ClientLink[] = [];
  /** The addresses that a refresh is at work on. */
  private refreshing: readonly number[] = [];
  /** The devices of the open extended scans. Any other report is about a server itself. */
  private readonly sought: Uint8Array[] = [];
  private node!: MeshNode;
  private moves: AddressMoves | undefined = undefined;

  constructor() {
    super(definition);
  }

  /** The `bearer` for `node.provisioner.provision` that leads through this server. */
  through(server: number, options: Route & { openSeconds?: number } = {}): ProvisioningBearer {
    const { openSeconds: timeoutSeconds } = options;
    checkRoute(server, options);
    checkRange("openSeconds", timeoutSeconds ?? 1, 1, 60);
    return {
      bearerName: "PB-Remote",
      linkTo: (uuid) => {
        this.checkFree(server);
        return this.linkFactory(server, options, { uuid, timeoutSeconds });
      },
    };
  }

  /** Gives the unprovisioned devices around the server, once the time is up or the limit reached. */
  scan(server: number, options: RemoteScanOptions = {}): Promise<UnprovisionedDevice[]> {
    return new Promise((resolve, reject) => {
      const { seconds: timeoutSeconds = 10, limit: scannedItemsLimit = 0, uuid, signal } = options;
      const route = { netKeyIndex: options.netKeyIndex, ttl: options.ttl };
      checkRoute(server, route);
      checkRange("seconds", timeoutSeconds, 1, 255);
      checkRange("limit", options.limit ?? 1, 1, 255);
      if (this.scans.some((scan) => scan.server === server)) {
        throw new MeshError("busy", `Node ${formatAddress(server)} is scanning already`);
      }
      // Ends the retries of Scan Start too, as each would begin the scan again.
      const starting = new Cancellation();
      const scan: ClientScan = new ClientScan(this, server, options, (devices, error) => {
        this.scans = this.scans.filter((other) => other !== scan);
        starting.cancel();
        if (error === undefined) return resolve(devices);
        if (signal?.aborted) void this.send(server, messages.RemoteProvisioningScanStop, {}, route);
        reject(error);
      });
      this.scans = this.scans.concat(scan);
      if (signal?.aborted) return scan.cancel();
      const { RemoteProvisioningScanStart: Start, RemoteProvisioningScanStatus: Status } = messages;
      const request = { scannedItemsLimit, timeoutSeconds, uuid };
      this.ask(server, Start, request, Status, { ...route, retries: 8, signal: starting }).then(
        (state) => scan.started(state.scannedItemsLimit, timeoutSeconds),
        (error) => scan.end(error),
      );
    });
  }

  /** Gives what the server can learn of one device's advertising data, or of its own. */
  async extendedScan(server: number, options: ExtendedScanOptions): Promise<ExtendedScanResult> {
    const { adTypes, uuid: wanted, seconds = 5 } = options;
    checkRange("seconds", seconds, 1, 21);
    const timeoutSeconds = wanted && seconds;
    // Each retry begins another scan, so it waits for the one before.
    const retryIntervalMs = (timeoutSeconds ?? 0) * 1000 + 5000;
    const { sought } = this;
    if (wanted !== undefined) sought.push(wanted);
    const { uuid, oobInformation, advStructures } = await this.ask(
      server,
      messages.RemoteProvisioningExtendedScanStart,
      { adTypes, uuid: wanted, timeoutSeconds },
      messages.RemoteProvisioningExtendedScanReport,
      {
        retryIntervalMs,
        timeoutMs: 3 * retryIntervalMs + 5000,
        ...options,
        matches: (report) =>
          wanted === undefined
            ? !sought.some((other) => equalBytes(report.uuid, other))
            : equalBytes(report.uuid, wanted),
      },
    ).finally(() => wanted && sought.splice(sought.indexOf(wanted), 1));
    const structures = advStructures === undefined ? [] : parseAdvertisingData(advStructures);
    return { uuid, oobInformation, structures };
  }

  scanCapabilitiesGet(
    server: number,
    options?: RequestOptions,
  ): Promise<FieldsOf<typeof messages.RemoteProvisioningScanCapabilitiesStatus>> {
    const reply = messages.RemoteProvisioningScanCapabilitiesStatus;
    return this.ask(server, messages.RemoteProvisioningScanCapabilitiesGet, {}, reply, options);
  }

  scanGet(server: number, options?: RequestOptions): Promise<ScanState> {
    const reply = messages.RemoteProvisioningScanStatus;
    return this.ask(server, messages.RemoteProvisioningScanGet, {}, reply, options);
  }

  /** Stops the server's scan, whoever began it. */
  async scanStop(server: number, options?: RequestOptions): Promise<void> {
    const reply = messages.RemoteProvisioningScanStatus;
    await this.ask(server, messages.RemoteProvisioningScanStop, {}, reply, options);
    this.scans.find((scan) => scan.server === server)?.end();
  }

  linkGet(server: number, options?: RequestOptions): Promise<{ readonly linkState: number }> {
    const reply = messages.RemoteProvisioningLinkStatus;
    return this.ask(server, messages.RemoteProvisioningLinkGet, {}, reply, options);
  }

  /** Gives the node a new device key, which is in `node.deviceKeys` afterwards. */
  refreshDeviceKey(address: number, options: RefreshOptions = {}): Promise<RefreshedNode> {
    return this.refresh(address, REFRESH_DEVICE_KEY, options);
  }

  /** Gives the node a new device key, and makes its composition page 128 its page 0. */
  refreshComposition(address: number, options: RefreshOptions = {}): Promise<RefreshedNode> {
    return this.refresh(address, REFRESH_COMPOSITION, options);
  }

  /** Like `refreshComposition`, and moves the node: to the lowest free address unless one is given. */
  refreshAddress(
    address: number,
    options: RefreshOptions & { readonly address?: number } = {},
  ): Promise<RefreshedNode> {
    return this.refresh(address, REFRESH_ADDRESS, options);
  }

  /** @internal */
  linkTo(server: number): ClientLink | undefined {
    return this.links.find(
      (link) => !link.isClosed && (link.server === server || link.nextAddress === server),
    );
  }

  /** @internal */
  override attachToNode(node: MeshNode & { readonly provisioner?: Provisioner }): void {
    this.node = node;
    const book = node.provisioner?.book;
    this.moves = book && new AddressMoves(node, book, this.probe);
  }

  protected override onStart(): void {
    for (const move of this.moves?.list() ?? []) {
      // A stop ends the search, and the next start takes it up again.
      this.occupy([move.from, move.to], () => this.moves!.settle(move)).catch(() => {});
    }
  }

  protected override onStop(): void {
    const error = new MeshError("not-running", "The node was suspended or reset");
    for (const scan of this.scans) scan.end(error);
    for (const link of this.links) link.drop(error);
  }

  private async refresh(
    address: number,
    nppiProcedure: number,
    options: RefreshOptions & { readonly address?: number },
  ): Promise<RefreshedNode> {
    const moves = this.moves;
    checkRoute(address, options);
    this.checkFree(address);
    if (nppiProcedure === REFRESH_ADDRESS && moves === undefined) {
      throw new MeshError("invalid-argument", "refreshAddress needs the feature provisioner()");
    }
    return this.occupy([address], async () => {
      const earlier = moves?.list().find(({ from, to }) => from === address || to === address);
      if (earlier !== undefined) await moves!.confirm(earlier, address);
      const createLink = this.linkFactory(address, options, { nppiProcedure });
      const refresh = new ClientRefresh(this.node, address, nppiProcedure, options, createLink);
      return nppiProcedure === REFRESH_ADDRESS
        ? refresh.relocate(moves!, options.address)
        : refresh.replaceKey(this.probe);
    });
  }

  private async occupy<Result>(addresses: number[], work: () => Promise<Result>): Promise<Result> {
    this.refreshing = this.refreshing.concat(addresses);
    try {
      return await work();
    } finally {
      const rest = this.refreshing.slice();
      for (const address of addresses) rest.splice(rest.indexOf(address), 1);
      this.refreshing = rest;
    }
  }

  private checkFree(server: number): void {
    if (!this.host.isRunning) {
      throw new MeshError("not-running", "The node is not provisioned, or is suspended");
    }
    if (this.linkTo(server) !== undefined || this.refreshing.includes(server)) {
      throw new MeshError("busy", `Node ${formatAddress(server)} can have only one link at a time`);
    }
  }

  private linkFactory(server: number, route: Route, request: OpenRequest): LinkFactory<ClientLink> {
    const { netKeyIndex, ttl } = route;
    return (listener) => {
      const link = new ClientLink(this, server, { netKeyIndex, ttl }, request, listener);
      this.links = this.links.filter((other) => !other.isClosed).concat(link);
      return link;
    };
  }

  private readonly probe = (address: number, netKeyIndex: number): Promise<number | undefined> =>
    this.linkGet(address, { ...PROBE, netKeyIndex }).then(
      ({ linkState }) => linkState,
      (error: MeshError) => {
        if (error.code !== "timeout") throw error;
        return undefined;
      },
    );

  /** Gives the reply less its status, which must be Success. */
  private async ask<Request, Reply extends object>(
    server: number,
    message: Message<Request>,
    fields: NoInfer<Request>,
    reply: Message<Reply>,
    options?: RequestExpectation<NoInfer<Reply>>,
  ): Promise<Omit<Reply, "status">> {
    checkRoute(server, {});
    const answer: Reply & { status?: number } = await this.request(
      server,
      message,
      fields,
      reply,
      options,
    );
    const { status = RemoteStatus.Success, ...values } = answer;
    if (status !== RemoteStatus.Success) throw new RemoteProvisioningError(server, status);
    return values;
  }
}

function checkRoute(server: number, { ttl = 0, netKeyIndex = 0 }: Route): void {
  checkRange("The server's address", server, 1, 0x7fff);
  checkRange("ttl", ttl, 0, 127);
  checkRange("netKeyIndex", netKeyIndex, 0, 0xfff);
}

const definition = defineModel<RemoteProvisioningClient>({
  id: 0x0005,
  deviceKey: "client",
  handlers: [
    expects(messages.RemoteProvisioningScanCapabilitiesStatus),
    expects(messages.RemoteProvisioningScanStatus),
    expects(messages.RemoteProvisioningExtendedScanReport),
    on(messages.RemoteProvisioningScanReport, (client, device, { source }) =>
      client.scans.find((scan) => scan.server === source)?.take(device),
    ),
    on(messages.RemoteProvisioningLinkStatus, (client, fields, context) => {
      client.settle(messages.RemoteProvisioningLinkStatus, fields, context);
      client.linkTo(context.source)?.takeStatus(fields);
    }),
    on(messages.RemoteProvisioningLinkReport, (client, fields, { source }) =>
      client.linkTo(source)?.takeReport(fields),
    ),
    on(messages.RemoteProvisioningPduOutboundReport, (client, fields, { source }) =>
      client.linkTo(source)?.takeOutboundReport(fields.outboundPduNumber),
    ),
    on(messages.RemoteProvisioningPduReport, (client, fields, { source }) =>
      client.linkTo(source)?.takePdu(fields.inboundPduNumber, fields.provisioningPdu),
    ),
  ],
});
