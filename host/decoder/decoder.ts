import {
  AD_MESH_BEACON,
  AD_MESH_MESSAGE,
  AD_PB_ADV,
  parseAdvertisingData,
  SEGMENTED_FLAG,
  type UpperPdu,
} from "xs-mesh/wire";
import { decodeAccessPayload, decodeWithoutKeys } from "./access-messages.ts";
import { authenticIvIndex, decodeBeacon } from "./beacons.ts";
import { decodeControlMessage } from "./control-messages.ts";
import { hex, type Decoded } from "./decoded.ts";
import { Keyring, type Keys } from "./keyring.ts";
import { openNetworkPdu, type NetworkHeader } from "./network.ts";
import { PbAdvDecoder } from "./pb-adv.ts";
import type { CapturedAdvertisement } from "./pcap.ts";
import { SegmentCollector } from "./segments.ts";
import { openAccessPdu } from "./upper-transport.ts";

/** Decodes network PDUs that a person picked, and so shows any key that they carry. */
export function decodeNetworkPdus(pdus: readonly Uint8Array[], keys: Keys): Decoded[] {
  const decoder = new NetworkDecoder(new Keyring(keys), true);
  return [...pdus.flatMap((pdu) => decoder.decode(pdu) ?? []), ...decoder.unfinished()];
}

/** Gives each message once, however often it was repeated and relayed. */
export function* decodeCapture(
  advertisements: Iterable<CapturedAdvertisement>,
  keys: Keys,
  { showKeys = false } = {},
): Generator<Decoded> {
  const keyring = new Keyring(keys);
  const structures = distinctStructures(advertisements);
  // Beacons come first, so that an IV index also opens what was sent before its first beacon.
  for (const { type, payload } of structures) {
    const ivIndex = type === AD_MESH_BEACON ? authenticIvIndex(keyring, payload) : undefined;
    if (ivIndex !== undefined) keyring.addIvIndex(ivIndex);
  }
  const network = new NetworkDecoder(keyring, showKeys);
  const pbAdv = new PbAdvDecoder();
  for (const { frame, time, type, payload } of structures) {
    let decoded: Decoded | undefined;
    if (type === AD_MESH_MESSAGE) decoded = network.decode(payload);
    else if (type === AD_MESH_BEACON) decoded = decodeBeacon(keyring, payload);
    else if (type === AD_PB_ADV) decoded = pbAdv.decode(payload);
    if (decoded !== undefined) yield { frame, time, ...decoded };
  }
  yield* network.unfinished();
}

function distinctStructures(advertisements: Iterable<CapturedAdvertisement>) {
  const seen = new Set<string>();
  const structures = [];
  for (const { frame, time, data } of advertisements) {
    for (const { type, payload } of parseAdvertisingData(data)) {
      if (isNew(seen, `${type} ${hex(payload)}`)) structures.push({ frame, time, type, payload });
    }
  }
  return structures;
}

function isNew(seen: Set<string>, id: string): boolean {
  return seen.size < seen.add(id).size;
}

/** The way from network PDUs up to messages. */
class NetworkDecoder {
  private readonly seen = new Set<string>();
  private readonly collector = new SegmentCollector();

  constructor(
    private readonly keyring: Keyring,
    private readonly showKeys: boolean,
  ) {}

  /** Undefined for a relayed copy, and for a segment that completes nothing. */
  decode(pdu: Uint8Array): Decoded | undefined {
    const clear = openNetworkPdu(this.keyring, pdu);
    if (typeof clear === "string") {
      return { kind: "network", name: "Undecrypted network PDU", fields: {}, problem: clear };
    }
    const { header, control, transportPdu } = clear;
    const id = [header.src, header.dst, header.ivIndex, header.seq, hex(transportPdu)].join();
    if (!isNew(this.seen, id)) return undefined;
    if (transportPdu[0] < SEGMENTED_FLAG) {
      const upper = { header: transportPdu[0], longMic: false, bytes: transportPdu.subarray(1) };
      return this.decodeUpper(header, control, upper);
    }
    const whole = this.collector.add(clear);
    if (typeof whole === "string") {
      return { kind: "segments", ...header, name: "Malformed segment", fields: {}, problem: whole };
    }
    if (whole === undefined) return undefined;
    return { ...this.decodeUpper(whole.header, control, whole.upper), segments: whole.segments };
  }

  unfinished(): Decoded[] {
    return this.collector.unfinished();
  }

  private decodeUpper(header: NetworkHeader, control: boolean, upper: UpperPdu): Decoded {
    if (control) return { ...header, ...decodeControlMessage(upper.header, upper.bytes) };
    const opened = openAccessPdu(this.keyring, header, upper);
    if (typeof opened === "string") {
      const name = "Undecrypted access message";
      return { ...header, kind: "access", name, fields: {}, problem: opened };
    }
    const { payload, key, label } = opened;
    const message = this.showKeys
      ? decodeAccessPayload(payload)
      : decodeWithoutKeys(payload, this.keyring.values);
    return { ...header, key, label, ...message };
  }
}
