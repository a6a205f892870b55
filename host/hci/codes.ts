/** The part of HCI that we use (Bluetooth Core, Vol 4, Part E, chapter 7). */

export interface HciCommand {
  readonly opcode: number;
  readonly name: string;
  /** Of its parameters, in octets. */
  readonly length: number;
}

const command = (opcode: number, name: string, length: number): HciCommand =>
  Object.freeze({ opcode, name, length });

export const DISCONNECT = command(0x0406, "Disconnect", 3);
export const READ_REMOTE_VERSION = command(0x041d, "Read Remote Version Information", 2);
export const SET_EVENT_MASK = command(0x0c01, "Set Event Mask", 8);
export const RESET = command(0x0c03, "Reset", 0);
export const READ_VERSION = command(0x1001, "Read Local Version Information", 0);
export const READ_COMMANDS = command(0x1002, "Read Local Supported Commands", 0);
export const READ_FEATURES = command(0x1003, "Read Local Supported Features", 0);
export const READ_BUFFER_SIZE = command(0x1005, "Read Buffer Size", 0);
export const READ_PUBLIC_ADDRESS = command(0x1009, "Read BD_ADDR", 0);
export const LE_SET_EVENT_MASK = command(0x2001, "LE Set Event Mask", 8);
export const LE_READ_BUFFER_SIZE = command(0x2002, "LE Read Buffer Size", 0);
export const LE_READ_FEATURES = command(0x2003, "LE Read Local Supported Features", 0);
export const SET_RANDOM_ADDRESS = command(0x2005, "LE Set Random Address", 6);
export const SET_ADVERTISING_PARAMETERS = command(0x2006, "LE Set Advertising Parameters", 15);
export const SET_ADVERTISING_DATA = command(0x2008, "LE Set Advertising Data", 32);
export const SET_SCAN_RESPONSE = command(0x2009, "LE Set Scan Response Data", 32);
export const SET_ADVERTISING_ENABLE = command(0x200a, "LE Set Advertising Enable", 1);
export const SET_SCAN_PARAMETERS = command(0x200b, "LE Set Scan Parameters", 7);
export const SET_SCAN_ENABLE = command(0x200c, "LE Set Scan Enable", 2);
export const CREATE_CONNECTION = command(0x200d, "LE Create Connection", 25);
export const CANCEL_CONNECTION = command(0x200e, "LE Create Connection Cancel", 0);
export const READ_REMOTE_FEATURES = command(0x2016, "LE Read Remote Features", 2);
export const LE_RAND = command(0x2018, "LE Rand", 0);
export const REFUSE_KEY_REQUEST = command(0x201b, "LE Long Term Key Request Negative Reply", 2);

export const EVENT_DISCONNECTED = 0x05;
export const EVENT_REMOTE_VERSION = 0x0c;
export const EVENT_COMMAND_COMPLETE = 0x0e;
export const EVENT_COMMAND_STATUS = 0x0f;
export const EVENT_HARDWARE_ERROR = 0x10;
export const EVENT_COMPLETED_PACKETS = 0x13;
export const EVENT_BUFFER_OVERFLOW = 0x1a;
export const EVENT_LE_META = 0x3e;
export const LE_CONNECTION_COMPLETE = 0x01;
export const LE_ADVERTISING_REPORT = 0x02;
export const LE_REMOTE_FEATURES = 0x04;
export const LE_KEY_REQUEST = 0x05;

export const ADV_IND = 0x00;
export const ADV_SCAN_IND = 0x02;
export const ADV_NONCONN_IND = 0x03;
export const SCAN_RSP = 0x04;
export const ROLE_CENTRAL = 0x00;
export const ROLE_PERIPHERAL = 0x01;
export const ADDRESS_PUBLIC = 0x00;
export const ADDRESS_RANDOM = 0x01;
export const HCI_VERSION_5_0 = 9;
/** The unit of advertising and scan intervals. */
export const SLOT_MS = 0.625;

export const SUCCESS = 0x00;
export const UNKNOWN_COMMAND = 0x01;
export const UNKNOWN_CONNECTION = 0x02;
export const COMMAND_DISALLOWED = 0x0c;
export const UNSUPPORTED_VALUE = 0x11;
export const INVALID_PARAMETERS = 0x12;
export const REMOTE_USER_TERMINATED = 0x13;

/** Vol 1, Part F. */
const STATUS_NAMES: Readonly<Record<number, string>> = Object.freeze({
  [UNKNOWN_COMMAND]: "Unknown HCI Command",
  [UNKNOWN_CONNECTION]: "Unknown Connection Identifier",
  0x03: "Hardware Failure",
  0x07: "Memory Capacity Exceeded",
  0x09: "Connection Limit Exceeded",
  [COMMAND_DISALLOWED]: "Command Disallowed",
  [UNSUPPORTED_VALUE]: "Unsupported Feature or Parameter Value",
  [INVALID_PARAMETERS]: "Invalid HCI Command Parameters",
  0x1f: "Unspecified Error",
  0x3a: "Controller Busy",
});

export function describeStatus(status: number): string {
  const number = `status 0x${status.toString(16).padStart(2, "0")}`;
  return status in STATUS_NAMES ? `${STATUS_NAMES[status]} (${number})` : number;
}

/** 16-bit fields, least significant octet first, as HCI, L2CAP and ATT have them. */
export function words(...values: number[]): number[] {
  return values.flatMap((value) => [value & 0xff, value >> 8]);
}
