// Makes the traffic on Node with the portable crypto, so that it also checks the light's work.

import { createPortableCrypto } from "xs-mesh/porting";
import { Random } from "../../host/simulator/random.ts";
import { AD_MESH_MESSAGE } from "../../stack/core/bearer/advertising-data.ts";
import { k2, k4 } from "../../stack/core/crypto/derivation.ts";
import { bigEndian, concatBytes } from "../../stack/core/support/bytes.ts";
import { AccessNonce } from "../../stack/core/transport/access-nonce.ts";
import * as network from "./network.ts";

/** As many as the replay list holds. */
const SOURCES = 32;
const OTHER_NODE = 0x0200;

export function makeTraffic(): Uint8Array {
  const random = new Random(1, 0);
  const crypto = createPortableCrypto((length) => random.bytes(length));
  const { nid, ...values } = k2(crypto, network.netKey(), [0]);
  const keys = [crypto.importKey(values.encryptionKey), crypto.importKey(values.privacyKey)];
  const appKey = crypto.importKey(network.appKey());
  const accessHeader = 0x40 | k4(crypto, network.appKey());

  const rounds = network.WARM_UP_ROUNDS + network.MEASURED_ROUNDS;
  const traffic = new Uint8Array(network.reportOffset(rounds, "toRelay"));
  const sequenceNumbers = Array.from({ length: SOURCES }, () => random.upTo(0x7fffff));
  for (let round = 0; round < rounds; round++) {
    const source = 1 + (round % SOURCES);
    const nextSeq = () => sequenceNumbers[source - 1]++;
    const add = (report, first, ttl, seq, destination, transportPdu) => {
      const addresses = [bigEndian(source, 2), bigEndian(destination, 2)];
      const clear = concatBytes([first, ttl], bigEndian(seq, 3), ...addresses, transportPdu);
      const offset = network.reportOffset(round, report);
      const parameters = [0, network.IV_INDEX, clear, clear.length, traffic, offset + 3];
      const length = crypto.sealNetworkPdu(...keys, ...parameters);
      traffic.set([length + 2, length + 1, AD_MESH_MESSAGE], offset);
    };

    const longest = concatBytes([accessHeader], random.bytes(15));
    let seq = nextSeq();
    add("toRelay", nid, 5, seq, OTHER_NODE, longest);
    add("relayed", nid, 4, seq, OTHER_NODE, longest);
    add("foreign", nid ^ (1 + random.upTo(126)), 5, seq, OTHER_NODE, longest);

    seq = nextSeq();
    const { ADDRESS, IV_INDEX } = network;
    const nonce = new AccessNonce().build(false, false, seq, source, ADDRESS, IV_INDEX);
    const setUnacknowledged = Uint8Array.of(0x82, 0x03, (round + 1) % 2, round);
    const sealed = crypto.ccmSeal(appKey, nonce, setUnacknowledged, 4);
    add("onOff", nid, 5, seq, ADDRESS, concatBytes([accessHeader], sealed));
  }
  return traffic;
}
