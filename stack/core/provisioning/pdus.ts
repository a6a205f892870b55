/** The formats of the Provisioning PDUs (Mesh Protocol 5.4.1). */

import { bigEndian, concatBytes, readBigEndian } from "../support/bytes.ts";

export const PDU_INVITE = 0;
export const PDU_CAPABILITIES = 1;
export const PDU_START = 2;
export const PDU_PUBLIC_KEY = 3;
export const PDU_INPUT_COMPLETE = 4;
export const PDU_CONFIRMATION = 5;
export const PDU_RANDOM = 6;
export const PDU_DATA = 7;
export const PDU_COMPLETE = 8;
export const PDU_FAILED = 9;

/** As in the Start PDU. Each is also the number of its bit in the Capabilities PDU. */
export const ALGORITHM_CMAC = 0;
export const ALGORITHM_HMAC = 1;

export const METHOD_NONE = 0;
export const METHOD_STATIC = 1;
export const METHOD_OUTPUT = 2;
export const METHOD_INPUT = 3;

/** `valueSize` is that of a confirmation or random number, which the algorithm decides. */
export function parameterLength(type: number, valueSize: number): number | undefined {
  return [1, 11, 5, 64, 0, valueSize, valueSize, 33, 0, 1][type];
}

export interface OobCapability {
  /** 0 if the method is not offered. */
  readonly size: number;
  readonly actionBits: number;
}

export interface Capabilities {
  readonly elementCount: number;
  readonly algorithmBits: number;
  readonly publicKeyOob: boolean;
  readonly staticOob: boolean;
  readonly oobRequired: boolean;
  readonly output: OobCapability;
  readonly input: OobCapability;
}

export function encodeCapabilities(capabilities: Capabilities): Uint8Array {
  const { output, input } = capabilities;
  const oobType = (capabilities.staticOob ? 1 : 0) | (capabilities.oobRequired ? 2 : 0);
  return concatBytes(
    [capabilities.elementCount],
    bigEndian(capabilities.algorithmBits, 2),
    [capabilities.publicKeyOob ? 1 : 0, oobType, output.size],
    bigEndian(output.actionBits, 2),
    [input.size],
    bigEndian(input.actionBits, 2),
  );
}

export function decodeCapabilities(parameters: Uint8Array): Capabilities {
  return {
    elementCount: parameters[0],
    algorithmBits: readBigEndian(parameters, 1, 2),
    publicKeyOob: (parameters[3] & 1) !== 0,
    staticOob: (parameters[4] & 1) !== 0,
    oobRequired: (parameters[4] & 2) !== 0,
    output: { size: parameters[5], actionBits: readBigEndian(parameters, 6, 2) },
    input: { size: parameters[8], actionBits: readBigEndian(parameters, 9, 2) },
  };
}

/** The provisioner's choice. */
export interface Start {
  readonly algorithm: number;
  /** 1 if the device's public key does not go over the air. */
  readonly publicKey: number;
  readonly method: number;
  readonly action: number;
  readonly size: number;
}

export function encodeStart({ algorithm, publicKey, method, action, size }: Start): Uint8Array {
  return Uint8Array.of(algorithm, publicKey, method, action, size);
}

export function decodeStart([algorithm, publicKey, method, action, size]: Uint8Array): Start {
  return { algorithm, publicKey, method, action, size };
}

/** What the Data PDU holds once it is decrypted (table 5.47). */
export interface NetworkData {
  readonly netKey: Uint8Array;
  readonly netKeyIndex: number;
  readonly flags: number;
  readonly ivIndex: number;
  readonly address: number;
}

export function encodeNetworkData(data: NetworkData): Uint8Array {
  return concatBytes(
    data.netKey,
    bigEndian(data.netKeyIndex, 2),
    [data.flags],
    bigEndian(data.ivIndex, 4),
    bigEndian(data.address, 2),
  );
}

/** `netKey` is a view of `plaintext`, so that wiping the one wipes the other. */
export function decodeNetworkData(plaintext: Uint8Array): NetworkData {
  return {
    netKey: plaintext.subarray(0, 16),
    netKeyIndex: readBigEndian(plaintext, 16, 2),
    flags: plaintext[18],
    ivIndex: readBigEndian(plaintext, 19, 4),
    address: readBigEndian(plaintext, 23, 2),
  };
}
