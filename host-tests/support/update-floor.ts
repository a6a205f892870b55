// Twenty of the shipped light, all relays and proxies, in three rooms one behind the other: each room hears only the
// next, so the last is three hops from the node that updates them.

import light from "../../firmware/apps/light.ts";
import { Air } from "../../host/simulator/index.ts";
import { Forger } from "./forger.ts";
import { createSigner } from "./signing.ts";
import { addLight, addUpdater, GROUP, imageOf, packLight } from "./updates.ts";

const LIKE_THE_LIGHT = {
  features: "mesh.relay(), mesh.friend(), mesh.gattProxy(), mesh.pbGatt()",
  server:
    "new mesh.LightLightnessServer({ onChange: (lightness) => show(lightness > 0) }), new mesh.SceneServer()",
};

export async function updateFloor({ seed }) {
  const { publicKey, sign } = createSigner();
  const air = new Air({ seed, loss: 0.1, range: 30 });
  const updater = addUpdater(air, 1, { position: { x: 0, y: 0 } });
  const lights = Array.from({ length: 20 }, (_, index) => {
    const position = { x: 25 * (1 + (index % 3)), y: 2 * Math.floor(index / 3) - 6 };
    return addLight(air, 0x10 + index, { app: light, position, updates: { publicKey } });
  });
  const busiest = watchSendingRate(air);
  const image = imageOf(packLight(sign, { version: 2, size: 4096, ...LIKE_THE_LIGHT }));
  const options = { targets: lights.map(({ address }) => address), group: GROUP };
  const results = await air.until(updater.client.update(image, options), { minutes: 10 });
  return { air, updater, lights, results, seconds: air.now / 1000, ...busiest() };
}

/**
 * Listens to the air, and gives a function that tells the most Lower Transport PDUs that any one
 * source began in 10 s, and how many the node with address 1 sent in all.
 */
export function watchSendingRate(air) {
  const firstHeard = new Map();
  const listener = new Forger({
    listen: (hear) =>
      air.listen((packet) => {
        hear(packet);
        // The forger's list would grow, and be searched, for the whole run.
        const pdu = listener.heard.pop();
        if (pdu === undefined) return;
        if (!firstHeard.has(pdu.source)) firstHeard.set(pdu.source, new Map());
        const bySeq = firstHeard.get(pdu.source);
        if (!bySeq.has(pdu.seq)) bySeq.set(pdu.seq, packet.timeUs);
      }),
  });
  return () => {
    let mostIn10Seconds = 0;
    for (const bySeq of firstHeard.values()) {
      const times = [...bySeq.values()];
      for (let last = 0, first = 0; last < times.length; last++) {
        while (times[last] - times[first] > 10e6) first++;
        mostIn10Seconds = Math.max(mostIn10Seconds, last - first + 1);
      }
    }
    return { mostIn10Seconds, pdus: firstHeard.get(1).size };
  };
}
