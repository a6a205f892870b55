/** The LE Advertising Report event (Bluetooth Core, Vol 4, Part E, 7.7.65.2). */

export interface AdvertisingReport {
  readonly eventType: number;
  /** The address type, then the address. */
  readonly peer: Buffer;
  readonly data: Uint8Array;
  readonly rssi: number;
}

/** Event type, address type, address and data length. */
const HEADER_SIZE = 9;

/** Gives the reports before the first that is cut short. Each lies whole behind the one before. */
export function parseAdvertisingReports(parameters: Buffer): AdvertisingReport[] {
  const reports: AdvertisingReport[] = [];
  let offset = 1;
  while (reports.length < parameters[0] && offset + HEADER_SIZE < parameters.length) {
    const start = offset + HEADER_SIZE;
    const end = start + parameters[start - 1];
    if (end >= parameters.length) break;
    // A copy, because `slice` on a Buffer would not give the stack one.
    const data = new Uint8Array(parameters.subarray(start, end));
    const peer = parameters.subarray(offset + 1, start - 1);
    reports.push({ eventType: parameters[offset], peer, data, rssi: parameters.readInt8(end) });
    offset = end + 1;
  }
  return reports;
}
