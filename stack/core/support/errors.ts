export type MeshErrorCode =
  /** The caller's value is out of range, or the call makes no sense. */
  | "invalid-argument"
  /** The node is not provisioned, or is suspended. */
  | "not-running"
  /** A key is missing, or not bound to the model. */
  | "no-key"
  /** A queue is full. */
  | "busy"
  | "sequence-exhausted"
  | "radio"
  | "storage"
  | "timeout"
  | "cancelled"
  /** The peer said no. */
  | "refused";

export class MeshError extends Error {
  constructor(
    readonly code: MeshErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }

  // A getter, because assigning to `name` throws once preloading has frozen Error.prototype.
  override get name(): string {
    return "MeshError";
  }
}

/** Called once: with nothing after success, or with the reason for the failure. */
export type Completion = (error?: MeshError) => void;

export function checkRange(name: string, value: number, minimum: number, maximum: number): void {
  if (!Number.isInteger(value) || value < minimum || value > maximum) {
    throw new MeshError(
      "invalid-argument",
      `${name} must be an integer from ${minimum} to ${maximum}, not ${String(value)}`,
    );
  }
}

/** The message never shows the value, which may be a key. */
export function checkLength(name: string, value: Uint8Array, length: number): void {
  if (!(value instanceof Uint8Array) || value.length !== length) {
    throw new MeshError("invalid-argument", `${name} must be a Uint8Array of ${length} octets`);
  }
}
