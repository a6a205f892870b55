/** Messages from BlueZ, laid out by hand after Mesh Protocol 4.3.2 and Mesh Model 3.2.1. */

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { COMPANY_ID, ON_OFF_CLIENT, ON_OFF_SERVER, toHex, VENDOR_MODEL } from "./application.ts";
import type { BluezNode } from "./bluez-node.ts";

export const littleEndian = (value: number): string => toHex(Uint8Array.of(value, value >> 8));

/** Model identifiers as messages carry them. */
export const SERVER = littleEndian(ON_OFF_SERVER);
export const CLIENT = littleEndian(ON_OFF_CLIENT);
export const VENDOR = littleEndian(COMPANY_ID) + littleEndian(VENDOR_MODEL);

/** Sends a message and checks the whole answer. Spaces are for the reader. */
export async function expectStatus(
  bluez: BluezNode,
  address: number,
  request: string,
  status: string,
): Promise<void> {
  const expected = status.replaceAll(" ", "");
  const opcode = expected.slice(0, expected.startsWith("8") ? 4 : 2);
  assert.equal(await bluez.configure(address, request, opcode), expected);
}

/** Waits for a node's subnet 0 to reach a Key Refresh phase, as it does at the next beacon. */
export async function awaitPhase(readPhase: () => Promise<number>, phase: number): Promise<void> {
  for (let attempt = 0; attempt < 40; attempt++) {
    if ((await readPhase()) === phase) return;
    await sleep(1000);
  }
  assert.fail(`Key Refresh did not reach phase ${phase}`);
}

/** Gives a node, perhaps BlueZ itself, AppKey 0 and binds that to the models. */
export async function addAppKey(
  bluez: BluezNode,
  address: number,
  appKey: Uint8Array,
  models: string[],
): Promise<void> {
  await expectStatus(bluez, address, `00 000000 ${toHex(appKey)}`, "8003 00 000000");
  for (const model of models) {
    const binding = `${littleEndian(address)} 0000 ${model}`;
    await expectStatus(bluez, address, `803d ${binding}`, `803e 00 ${binding}`);
  }
}

/** BlueZ needs the key twice: in its key ring to send, and in its node to receive. */
export async function useAppKey(bluez: BluezNode, address: number, appKey: Uint8Array) {
  await bluez.manage("ImportAppKey", "qqay", 0, 0, Buffer.from(appKey));
  await addAppKey(bluez, address, appKey, [SERVER, CLIENT, VENDOR]);
}

let transaction = 0;

/** Generic OnOff Set, with a new transaction identifier. */
export function onOffSet(on: boolean): string {
  return `8202${toHex(Uint8Array.of(Number(on), transaction++))}`;
}

/** A vendor message of 380 octets. */
export const longest = (seed: number): string =>
  `c1${littleEndian(COMPANY_ID)}` +
  toHex(Uint8Array.from({ length: 377 }, (_, index) => index * 7 + seed));

/** Repeats BlueZ's `send` until a simulated node has heard the payload, and gives the context. */
export async function deliver(
  send: () => Promise<void>,
  device,
  payload: string,
  attemptMs = 3000,
) {
  for (let attempt = 0; attempt < 3; attempt++) {
    await send();
    for (let waitedMs = 0; waitedMs < attemptMs; waitedMs += 50) {
      const heard = device.inbox.find((message) => toHex(message.payload) === payload);
      if (heard !== undefined) return heard.context;
      await sleep(50);
    }
  }
  assert.fail(`${device.name} did not hear ${payload.slice(0, 16)}`);
}
