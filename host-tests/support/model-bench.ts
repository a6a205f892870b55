// A device with models under test, and a peer that talks to it in the specification's octets.

import assert from "node:assert/strict";
import { Air } from "../../host/simulator/index.ts";
import { addNode, fromHex, toHex } from "./network.ts";

/** The device's primary element. */
export const DEVICE = 0x10;

/** A 16-bit field. */
export const le = (value) => toHex([value & 0xff, (value >> 8) & 0xff]);

/** `models` and `clients` give the models of the device and the peer by name. */
export function modelBench(models, { clients = () => ({}), ...options } = {}) {
  const air = new Air({ seed: 1, collisions: false });
  const peer = addNode(air, 1, { models: clients });
  const device = addNode(air, DEVICE, { models, ...options });
  let tid = 0;

  /** Returns as the device gets the message. "TT" stands for a new transaction identifier. */
  async function tell(hex, element = 0, from = peer) {
    const heard = device.inbox.length;
    const payload = fromHex(hex.replace("TT", () => toHex([++tid & 0xff])));
    from.node.send(DEVICE + element, payload, { appKeyIndex: 0 });
    await air.until(() => device.inbox.length > heard, { seconds: 2 });
  }

  /** Checks the reply, or with `undefined` that there is none. */
  async function ask(hex, expected, element = 0) {
    peer.inbox.length = 0;
    await tell(hex, element);
    if (expected === undefined) await air.run({ ms: 300 });
    else await air.until(() => peer.inbox.length > 0, { seconds: 2 });
    const replies = peer.inbox.map(({ payload }) => toHex(payload));
    assert.deepEqual(replies, expected === undefined ? [] : [expected.replaceAll(" ", "")], hex);
    assert.deepEqual(device.errors, []);
  }

  /** Makes the models publish to the peer. The function gives what came since its last call. */
  function publications(...publishers) {
    for (const model of publishers) model.publication.set({ destination: 1, appKeyIndex: 0 });
    peer.inbox.length = 0;
    return () =>
      peer.inbox
        .splice(0)
        .map(({ payload }) => toHex(payload))
        .sort();
  }

  const wait = (ms) => air.run({ ms });
  /** The identifiers on each element, ascending, without the foundation models. */
  const layout = () =>
    device.node.composition.elements.map(({ models }) =>
      models
        .map(({ id }) => id)
        .filter((id) => id >= 0x1000)
        .sort((first, second) => first - second),
    );
  return { air, peer, device, tell, ask, publications, wait, layout };
}

export function assertNear(actual, expected, tolerance) {
  assert.ok(
    Math.abs(actual - expected) <= tolerance,
    `${actual} is not ${expected} ± ${tolerance}`,
  );
}
