// The network that the light is in, and the layout of the traffic that it hears.

export const ADDRESS = 0x1000;
export const IV_INDEX = 0x12345678;
export const netKey = () => new Uint8Array(16).fill(0xa1);
export const appKey = () => new Uint8Array(16).fill(0xb2);
/** The last of the groups that fill the light's subscription list. */
export const GROUP = 0xc100;

/** The light's default capacities, which the traffic fills. */
export const REPLAY_ENTRIES = 32;
export const SUBSCRIPTIONS = 8;

/** Enough rounds to fill the caches, and then enough to include several garbage collections. */
export const WARM_UP_ROUNDS = 400;
export const MEASURED_ROUNDS = 1000;

/** Each round has these reports, each a length octet and room for 31 octets of data. */
export const REPORTS = ["toRelay", "relayed", "foreign", "onOff", "groupOnOff"] as const;
export const REPORT_SIZE = 32;

export function reportOffset(round: number, report: (typeof REPORTS)[number]): number {
  return (round * REPORTS.length + REPORTS.indexOf(report)) * REPORT_SIZE;
}

/** Something that a Low Power node or the proxy client does, and how the light must answer. */
export interface Step {
  /** A report to hear. */
  readonly hear?: number[];
  /** A value that the client writes. */
  readonly write?: number[];
  /** A report that the light must advertise. */
  readonly answer?: number[];
  /** How many values the client must get. */
  readonly notifications?: number;
}
