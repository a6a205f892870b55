import { runFriendshipScenario } from "../../support/friendship.ts";
import { toHex } from "../../support/network.ts";
import { backEnds } from "./back-ends.ts";

export default async function ({ seed }) {
  const packets = [];
  const onPacket = ({ timeUs, data }) => packets.push(`${timeUs} ${toHex(data)}`);
  return { ...(await runFriendshipScenario({ seed, crypto: backEnds.C, onPacket })), packets };
}
