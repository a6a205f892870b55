import { formatAddress } from "../../core/address.ts";
import { MeshError } from "../../core/support/errors.ts";

/** Mesh Protocol table 4.310 */
export const RemoteStatus = Object.freeze({
  Success: 0,
  ScanningCannotStart: 1,
  InvalidState: 2,
  LimitedResources: 3,
  LinkCannotOpen: 4,
  LinkOpenFailed: 5,
  LinkClosedByDevice: 6,
  LinkClosedByServer: 7,
  LinkClosedByClient: 8,
  LinkClosedAsCannotReceivePdu: 9,
  LinkClosedAsCannotSendPdu: 10,
  LinkClosedAsCannotDeliverPduReport: 11,
} as const);

/** Table 4.48 */
export const SCAN_IDLE = 0;
export const SCAN_MULTIPLE = 1;
export const SCAN_SINGLE = 2;

/** Table 4.51 */
export const LINK_IDLE = 0;
export const LINK_OPENING = 1;
export const LINK_ACTIVE = 2;
export const LINK_SENDING = 3;
export const LINK_CLOSING = 4;

/** 5.2.3.3.1 */
export const DEFAULT_OPEN_SECONDS = 10;

type StatusName = keyof typeof RemoteStatus;

/** A Remote Provisioning Server has refused a request or closed a link. The `code` is "refused". */
export class RemoteProvisioningError extends MeshError {
  /** Undefined for a reserved code. */
  readonly statusName: StatusName | undefined;

  /** @internal */
  constructor(
    /** The server. */
    readonly address: number,
    readonly status: number,
  ) {
    const name = Object.keys(RemoteStatus)[status] as StatusName | undefined;
    const server = `The Remote Provisioning Server ${formatAddress(address)}`;
    super("refused", `${server} reported ${name ?? `status ${status}`}`);
    this.statusName = name;
  }

  override get name(): string {
    return "RemoteProvisioningError";
  }
}
