// Makes the traffic on Node with the portable crypto, so that it also checks the light's work.

import { createPortableCrypto } from "xs-mesh/porting";
import { Random } from "../../host/simulator/random.ts";
import { ALL_FRIENDS } from "../../stack/core/address.ts";
import { AD_MESH_MESSAGE } from "../../stack/core/bearer/advertising-data.ts";
import { k2, k4 } from "../../stack/core/crypto/derivation.ts";
import * as friendship from "../../stack/core/friendship/control-messages.ts";
import { bigEndian, concatBytes } from "../../stack/core/support/bytes.ts";
import { AccessNonce } from "../../stack/core/transport/access-nonce.ts";
import * as layout from "./layout.ts";

const { ADDRESS, IV_INDEX, reportOffset } = layout;
const OTHER_NODE = 0x2000;
const CONTROL = 0x80;
/** These three are among the sources of the rounds, since each takes an entry of the replay list. */
const LOW_POWER_NODES = [1, 2];
const PROXY_CLIENT = 3;

const random = new Random(1, 0);
const crypto = createPortableCrypto((length) => random.bytes(length));
const appKey = crypto.importKey(layout.appKey());
const ACCESS_HEADER = 0x40 | k4(crypto, layout.appKey());

/** Gives a function that makes a report, secured with the credentials that `p` selects. */
function sealer(p: ArrayLike<number>, nonceType: 0 | 3 = 0) {
  const { nid, encryptionKey, privacyKey } = k2(crypto, layout.netKey(), p);
  const keys = [crypto.importKey(encryptionKey), crypto.importKey(privacyKey)] as const;
  return (ttl: number, seq: number, source: number, destination: number, transportPdu) => {
    const addresses = [bigEndian(source, 2), bigEndian(destination, 2)];
    const clear = concatBytes([nid, ttl], bigEndian(seq, 3), ...addresses, transportPdu);
    const pdu = new Uint8Array(29);
    const length = crypto.sealNetworkPdu(...keys, nonceType, IV_INDEX, clear, clear.length, pdu, 0);
    return [length + 2, length + 1, AD_MESH_MESSAGE, ...pdu.subarray(0, length)];
  };
}

const flooded = sealer([0]);
const longestTransportPdu = () => [ACCESS_HEADER, ...random.bytes(15)];

function setUnacknowledged(seq: number, source: number, destination: number, round: number) {
  const nonce = new AccessNonce().build(false, false, seq, source, destination, IV_INDEX);
  const payload = Uint8Array.of(0x82, 0x03, (round + 1) % 2, round);
  const sealed = crypto.ccmSeal(appKey, nonce, payload, 4);
  return flooded(5, seq, source, destination, [ACCESS_HEADER, ...sealed]);
}

/** The light hears all rounds of one report before those of the next, so each has its own SEQs. */
export function makeTraffic(sources: number): Uint8Array {
  const rounds = layout.WARM_UP_ROUNDS + layout.MEASURED_ROUNDS;
  const traffic = new Uint8Array(reportOffset(rounds, "toRelay"));
  const firstSeqs = Array.from({ length: sources }, () => 100 + random.upTo(0x7fffff));
  for (let round = 0; round < rounds; round++) {
    const source = 1 + (round % sources);
    const seq = firstSeqs[source - 1] + Math.floor(round / sources);
    const transportPdu = longestTransportPdu();
    const toRelay = flooded(5, seq, source, OTHER_NODE, transportPdu);
    const reports = {
      toRelay,
      relayed: flooded(4, seq, source, OTHER_NODE, transportPdu),
      foreign: toRelay.with(3, toRelay[3] ^ 1),
      onOff: setUnacknowledged(seq + rounds, source, ADDRESS, round),
      groupOnOff: setUnacknowledged(seq + 2 * rounds, source, layout.GROUP, round),
    };
    for (const name of layout.REPORTS) traffic.set(reports[name], reportOffset(round, name));
  }
  return traffic;
}

/** What two Low Power nodes and a proxy client do before the rounds, and the proof after them. */
export function makeGuests(): { arrival: layout.Step[]; proof: layout.Step[] } {
  const arrival: layout.Step[] = [];
  const proof: layout.Step[] = [];
  const request = friendship.encodeRequest({
    ...{ rssiFactor: 1, receiveWindowFactor: 1, minimumQueueSize: 16, receiveDelayMs: 100 },
    ...{ pollTimeoutMs: 3_600_000, previousAddress: 0, elementCount: 1, lpnCounter: 0 },
  });
  LOW_POWER_NODES.forEach((address, friendCounter) => {
    const terms = [address, ADDRESS, 0, friendCounter].map((number) => bigEndian(number, 2));
    const befriended = sealer(concatBytes([1], ...terms));
    const toFriend = (seq, ...pdu) => ({ hear: befriended(CONTROL, seq, address, ADDRESS, pdu) });
    arrival.push(
      { hear: flooded(CONTROL, 0, address, ALL_FRIENDS, [friendship.FRIEND_REQUEST, ...request]) },
      toFriend(1, friendship.FRIEND_POLL, 0),
      toFriend(2, friendship.SUBSCRIPTION_ADD, 0, 0xc2, address),
    );
    const message = [address, OTHER_NODE, 0xc200 + address, longestTransportPdu()] as const;
    proof.push(
      { hear: flooded(5, ...message) },
      { ...toFriend(0xf00000, friendship.FRIEND_POLL, 1), answer: befriended(4, ...message) },
    );
  });

  const addToFilter = sealer([0], 3)(CONTROL, 0, PROXY_CLIENT, 0, [1, 0, PROXY_CLIENT, 0xc3, 0]);
  arrival.push({ write: [2, ...addToFilter.slice(3)], notifications: 1 });
  const message = [1, PROXY_CLIENT, OTHER_NODE, longestTransportPdu()] as const;
  proof.push(
    { write: [0, ...flooded(5, ...message).slice(3)], answer: flooded(4, ...message) },
    { hear: flooded(5, 9, OTHER_NODE, PROXY_CLIENT, longestTransportPdu()), notifications: 1 },
  );
  return { arrival, proof };
}
