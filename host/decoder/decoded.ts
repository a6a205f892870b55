/** Octets are Uint8Arrays here; whoever prints them turns them into hex. */
export type Fields = Readonly<Record<string, unknown>>;

/** What the decoder says of one message. The names are those of `xs-mesh decode --json`. */
export interface Decoded {
  /** In a capture: the number, from 1, of the packet that completed the message, and its time. */
  readonly frame?: number;
  readonly time?: number;
  /** "network" is a PDU that did not get past that layer; "segments" an unfinished message. */
  readonly kind:
    "access" | "control" | "beacon" | "provisioning" | "solicitation" | "network" | "segments";
  readonly src?: number;
  readonly dst?: number;
  /** Of a segmented message, that of its first segment. */
  readonly seq?: number;
  readonly ttl?: number;
  readonly ivIndex?: number;
  /** Absent for those of managed flooding. */
  readonly credentials?: "friendship";
  readonly segments?: number;
  readonly key?: "application" | "device";
  readonly label?: Uint8Array;
  readonly linkId?: Uint8Array;
  readonly transaction?: number;
  readonly opcode?: number;
  readonly accessPayload?: Uint8Array;
  /** A key in `accessPayload` was overwritten with zeros. */
  readonly keysHidden?: true;
  readonly name: string;
  readonly fields: Fields;
  /** Why the message did not decrypt, or which rule it breaks. */
  readonly problem?: string;
}

export function hex(octets: Uint8Array): string {
  return Buffer.from(octets).toString("hex");
}

export function hexNumber(value: number, digits: number): string {
  return `0x${value.toString(16).padStart(digits, "0")}`;
}
