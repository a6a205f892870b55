/** The Transport Control messages of friendship (Mesh Protocol 3.6.5.1 to 3.6.5.9). */

import { isUnicast, UNASSIGNED_ADDRESS } from "../address.ts";
import { bigEndian, concatBytes, readBigEndian } from "../support/bytes.ts";

export const FRIEND_POLL = 0x01;
export const FRIEND_UPDATE = 0x02;
export const FRIEND_REQUEST = 0x03;
export const FRIEND_OFFER = 0x04;
export const FRIEND_CLEAR = 0x05;
export const FRIEND_CLEAR_CONFIRM = 0x06;
export const SUBSCRIPTION_ADD = 0x07;
export const SUBSCRIPTION_REMOVE = 0x08;
export const SUBSCRIPTION_CONFIRM = 0x09;

export const SHORTEST_RECEIVE_DELAY_MS = 10;
export const SHORTEST_POLL_TIMEOUT_MS = 1000;
export const LONGEST_POLL_TIMEOUT_MS = 0x34bbff * 100;

/** How a Low Power node weighs offers. Each factor is 1, 1.5, 2 or 2.5. */
export interface Criteria {
  readonly rssiFactor: number;
  readonly receiveWindowFactor: number;
  /** A power of two from 2 to 128. */
  readonly minimumQueueSize: number;
}

export interface FriendRequest extends Criteria {
  readonly receiveDelayMs: number;
  readonly pollTimeoutMs: number;
  readonly previousAddress: number;
  readonly elementCount: number;
  readonly lpnCounter: number;
}

export function encodeRequest(request: FriendRequest): Uint8Array {
  const criteria =
    ((2 * request.rssiFactor - 2) << 5) |
    ((2 * request.receiveWindowFactor - 2) << 3) |
    (31 - Math.clz32(request.minimumQueueSize));
  return concatBytes(
    [criteria, request.receiveDelayMs],
    bigEndian(Math.ceil(request.pollTimeoutMs / 100), 3),
    bigEndian(request.previousAddress, 2),
    [request.elementCount],
    bigEndian(request.lpnCounter, 2),
  );
}

/** Undefined for a wrong length or a prohibited value. */
export function decodeRequest(parameters: Uint8Array): FriendRequest | undefined {
  if (parameters.length !== 10) return undefined;
  const request = {
    rssiFactor: 1 + ((parameters[0] >> 5) & 3) / 2,
    receiveWindowFactor: 1 + ((parameters[0] >> 3) & 3) / 2,
    minimumQueueSize: 1 << (parameters[0] & 7),
    receiveDelayMs: parameters[1],
    pollTimeoutMs: readBigEndian(parameters, 2, 3) * 100,
    previousAddress: readBigEndian(parameters, 5, 2),
    elementCount: parameters[7],
    lpnCounter: readBigEndian(parameters, 8, 2),
  };
  const isValid =
    request.minimumQueueSize > 1 &&
    request.receiveDelayMs >= SHORTEST_RECEIVE_DELAY_MS &&
    request.pollTimeoutMs >= SHORTEST_POLL_TIMEOUT_MS &&
    request.pollTimeoutMs <= LONGEST_POLL_TIMEOUT_MS &&
    (request.previousAddress === UNASSIGNED_ADDRESS || isUnicast(request.previousAddress)) &&
    request.elementCount > 0;
  return isValid ? request : undefined;
}

export interface FriendOffer {
  readonly receiveWindowMs: number;
  readonly queueSize: number;
  readonly subscriptionListSize: number;
  /** 127 if the friend could not measure it. */
  readonly rssi: number;
  readonly friendCounter: number;
}

export function encodeOffer(offer: FriendOffer): Uint8Array {
  return concatBytes(
    [offer.receiveWindowMs, offer.queueSize, offer.subscriptionListSize, offer.rssi],
    bigEndian(offer.friendCounter, 2),
  );
}

export function decodeOffer(parameters: Uint8Array): FriendOffer | undefined {
  if (parameters.length !== 6 || parameters[0] === 0) return undefined;
  return {
    receiveWindowMs: parameters[0],
    queueSize: parameters[1],
    subscriptionListSize: parameters[2],
    rssi: (parameters[3] << 24) >> 24,
    friendCounter: readBigEndian(parameters, 4, 2),
  };
}

/** The Local Delay of 3.6.6.3.1, in milliseconds. The lower, the better the offer. */
export function localDelay(criteria: Criteria, receiveWindowMs: number, rssi: number): number {
  return criteria.receiveWindowFactor * receiveWindowMs - criteria.rssiFactor * rssi;
}

/** The parameters of Friend Clear and of its confirmation. */
export function encodeClear(lpnAddress: number, lpnCounter: number): Uint8Array {
  return concatBytes(bigEndian(lpnAddress, 2), bigEndian(lpnCounter, 2));
}
