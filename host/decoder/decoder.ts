import {
  AD_MESH_BEACON,
  AD_MESH_MESSAGE,
  AD_PB_ADV,
  AD_SERVICE_DATA,
  isSolicitation,
  parseAdvertisingData,
  SOLICITATION_PDU_OFFSET,
} from "#wire";
import { authenticIvIndex, decodeBeacon } from "./beacons.ts";
import { hex, type Decoded } from "./decoded.ts";
import { Keyring, type Keys } from "./keyring.ts";
import { isNew, NetworkDecoder } from "./network-decoder.ts";
import { PbAdvDecoder } from "./pb-adv.ts";
import type { CapturedAdvertisement } from "./pcap.ts";
import { decodeSolicitation } from "./solicitation.ts";

const KINDS = new Map<number, Decoded["kind"]>([
  [AD_MESH_MESSAGE, "network"],
  [AD_MESH_BEACON, "beacon"],
  [AD_PB_ADV, "provisioning"],
  [AD_SERVICE_DATA, "solicitation"],
]);

/** A key opens what gives the next one away; no real capture has a longer chain that runs backwards. */
const MOST_PASSES = 4;

/** Decodes network PDUs that a person picked, and so shows any key that they carry. */
export function decodeNetworkPdus(pdus: readonly Uint8Array[], keys: Keys | Keyring): Decoded[] {
  return withHindsight(keys, (keyring) => {
    const decoder = new NetworkDecoder(keyring, true);
    const messages = pdus.flatMap((pdu) => {
      // Without the advertisement around it, only its MIC tells that a PDU is a solicitation.
      const solicitation = decodeSolicitation(keyring, pdu);
      return solicitation.problem === undefined ? solicitation : (decoder.decode(pdu) ?? []);
    });
    return [...messages, ...decoder.unfinished()];
  });
}

/** Gives each message once, however often it was repeated and relayed. */
export function decodeCapture(
  advertisements: Iterable<CapturedAdvertisement>,
  keys: Keys | Keyring,
  { showKeys = false } = {},
): Decoded[] {
  const structures = distinctStructures(advertisements);
  return withHindsight(keys, (keyring) => {
    const network = new NetworkDecoder(keyring, showKeys);
    const pbAdv = new PbAdvDecoder();
    const decode = (type: number, payload: Uint8Array): Decoded | undefined => {
      if (type === AD_MESH_MESSAGE) return network.decode(payload);
      if (type === AD_PB_ADV) return pbAdv.decode(payload);
      if (type === AD_SERVICE_DATA) {
        return decodeSolicitation(keyring, payload.subarray(SOLICITATION_PDU_OFFSET));
      }
      const ivIndex = authenticIvIndex(keyring, payload);
      if (ivIndex !== undefined) keyring.addIvIndex(ivIndex);
      return decodeBeacon(keyring, payload);
    };
    const messages = structures.flatMap(({ frame, time, type, payload, isDamaged }) => {
      // Only a network PDU has a MIC, which tells whether the damage is in it.
      let decoded = isDamaged && type !== AD_MESH_MESSAGE ? damaged(type) : decode(type, payload);
      if (isDamaged && decoded?.kind === "network") decoded = damaged(type);
      return decoded === undefined ? [] : { frame, time, ...decoded };
    });
    return [...messages, ...network.unfinished()];
  });
}

/** Decodes again after learning something, so that it also applies to what came before. */
function withHindsight(keys: Keys | Keyring, decode: (keyring: Keyring) => Decoded[]): Decoded[] {
  const keyring = keys instanceof Keyring ? keys : new Keyring(keys);
  for (let pass = 1; ; pass++) {
    const before = keyring.size;
    const messages = decode(keyring);
    if (keyring.size === before || pass === MOST_PASSES) return messages;
  }
}

function damaged(type: number): Decoded {
  const problem = "Its CRC is wrong: the sniffer did not hear it right";
  return { kind: KINDS.get(type)!, name: "Damaged packet", fields: {}, problem };
}

function distinctStructures(advertisements: Iterable<CapturedAdvertisement>) {
  const seen = new Set<string>();
  const structures = [];
  for (const { frame, time, data, isDamaged = false } of advertisements) {
    for (const { type, payload } of parseAdvertisingData(data)) {
      if (type === AD_SERVICE_DATA && !isSolicitation(payload)) continue;
      if (KINDS.has(type) && isNew(seen, `${type} ${isDamaged} ${hex(payload)}`)) {
        structures.push({ frame, time, type, payload, isDamaged });
      }
    }
  }
  return structures;
}
