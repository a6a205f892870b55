import type { FieldsOf } from "../../access/codec/message.ts";
import type { Model } from "../../access/model.ts";
import type { MessageContext } from "../../core/link.ts";
import { CLOSE_FAIL, CLOSE_TIMEOUT } from "../../core/provisioning/link.ts";
import type { DeviceFinder } from "../../core/remote-provisioning/device-finder.ts";
import { DeviceLink } from "../../core/remote-provisioning/device-link.ts";
import { NodeInterface } from "../../core/remote-provisioning/node-interface.ts";
import { equalBytes } from "../../core/support/bytes.ts";
import type { Timer } from "../../platform.ts";
import {
  DEFAULT_OPEN_SECONDS,
  LINK_ACTIVE,
  LINK_CLOSING,
  LINK_IDLE,
  LINK_OPENING,
  LINK_SENDING,
  RemoteStatus,
} from "./codes.ts";
import * as messages from "./remote-provisioning-messages.ts";
import { type Client, isSameClient, ReportQueue } from "./report-queue.ts";
import type { ServerRefresh } from "./server-refresh.ts";

/** As in 5.3.3. It runs out just before the PB-ADV link's own, so that the status is right. */
const DELIVERY_TIMEOUT_MS = 30_000;
/** Beyond the longest provisioning timer. It frees a server whose client and device are both gone. */
const SILENCE_TIMEOUT_MS = 130_000;
/** Takes the end of a refresh, which may stop the advertiser, out of the advertiser's callback. */
const REFRESH_DELAY_MS = 10;
const QUEUE_CAPACITY = 8;
/** Provisioning Public Key */
const LONGEST_PDU = 65;

type OpenRequest = FieldsOf<typeof messages.RemoteProvisioningLinkOpen>;

/** The Remote Provisioning Link state machine (Mesh Protocol 4.4.5.4, 4.4.5.5.3, 4.4.5.5.4). */
export class ServerLink {
  private state = LINK_IDLE;
  /** Undefined exactly in the Idle state. */
  private channel: DeviceLink | NodeInterface | undefined = undefined;
  private client!: Client;
  private request!: OpenRequest;
  private outboundCount = 0;
  private inboundCount = 0;
  private closeStatus = 0;
  private closeReason = 0;
  private readonly timer: Timer;
  private readonly reports: ReportQueue;

  constructor(
    private readonly model: Model,
    private readonly finder: DeviceFinder,
    private readonly refresh: ServerRefresh,
  ) {
    this.timer = model.host.environment.clock.createTimer(() => this.expire());
    this.reports = new ReportQueue(model, QUEUE_CAPACITY);
    finder.core.bearer.onProvisioningPacket.listen(({ payload }) => {
      if (this.channel instanceof DeviceLink) this.channel.receive(payload);
    });
  }

  answer(context: MessageContext, status: number, done?: () => void): void {
    const fields = { status, linkState: this.state };
    this.model.reply(context, messages.RemoteProvisioningLinkStatus, fields, { done });
  }

  open(request: OpenRequest, context: MessageContext): void {
    this.finder.core.change(() => this.answer(context, this.admit(request, context)));
  }

  /** Gives the status code. */
  private admit(request: OpenRequest, client: Client): number {
    if (this.state >= LINK_SENDING) return RemoteStatus.InvalidState;
    const { uuid, timeoutSeconds = DEFAULT_OPEN_SECONDS, nppiProcedure } = request;
    if (this.state !== LINK_IDLE) {
      const isRepeat =
        isSameClient(client, this.client) &&
        nppiProcedure === this.request.nppiProcedure &&
        (uuid === undefined || equalBytes(uuid, this.request.uuid!));
      return isRepeat ? RemoteStatus.Success : RemoteStatus.LinkCannotOpen;
    }
    const timeoutMs = timeoutSeconds * 1000;
    this.channel =
      uuid === undefined
        ? this.refresh.open(nppiProcedure!, this)
        : new DeviceLink(this.finder, uuid, timeoutMs, this);
    if (this.channel === undefined) return RemoteStatus.LinkCannotOpen;
    this.client = client;
    this.request = request;
    this.outboundCount = this.inboundCount = 0;
    this.reports.clear();
    this.state = LINK_OPENING;
    if (uuid === undefined) this.opened();
    else this.timer.start(timeoutMs);
    return RemoteStatus.Success;
  }

  close(reason: number, context: MessageContext): void {
    const channel = this.channel;
    if (channel === undefined || this.state === LINK_CLOSING) {
      return this.answer(context, RemoteStatus.Success);
    }
    if (!isSameClient(context, this.client)) return this.answer(context, RemoteStatus.InvalidState);
    this.beginClosing(RemoteStatus.LinkClosedByClient, reason);
    // The status must leave before a refresh takes away the address that it comes from.
    this.answer(context, RemoteStatus.Success, () => {
      const isWaiting = this.channel === channel && channel instanceof NodeInterface;
      if (isWaiting) this.timer.start(REFRESH_DELAY_MS);
    });
  }

