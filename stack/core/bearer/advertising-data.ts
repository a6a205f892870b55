/** Advertising data: a run of structures, each a length, an AD type and a payload. */

import { concatBytes } from "../support/bytes.ts";
import { checkRange } from "../support/errors.ts";

export const MAXIMUM_ADVERTISING_DATA = 31;

export const AD_SERVICE_DATA = 0x16;
export const AD_URI = 0x24;
export const AD_PB_ADV = 0x29;
export const AD_MESH_MESSAGE = 0x2a;
export const AD_MESH_BEACON = 0x2b;

/** The Mesh Proxy Solicitation Service. Its Service Data is the UUID, a type and a Network PDU. */
export const SOLICITATION_SERVICE = 0x1859;
export const SOLICITATION_PDU_OFFSET = 3;

export interface AdStructure {
  readonly type: number;
  readonly payload: Uint8Array;
}

/** Whether this Service Data has the UUID, size and type of Mesh Protocol tables 6.16 to 6.18. */
export function isSolicitation(data: Uint8Array): boolean {
  return data.length === 20 && (data[0] | (data[1] << 8)) === SOLICITATION_SERVICE && data[2] === 0;
}

export function buildAdvertisingData(...structures: AdStructure[]): Uint8Array {
  const data = concatBytes(
    ...structures.map(({ type, payload }) => concatBytes([payload.length + 1, type], payload)),
  );
  checkRange("The length of advertising data", data.length, 0, MAXIMUM_ADVERTISING_DATA);
  return data;
}

/** Gives the structures before the first whose length is zero or runs past the end. */
export function parseAdvertisingData(data: Uint8Array): AdStructure[] {
  const structures: AdStructure[] = [];
  for (let offset = 0; offset < data.length; offset += data[offset] + 1) {
    const end = offset + 1 + data[offset];
    if (data[offset] === 0 || end > data.length) break;
    structures.push({ type: data[offset + 1], payload: data.slice(offset + 2, end) });
  }
  return structures;
}
