/** All that the provisioning protocol knows of a bearer (Mesh Protocol 5.2). */

import type { MeshError } from "../support/errors.ts";

/** Table 5.16 */
export const CLOSE_SUCCESS = 0;
export const CLOSE_TIMEOUT = 1;
export const CLOSE_FAIL = 2;

/** Neither method calls the listener before it returns. */
export interface ProvisioningLink {
  /** Delivers whole Provisioning PDUs in order, or else closes the link. */
  send(pdu: Uint8Array): void;
  /** Gives up what is undelivered. Once the link is closing, both methods do nothing. */
  close(reason: number): void;
}

export interface LinkListener {
  opened(): void;
  received(pdu: Uint8Array): void;
  /** Only on PB-ADV: the peer has the oldest PDU that was undelivered. */
  delivered?(): void;
  /**
   * The last call, whichever side closed the link, and also if it never opened. A bearer that knows
   * more than the reason gives the `cause`.
   */
  closed(reason: number, cause?: MeshError): void;
}

/** Makes a link, and does not call the listener before it returns. */
export type LinkFactory<Link extends ProvisioningLink = ProvisioningLink> = (
  listener: LinkListener,
) => Link;

/** A link that a provisioner opens. */
export interface OutgoingLink extends ProvisioningLink {
  /** Ends the link at once, and calls the listener's `closed` before it returns. */
  drop(): void;
}

/** A way to reach a device other than PB-ADV. */
export interface ProvisioningBearer {
  readonly bearerName: string;
  /**
   * Throws if there can be no link.
   * @internal
   */
  linkTo(uuid: Uint8Array): LinkFactory<OutgoingLink>;
}
