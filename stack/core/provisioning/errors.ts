import { MeshError } from "../support/errors.ts";

/** The codes of the Provisioning Failed PDU (Mesh Protocol table 5.41). */
export const ProvisioningErrorCode = Object.freeze({
  InvalidPdu: 1,
  InvalidFormat: 2,
  UnexpectedPdu: 3,
  ConfirmationFailed: 4,
  OutOfResources: 5,
  DecryptionFailed: 6,
  UnexpectedError: 7,
  CannotAssignAddresses: 8,
  InvalidData: 9,
} as const);

/** One side has refused what the other sent. */
export class ProvisioningError extends MeshError {
  /** @internal */
  constructor(
    /** A `ProvisioningErrorCode`, or a reserved value that the device sent. */
    readonly errorCode: number,
    cause: string,
  ) {
    const codeName = Object.keys(ProvisioningErrorCode)[errorCode - 1] ?? `code ${errorCode}`;
    super("refused", `Provisioning failed (${codeName}): ${cause}`);
  }

  override get name(): string {
    return "ProvisioningError";
  }
}
