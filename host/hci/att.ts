/** The numbers of the Attribute Protocol and of GATT (Bluetooth Core, Vol 3, Parts F and G). */

import type { GattService } from "xs-mesh/porting";

export const CHANNEL = 4;
export const DEFAULT_MTU = 23;
/** Holds the longest value of a mesh service. */
export const OWN_MTU = 69;
export const LAST_HANDLE = 0xffff;

/** The opcode of a response is that of its request, plus 1. */
export const ERROR_RESPONSE = 0x01;
export const EXCHANGE_MTU = 0x02;
export const FIND_INFORMATION = 0x04;
export const FIND_BY_TYPE_VALUE = 0x06;
export const READ_BY_TYPE = 0x08;
export const READ = 0x0a;
export const READ_BLOB = 0x0c;
export const READ_BY_GROUP_TYPE = 0x10;
export const WRITE = 0x12;
export const NOTIFICATION = 0x1b;
export const INDICATION = 0x1d;
export const CONFIRMATION = 0x1e;
export const LAST_SERVER_OPCODE = 0x23;
export const COMMAND_FLAG = 0x40;
export const WRITE_COMMAND = 0x52;

export const INVALID_HANDLE = 0x01;
export const READ_NOT_PERMITTED = 0x02;
export const WRITE_NOT_PERMITTED = 0x03;
export const INVALID_PDU = 0x04;
export const REQUEST_NOT_SUPPORTED = 0x06;
export const INVALID_OFFSET = 0x07;
export const ATTRIBUTE_NOT_FOUND = 0x0a;
export const INVALID_VALUE_LENGTH = 0x0d;
export const UNSUPPORTED_GROUP_TYPE = 0x10;

export const PRIMARY_SERVICE = 0x2800;
export const SECONDARY_SERVICE = 0x2801;
export const CHARACTERISTIC = 0x2803;
export const CLIENT_CONFIGURATION = 0x2902;
/** The bits of a Client Characteristic Configuration. */
export const NOTIFY = 0x01;
export const INDICATE = 0x02;

/** Mesh Protocol 7.1.3, 7.2.3 */
export const MESH_CHARACTERISTICS: Readonly<
  Record<GattService, { readonly dataIn: number; readonly dataOut: number }>
> = Object.freeze({
  0x1827: { dataIn: 0x2adb, dataOut: 0x2adc },
  0x1828: { dataIn: 0x2add, dataOut: 0x2ade },
});

/** The Bluetooth Base UUID below its 32 variable bits, least significant octet first. */
const BASE_UUID = "fb349b5f8000008000100000";

/** The 16-bit value of a UUID in either form; undefined if it has none. */
export function shortUuid(uuid: Buffer): number | undefined {
  if (uuid.length === 2) return uuid.readUInt16LE();
  const isOnBase = uuid.length === 16 && uuid.toString("hex", 0, 12) === BASE_UUID;
  return isOnBase && uuid.readUInt16LE(14) === 0 ? uuid.readUInt16LE(12) : undefined;
}
