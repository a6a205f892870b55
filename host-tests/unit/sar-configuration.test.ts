// The payloads follow Mesh Protocol tables 4.269 to 4.274.

import assert from "node:assert/strict";
import { SarConfigurationClient, SarConfigurationServer } from "xs-mesh";
import { pair, SERVER } from "../support/raw-exchange.ts";

const TRANSMITTER = {
  segmentIntervalStep: 1,
  unicastRetransmissionsCount: 2,
  unicastRetransmissionsWithoutProgressCount: 3,
  unicastRetransmissionsIntervalStep: 4,
  unicastRetransmissionsIntervalIncrement: 5,
  multicastRetransmissionsCount: 6,
  multicastRetransmissionsIntervalStep: 15,
};
const RECEIVER = {
  segmentsThreshold: 17,
  acknowledgmentDelayIncrement: 5,
  discardTimeout: 9,
  segmentIntervalStep: 12,
  acknowledgmentRetransmissionsCount: 2,
};
const withServer = () =>
  pair({ server: { models: () => ({ sar: new SarConfigurationServer() }) } });

describe("SAR Configuration Server", () => {
  it("reports the specification's defaults", async () => {
    await withServer().play(["806c", "806e 25 72 21 09"], ["806f", "8071 23 51 00"]);
  });

  it("sets the node's states, ignores the reserved bits, and keeps them through a restart", async () => {
    const { server, play } = withServer();
    await play(["806d 21 43 65 ff", "806e 21 43 65 0f"], ["8070 b1 c9 fe", "8071 b1 c9 02"]);
    server.restart();
    assert.deepEqual(server.node.sar.transmitter, TRANSMITTER);
    assert.deepEqual(server.node.sar.receiver, RECEIVER);
  });

  it("reports the old state if the new one cannot be stored", async () => {
    const { server, play } = withServer();
    server.flash.failing = (name) => name === "sar.rx";
    await play(["8070 b1 c9 02", "8071 23 51 00"]);
  });

  it("ignores a wrong length and an app key", async () => {
    await withServer().play(
      ["806d 21 43 65"],
      ["8070 b1 c9 02 00"],
      ["806c 00"],
      ["806c", undefined, 0],
    );
  });

  it("belongs on the primary element, as does the client", () => {
    for (const Kind of [SarConfigurationServer, SarConfigurationClient]) {
      assert.throws(() => pair({ server: { elements: [[], [new Kind()]] } }), /primary element/);
    }
  });
});

describe("SAR Configuration Client", () => {
  for (const [method, values, request, reply, result] of [
    ["transmitterGet", [], "806c", "806e 21 43 65 0f", TRANSMITTER],
    ["transmitterSet", [TRANSMITTER], "806d 21 43 65 0f", "806e 21 43 65 0f", TRANSMITTER],
    ["receiverGet", [], "806f", "8071 b1 c9 02", RECEIVER],
    ["receiverSet", [RECEIVER], "8070 b1 c9 02", "8071 b1 c9 02", RECEIVER],
  ]) {
    it(`${method} sends and reads the specification's bytes`, async () => {
      const { air, client, serve } = pair({
        client: { models: () => ({ sar: new SarConfigurationClient() }) },
      });
      const call = client.sar[method](SERVER, ...values);
      await serve(request, reply);
      assert.deepEqual(await air.until(call), result);
    });
  }
});
