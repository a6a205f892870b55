/** Mesh Protocol 4.3.8 */

import { reserved, uint } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";

const nibble = uint(4);
const transmitter = /* @__PURE__ */ Object.freeze({
  segmentIntervalStep: nibble,
  unicastRetransmissionsCount: nibble,
  unicastRetransmissionsWithoutProgressCount: nibble,
  unicastRetransmissionsIntervalStep: nibble,
  unicastRetransmissionsIntervalIncrement: nibble,
  multicastRetransmissionsCount: nibble,
  multicastRetransmissionsIntervalStep: nibble,
  reserved: reserved(4),
});
const receiver = /* @__PURE__ */ Object.freeze({
  segmentsThreshold: uint(5),
  acknowledgmentDelayIncrement: uint(3),
  discardTimeout: nibble,
  segmentIntervalStep: nibble,
  acknowledgmentRetransmissionsCount: uint(2),
  reserved: reserved(6),
});

export const SarTransmitterGet = message(0x806c, {});
export const SarTransmitterSet = message(0x806d, transmitter);
export const SarTransmitterStatus = message(0x806e, transmitter);

export const SarReceiverGet = message(0x806f, {});
export const SarReceiverSet = message(0x8070, receiver);
export const SarReceiverStatus = message(0x8071, receiver);
