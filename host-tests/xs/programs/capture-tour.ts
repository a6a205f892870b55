import light from "../../../firmware/apps/light.ts";
import relay from "../../../firmware/apps/relay.ts";
import { encodePcap } from "../../../host/simulator/index.ts";
import { runTour } from "../../../host/simulator/tour.ts";
import { toHex } from "./hex.ts";

/** Gives the pcap file in hex. On Node the apps are their sources, and on XS their bundles. */
export async function captureTour(seed: number, crypto): Promise<string> {
  const packets = [];
  await runTour({ light, relay, seed, crypto, onPacket: (packet) => packets.push(packet) });
  return toHex(encodePcap(packets));
}
