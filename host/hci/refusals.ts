/** The answers on L2CAP's other fixed channels, of which the mesh needs nothing. */

import { words } from "./codes.ts";

/** Bluetooth Core, Vol 3, Part A, 4 */
const SIGNALING_CHANNEL = 5;
const COMMAND_REJECT = 0x01;
const PARAMETER_UPDATE_REQUEST = 0x12;
const PARAMETER_UPDATE_RESPONSE = 0x13;
/** Responses, and the Flow Control Credit indication. */
const NEEDS_NO_ANSWER = Object.freeze([0x01, 0x07, 0x13, 0x15, 0x16, 0x18, 0x1a]);
const NOT_UNDERSTOOD = 0x0000;
const PARAMETERS_REJECTED = 0x0001;

/** Vol 3, Part H, 3.3 */
const SECURITY_CHANNEL = 6;
const PAIRING_FAILED = 0x05;
const LAST_SECURITY_CODE = 0x0e;
const PAIRING_NOT_SUPPORTED = 0x05;

/** Gives the answer for the same channel, if one is due. */
export function refuse(channel: number, payload: Buffer, isCentral: boolean): number[] | undefined {
  const [code, identifier] = payload;
  if (channel === SECURITY_CHANNEL) {
    const isDue = code >= 1 && code <= LAST_SECURITY_CODE && code !== PAIRING_FAILED;
    return isDue ? [PAIRING_FAILED, PAIRING_NOT_SUPPORTED] : undefined;
  }
  if (channel !== SIGNALING_CHANNEL || payload.length < 4) return undefined;
  if (identifier === 0 || NEEDS_NO_ANSWER.includes(code)) return undefined;
  return code === PARAMETER_UPDATE_REQUEST && isCentral
    ? [PARAMETER_UPDATE_RESPONSE, identifier, ...words(2, PARAMETERS_REJECTED)]
    : [COMMAND_REJECT, identifier, ...words(2, NOT_UNDERSTOOD)];
}
