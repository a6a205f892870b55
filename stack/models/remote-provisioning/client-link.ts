import type { FieldsOf } from "../../access/codec/message.ts";
import type { Model } from "../../access/model.ts";
import { formatAddress } from "../../core/address.ts";
import { REMOTE_DEVICE_KEY, type SendOptions } from "../../core/link.ts";
import {
  CLOSE_FAIL,
  CLOSE_SUCCESS,
  CLOSE_TIMEOUT,
  type LinkListener,
  type OutgoingLink,
} from "../../core/provisioning/link.ts";
import { MeshError } from "../../core/support/errors.ts";
import type { Timer } from "../../platform.ts";
import {
  DEFAULT_OPEN_SECONDS,
  LINK_ACTIVE,
  LINK_CLOSING,
  LINK_IDLE,
  LINK_OPENING,
  RemoteProvisioningError,
  RemoteStatus,
} from "./codes.ts";
import * as messages from "./remote-provisioning-messages.ts";

/** From the end of one attempt to the next. */
const RETRY_MS = 2500;
const ANSWER_TIMEOUT_MS = 30_000;

export type Route = Pick<SendOptions, "netKeyIndex" | "ttl">;
export type OpenRequest = FieldsOf<typeof messages.RemoteProvisioningLinkOpen>;
type LinkStatus = FieldsOf<typeof messages.RemoteProvisioningLinkStatus>;

/**
 * The client's end of PB-Remote (Mesh Protocol 5.2.3, 4.4.6.2.3, 4.4.6.2.4). Each state has one
 * message, which is sent again and again until the server's answer leads to the next.
 */
export class ClientLink implements OutgoingLink {
  /** The server has reported that it closed the link as asked, so it has stored a refresh. */
  isConfirmed = false;
  /** Where the server reports from once a Node Address Refresh has moved it. */
  nextAddress: number | undefined = undefined;
  private state: "requesting" | "opening" | "open" | "closing" | "closed" = "requesting";
  private reason = CLOSE_FAIL;
  private cause: MeshError | undefined = undefined;
  private readonly queue: Uint8Array[] = [];
  private outboundCount = 0;
  private inboundCount = 0;
  private isTransmitting = false;
  private isDue = false;
  private readonly retry: Timer;
  private readonly deadline: Timer;

  constructor(
    private readonly model: Model,
    readonly server: number,
    private readonly route: Route,
    private readonly request: OpenRequest,
    private readonly listener: LinkListener,
  ) {
    const { clock } = model.host.environment;
    this.retry = clock.createTimer(() => this.transmit());
    this.deadline = clock.createTimer(() => this.expire());
    this.deadline.start(ANSWER_TIMEOUT_MS);
    this.proceed();
  }

  get isClosed(): boolean {
    return this.state === "closed";
  }

  send(pdu: Uint8Array): void {
    if (this.state === "open" && this.queue.push(pdu) === 1) this.proceed();
  }

  close(reason: number): void {
    if (this.state === "closing" || this.isClosed) return;
    this.state = "closing";
    this.reason = reason;
    this.deadline.start(ANSWER_TIMEOUT_MS);
    this.proceed();
  }

  drop(cause = this.cause): void {
    if (this.isClosed) return;
    this.state = "closed";
    this.retry.stop();
    this.deadline.stop();
    this.listener.closed(this.reason, cause);
  }

  takeStatus({ status, linkState }: LinkStatus): void {
    if (this.state === "open") return;
    if (this.state === "closing") {
      // After a refresh, Idle could also mean that the server has restarted and stored nothing.
      const needsReport = this.request.uuid === undefined && this.reason === CLOSE_SUCCESS;
      const isOver = linkState === LINK_IDLE || status !== RemoteStatus.Success;
      if (isOver && !needsReport) this.drop();
    } else if (status !== RemoteStatus.Success) {
      // A link that is closing will make room in a moment.
      if (linkState !== LINK_CLOSING) this.fail(status);
    } else if (linkState === LINK_ACTIVE) {
      this.open();
    } else if (linkState === LINK_OPENING && this.state === "requesting") {
      this.state = "opening";
      const { timeoutSeconds = DEFAULT_OPEN_SECONDS } = this.request;
      this.deadline.start(timeoutSeconds * 1000 + ANSWER_TIMEOUT_MS);
    } else if (linkState === LINK_IDLE && this.state === "opening") {
      this.fail(RemoteStatus.LinkOpenFailed);
    }
  }

