// Sends whole firmware to a light, and weighs the machine's heap every 10 simulated seconds. The
// heap holds both nodes and the simulator. The image and the slots are there before it is weighed.

import { UpdatePhase } from "xs-mesh";
import { Air } from "../../../host/simulator/index.ts";
import { fromHex } from "../../support/network.ts";
import { addLight, addUpdater, imageOf, modelOf, versionOf } from "../../support/updates.ts";
import { backEnds } from "./back-ends.ts";

const weigh = () => native("host_slot_bytes")() + native("host_chunk_bytes")();

export default async ({ publicKey }) => {
  const image = imageOf(new Uint8Array(native("host_read_file")("../large-update.image")));
  const air = new Air({ seed: 1, collisions: false });
  const updater = addUpdater(air, 1, { crypto: backEnds.C });
  updater.inbox.push = () => 0;
  updater.node.setNetworkTransmit({ count: 0, intervalSteps: 0 });
  const updates = { publicKey: fromHex(publicKey), firmwareSlotSize: 304 * 1024 };
  const light = addLight(air, 2, { crypto: backEnds.C, features: "", updates });
  const server = modelOf(light, 0x1402);
  const heap = new Uint32Array(1000);
  let count = 0;

  const updating = updater.client.update(image, { targets: [2], imageIndex: 1, apply: false });
  for (let step = 1; server.phase < UpdatePhase.Verifying && count < heap.length; step++) {
    // Quicker than `air.run`, which waits for promise jobs after every event.
    air.advanceTo(air.nowUs + 50_000);
    for (let turn = 0; turn < 6; turn++) await undefined;
    if (step % 200 === 0) heap[count++] = weigh();
  }
  while (server.phase === UpdatePhase.Verifying) {
    heap[count++] = weigh();
    await air.run({ ms: 100 });
  }
  await air.until(updating);
  await air.until(updater.client.apply(image, { targets: [2], imageIndex: 1 }));
  return { version: versionOf(light), heap: Array.from(heap.subarray(0, count)) };
};
