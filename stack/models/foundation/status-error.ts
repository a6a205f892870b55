import { formatAddress } from "../../core/address.ts";
import { hexDigits } from "../../core/support/bytes.ts";
import { MeshError } from "../../core/support/errors.ts";
import { Status } from "../../core/support/status.ts";

type StatusName = keyof typeof Status;

/** A node answered with a status code other than Success. The `code` is "refused". */
export class StatusError extends MeshError {
  /** Undefined for a code that `Status` does not have. */
  readonly statusName: StatusName | undefined;

  /** @internal */
  constructor(
    /** The node that answered. */
    readonly address: number,
    readonly status: number,
  ) {
    const name = (Object.keys(Status) as StatusName[]).find((name) => Status[name] === status);
    const reason = `${name ?? "an unknown status"} (0x${hexDigits(status, 2)})`;
    super("refused", `Node ${formatAddress(address)} refused the request: ${reason}`);
    this.statusName = name;
  }

  override get name(): string {
    return "StatusError";
  }
}
