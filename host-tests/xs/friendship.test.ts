import assert from "node:assert/strict";
import { runFriendshipScenario } from "../support/friendship.ts";
import { toHex } from "../support/network.ts";
import { BUILD_TIMEOUT_MS, loadOnXs } from "./run-on-xs.ts";

describe("friendship on XS with the C back end", function () {
  this.timeout(BUILD_TIMEOUT_MS);

  it("survives loss and a friend's power cut, with the same packets as on Node", async () => {
    const packets = [];
    const onPacket = ({ timeUs, data }) => packets.push(`${timeUs} ${toHex(data)}`);
    await runFriendshipScenario({ seed: 3, onPacket });
    const onXs = await loadOnXs("friendship");
    const expected = { friends: [2, 3], states: [true, false], length: 60, packets };
    assert.deepEqual(await onXs({ seed: 3 }), expected);
  });
});
