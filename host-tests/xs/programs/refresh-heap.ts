// Gives how far the heap grows as a Key Refresh begins, in a database of that many silent nodes.

import { Cancellation, refreshKeys } from "xs-mesh";
import { managedNetwork } from "../../support/managed-network.ts";

const weigh = () => native("host_slot_bytes")() + native("host_chunk_bytes")();

export default async ({ nodes }) => {
  const { air, hub, run } = await managedNetwork();
  for (let address = 2; address < 2 + nodes; address++) {
    const uuid = new Uint8Array(16).fill(address);
    hub.database.addNode({ uuid, address, elementCount: 1, netKeyIndex: 0, deviceKey: uuid });
  }
  const before = weigh();
  const signal = new Cancellation();
  const ending = refreshKeys(hub.database, { signal }).catch(({ code }) => code);
  await air.run({ seconds: 1 });
  const growth = weigh() - before;
  signal.cancel();
  return { growth, ending: await run(ending) };
};
