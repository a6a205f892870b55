import assert from "node:assert/strict";
import { BUILD_TIMEOUT_MS, loadOnXs } from "./run-on-xs.ts";
import { readVectors } from "./sample-cases.ts";

describe("nodes on XS with the C back end", () => {
  const vectors = {
    messages: readVectors("messages"),
    beacons: readVectors("beacons"),
    provisioning: readVectors("provisioning"),
    pbAdv: readVectors("pb-adv"),
  };
  let onXs;
  before(async function () {
    this.timeout(BUILD_TIMEOUT_MS);
    onXs = await loadOnXs("samples");
  });

  it("send and receive the sample messages and beacons byte for byte", async () => {
    const checked = await onXs({ runner: "messages", vectors });
    assert.deepEqual(checked, [6, 16, 17, 18, 19, 20, 21, 22, 23, 24]);
  });

  it("provision and are provisioned with the sample packets", async () => {
    assert.equal(await onXs({ runner: "provisioning", vectors }), 19);
  });

  it("fail the check when a sample is altered", async () => {
    const messages = vectors.messages.map((sample) => ({ ...sample, ttl: "7e" }));
    const run = onXs({ runner: "messages", vectors: { ...vectors, messages } });
    await assert.rejects(run, /Message 6, sent/);
  });
});
