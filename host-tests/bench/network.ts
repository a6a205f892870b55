// The network that the light is in, and the layout of the traffic that it hears.

export const ADDRESS = 0x0100;
export const GROUP = 0xc001;
export const IV_INDEX = 0x12345678;
export const netKey = () => new Uint8Array(16).fill(0xa1);
export const appKey = () => new Uint8Array(16).fill(0xb2);

/** Enough rounds to fill the caches, and then enough to include several garbage collections. */
export const WARM_UP_ROUNDS = 200;
export const MEASURED_ROUNDS = 2000;

/** Each round has these reports, each a length octet and room for 31 octets of data. */
export const REPORTS = ["toRelay", "relayed", "foreign", "onOff"] as const;
export const REPORT_SIZE = 32;

export function reportOffset(round: number, report: (typeof REPORTS)[number]): number {
  return (round * REPORTS.length + REPORTS.indexOf(report)) * REPORT_SIZE;
}