  send(request: FieldsOf<typeof messages.RemoteProvisioningPduSend>, client: Client): void {
    const { outboundPduNumber, provisioningPdu: pdu } = request;
    if (pdu.length === 0 || pdu.length > LONGEST_PDU) {
      return void this.model.host.environment.counters.malformed++;
    }
    if (this.state !== LINK_ACTIVE || !isSameClient(client, this.client)) return;
    if (outboundPduNumber !== ((this.outboundCount + 1) & 0xff)) return this.reportOutbound();
    const channel = this.channel!;
    this.state = LINK_SENDING;
    this.timer.start(DELIVERY_TIMEOUT_MS);
    if (channel instanceof NodeInterface) this.delivered();
    this.finder.core.change(() => channel.send(pdu));
  }

  /** Ends the link without a word to the client or the device. */
  stop(): void {
    const channel = this.channel;
    this.becomeIdle();
    this.reports.clear();
    if (channel instanceof NodeInterface) channel.close(CLOSE_FAIL);
    else channel?.drop();
  }

  subnetDeleted(netKeyIndex: number): void {
    if (this.channel === undefined || this.client.netKeyIndex !== netKeyIndex) return;
    this.giveUp(RemoteStatus.LinkClosedByServer, CLOSE_FAIL);
  }

  opened(): void {
    this.becomeActive();
    this.reportLink(RemoteStatus.Success);
  }

  delivered(): void {
    if (this.state !== LINK_SENDING) return;
    this.outboundCount = (this.outboundCount + 1) & 0xff;
    this.becomeActive();
    this.reportOutbound();
  }

  received(provisioningPdu: Uint8Array): void {
    if (this.state !== LINK_ACTIVE && this.state !== LINK_SENDING) return;
    if (this.state === LINK_ACTIVE) this.timer.start(SILENCE_TIMEOUT_MS);
    const inboundPduNumber = (this.inboundCount = (this.inboundCount + 1) & 0xff);
    const { RemoteProvisioningPduReport: Report } = messages;
    const channel = this.channel;
    this.reports.add(this.client, Report.encode({ inboundPduNumber, provisioningPdu }), (isOk) => {
      if (isOk || this.channel !== channel) return;
      const { LinkClosedByServer, LinkClosedAsCannotDeliverPduReport } = RemoteStatus;
      const isRefresh = channel instanceof NodeInterface;
      this.giveUp(isRefresh ? LinkClosedByServer : LinkClosedAsCannotDeliverPduReport, CLOSE_FAIL);
    });
  }

  closed(reason: number): void {
    const { state, channel } = this;
    if (channel === undefined) return;
    let status: number = RemoteStatus.LinkClosedByDevice;
    if (state === LINK_OPENING) status = RemoteStatus.LinkOpenFailed;
    if (state === LINK_CLOSING) status = this.closeStatus;
    this.becomeIdle();
    // 4.3.4.14
    const hasReason =
      (status === RemoteStatus.LinkClosedByDevice || status === RemoteStatus.LinkClosedByServer) &&
      channel instanceof DeviceLink &&
      channel.hasReasons;
    this.reportLink(status, hasReason ? reason : undefined);
  }

  private expire(): void {
    if (this.state === LINK_CLOSING) return void this.finder.core.change(() => this.endRefresh());
    let status: number = RemoteStatus.LinkClosedByServer;
    if (this.state === LINK_OPENING) status = RemoteStatus.LinkOpenFailed;
    if (this.state === LINK_SENDING) status = RemoteStatus.LinkClosedAsCannotSendPdu;
    this.giveUp(status, CLOSE_TIMEOUT);
  }

  private giveUp(status: number, reason: number): void {
    if (this.state === LINK_CLOSING) return;
    this.beginClosing(status, reason);
    if (this.channel instanceof NodeInterface) this.timer.start(0);
  }

  private beginClosing(status: number, reason: number): void {
    this.state = LINK_CLOSING;
    this.closeStatus = status;
    this.closeReason = reason;
    this.timer.stop();
    this.reports.clear();
    if (this.channel instanceof DeviceLink) this.channel.close(reason);
  }

  /** A client takes Link Closed by Client as the proof that the result is stored. */
  private endRefresh(): void {
    const channel = this.channel as NodeInterface;
    this.becomeIdle();
    const isDone = channel.close(this.closeReason);
    this.reportLink(isDone === false ? RemoteStatus.LinkClosedByServer : this.closeStatus);
    if (isDone) this.refresh.announce(channel.procedure);
  }

  private becomeActive(): void {
    this.state = LINK_ACTIVE;
    this.timer.start(SILENCE_TIMEOUT_MS);
  }

  private becomeIdle(): void {
    this.state = LINK_IDLE;
    this.channel = undefined;
    this.timer.stop();
  }

  private reportLink(status: number, reason?: number): void {
    const fields = { status, linkState: this.state, reason };
    this.reports.add(this.client, messages.RemoteProvisioningLinkReport.encode(fields));
  }

  private reportOutbound(): void {
    const fields = { outboundPduNumber: this.outboundCount };
    const payload = messages.RemoteProvisioningPduOutboundReport.encode(fields);
    if (!this.reports.has(payload)) this.reports.add(this.client, payload);
  }
}
