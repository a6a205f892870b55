import { CLOSE_FAIL, type LinkListener, type ProvisioningLink } from "../provisioning/link.ts";
import {
  type ConnectionHandler,
  MESSAGE_PROVISIONING,
  type ProxyConnection,
} from "./proxy-connection.ts";

/** The protocol sends three PDUs in a row at most. */
export const PROVISIONING_QUEUE_SIZE = 4;
/** How long a link may take to open, as for PB-ADV. */
export const OPEN_TIMEOUT_MS = 60_000;

/** One PB-GATT link, at either end (Mesh Protocol 5.2.2). It closes with its connection. */
export class PbGattLink implements ProvisioningLink, ConnectionHandler {
  /** PB-GATT carries no reason, so only that of this side is known. */
  protected reason: number | undefined = undefined;
  private isClosed = false;

  constructor(
    protected readonly listener: LinkListener,
    protected connection?: ProxyConnection,
  ) {}

  send(pdu: Uint8Array): void {
    if (this.connection?.send(MESSAGE_PROVISIONING, pdu) === false) this.close(CLOSE_FAIL);
  }

  close(reason: number): void {
    this.reason ??= reason;
    this.connection?.close();
  }

  received(_type: number, pdu: Uint8Array): void {
    this.listener.received(pdu);
  }

  closed(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.listener.closed(this.reason ?? CLOSE_FAIL);
  }
}