  takeReport({ status, linkState }: LinkStatus): void {
    if (linkState !== LINK_IDLE) {
      const isOpening = this.state === "requesting" || this.state === "opening";
      if (isOpening && linkState === LINK_ACTIVE) this.open();
    } else if (this.state === "closing") {
      this.isConfirmed = status === RemoteStatus.LinkClosedByClient;
      this.drop();
    } else if (status !== RemoteStatus.LinkClosedByClient) {
      // Otherwise, or before the server has answered, the report may be of an earlier link.
      if (this.state !== "requesting") this.fail(status);
    }
  }

  takeOutboundReport(number: number): void {
    if (this.state !== "open" || number <= this.outboundCount) return;
    if (number === this.outboundCount + 1 && this.queue.shift() !== undefined) {
      this.outboundCount = number;
      return this.proceed();
    }
    this.cause = new MeshError("busy", `${this.peer} was still in an earlier link; try again`);
    this.close(CLOSE_FAIL);
  }

  takePdu(number: number, pdu: Uint8Array): void {
    if (this.state !== "open" || number <= this.inboundCount) return;
    if (pdu.length === 0) return void this.model.host.environment.counters.malformed++;
    this.inboundCount = number;
    this.listener.received(pdu);
  }

  private get peer(): string {
    return `The Remote Provisioning Server ${formatAddress(this.server)}`;
  }

  private open(): void {
    this.state = "open";
    this.deadline.stop();
    this.listener.opened();
  }

  private fail(status: number): void {
    const isMissing = status === RemoteStatus.LinkOpenFailed;
    if (isMissing) this.reason = CLOSE_TIMEOUT;
    this.drop(isMissing ? undefined : new RemoteProvisioningError(this.server, status));
  }

  private expire(): void {
    if (this.state === "closing") this.drop();
    else this.drop(new MeshError("timeout", `${this.peer} does not answer`));
  }

  /** The message to send has changed. */
  private proceed(): void {
    if (this.isTransmitting) this.isDue = true;
    else this.retry.start(0);
  }

  private transmit(): void {
    const payload = this.message();
    if (payload === undefined) return;
    this.isTransmitting = true;
    this.isDue = false;
    const message = {
      ...this.route,
      elementIndex: this.model.elementIndex,
      destination: this.server,
      appKeyIndex: REMOTE_DEVICE_KEY,
      segmented: this.state === "open",
      expectsReply: true,
      payload,
    };
    this.model.host.link.send(message, (error) => {
      this.isTransmitting = false;
      if (this.isClosed) return;
      if (error?.code === "no-key") return this.drop(error);
      this.retry.start(this.isDue ? 0 : RETRY_MS);
    });
  }

  private message(): Uint8Array | undefined {
    switch (this.state) {
      case "requesting":
        return messages.RemoteProvisioningLinkOpen.encode(this.request);
      case "opening":
        return messages.RemoteProvisioningLinkGet.encode({});
      case "open":
        if (this.queue.length === 0) return undefined;
        return messages.RemoteProvisioningPduSend.encode({
          outboundPduNumber: this.outboundCount + 1,
          provisioningPdu: this.queue[0],
        });
      default:
        return messages.RemoteProvisioningLinkClose.encode({
          reason: this.reason === CLOSE_SUCCESS ? CLOSE_SUCCESS : CLOSE_FAIL,
        });
    }
  }
}
