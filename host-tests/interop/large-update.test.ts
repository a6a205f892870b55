import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { Air } from "../../host/simulator/index.ts";
import { toHex } from "../support/network.ts";
import { createSigner } from "../support/signing.ts";
import { addLight, addUpdater, GROUP, imageOf, packLight, versionOf } from "../support/updates.ts";
import { BUILD } from "../xs/build-host.ts";
import { loadOnXs } from "../xs/run-on-xs.ts";

describe("an image of 300 KB", function () {
  this.timeout(900_000);
  const { publicKey, sign } = createSigner();
  const pack = () =>
    packLight(sign, { version: 2, kind: "firmware", size: 300 * 1024, features: "" });

  it("arrives whole at 10% loss, though one target restarts and one dies", async () => {
    const air = new Air({ seed: 1, loss: 0.1 });
    const updater = addUpdater(air);
    const updates = { publicKey, firmwareSlotSize: 304 * 1024 };
    const lights = [2, 3, 4].map((address) => addLight(air, address, { features: "", updates }));
    const troubles = [() => lights[1].restart(), () => lights[2].powerOff()];
    const onProgress = (share) => share > 0.9 - 0.25 * troubles.length && troubles.shift()?.();
    const options = { targets: [2, 3, 4], group: GROUP, imageIndex: 1, onProgress };
    const results = await air.until(updater.client.update(imageOf(pack()), options), { hours: 2 });
    assert.deepEqual(
      results.map(({ outcome }) => outcome),
      ["applied", "applied", "timeout"],
    );
    assert.deepEqual(lights.slice(0, 2).map(versionOf), [2, 2]);
    // The chunks alone are 27,300.
    assert.ok(updater.node.counters.sent < 29_500, `${updater.node.counters.sent} PDUs`);
  });

  it("leaves the heap of XS flat while it is received and verified", async () => {
    const onXs = await loadOnXs("large-update");
    fs.writeFileSync(path.join(BUILD, "large-update.image"), pack());
    const { version, heap } = await onXs({ publicKey: toHex(publicKey) });
    const spread = Math.max(...heap) - Math.min(...heap);
    const quarter = heap.length >> 2;
    const mean = (part) => Math.round(part.reduce((sum, size) => sum + size) / part.length);
    const growth = mean(heap.slice(-quarter)) - mean(heap.slice(0, quarter));
    assert.equal(version, 2);
    // The spread is the messages and procedures that are under way on both nodes.
    assert.ok(spread < 32_768 && growth < 2048, `Spread ${spread}, growth ${growth}`);
  });
});
