// Raw bytes to a real server or from a real client. Payloads are hex, with spaces between fields.

import assert from "node:assert/strict";
import { LOCAL_DEVICE_KEY, REMOTE_DEVICE_KEY } from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { addNode, deviceKeyOf, fromHex, toHex } from "./network.ts";

export const CLIENT = 1;
export const SERVER = 0x1201;
const compact = (hex) => hex.replaceAll(" ", "");

/** Two nodes, each with `addNode`'s options. The first has the second's device key. */
export function pair({ client: clientOptions, server: serverOptions } = {}) {
  const air = new Air({ seed: 1, collisions: false });
  const client = addNode(air, CLIENT, clientOptions);
  const server = addNode(air, SERVER, serverOptions);
  client.node.deviceKeys.add(SERVER, deviceKeyOf(SERVER));
  const take = (device) => device.inbox.splice(0).map(({ payload }) => toHex(payload));

  /** Gives all replies, in hex. */
  async function exchange(request, appKeyIndex = REMOTE_DEVICE_KEY) {
    take(client);
    await air.until(client.node.send(SERVER, fromHex(request), { appKeyIndex }));
    await air.run({ seconds: 4 });
    return take(client);
  }

  /** Each step is a request, its reply or undefined for none, and perhaps an AppKey index. */
  async function play(...steps) {
    for (const [request, reply, appKeyIndex] of steps) {
      const expected = reply === undefined ? [] : [compact(reply)];
      assert.deepEqual(await exchange(request, appKeyIndex), expected, `The reply to ${request}`);
    }
  }

  /** Checks what a client's call has sent to a node without the server, and answers in its place. */
  async function serve(request, ...replies) {
    await air.until(() => server.inbox.length > 0);
    assert.deepEqual(take(server), [compact(request)]);
    for (const reply of replies) {
      await air.until(server.node.send(CLIENT, fromHex(reply), { appKeyIndex: LOCAL_DEVICE_KEY }));
    }
  }

  return { air, client, server, exchange, play, serve };
}
