// The models of a lamp in a process of their own. Frames pass over standard input and output.

import { randomFillSync } from "node:crypto";
import { attachToCore, GenericOnOffServer } from "xs-mesh";
import { createPortableCrypto } from "xs-mesh/porting";
import { RealTimeClock } from "../../host/runtime/real-time-clock.ts";
import { StateFolder } from "../../host/runtime/state-folder.ts";

const platform = {
  clock: new RealTimeClock(console.error),
  crypto: createPortableCrypto((length) => randomFillSync(new Uint8Array(length))),
  settings: await StateFolder.open(process.argv[2]),
  reportError: console.error,
};
const stream = {
  write: (bytes) => process.stdout.write(bytes),
  listen: (listener) => process.stdin.on("data", listener).on("end", () => process.exit()),
};
await attachToCore(platform, stream, {
  product: { companyId: 0xffff, productId: 1, version: 1 },
  elements: [[new GenericOnOffServer({ onChange: (on) => process.send({ on }) })]],
});
process.send({ attached: true });
