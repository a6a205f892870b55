import type { RadioListener } from "../../platform.ts";
import { readBigEndian } from "../support/bytes.ts";
import {
  AD_MESH_BEACON,
  AD_MESH_MESSAGE,
  AD_PB_ADV,
  AD_SERVICE_DATA,
  AD_URI,
  isSolicitation,
  parseAdvertisingData,
  SOLICITATION_PDU_OFFSET,
} from "./advertising-data.ts";

const SHORTEST_NETWORK_PDU = 14;
const LONGEST_NETWORK_PDU = 29;
const REMEMBERED_PDUS = 16;

/**
 * What a Radio does with each ADV_NONCONN_IND before it wakes the stack: it drops foreign AD types,
 * network PDUs with an unknown NID, and repeats of recent network PDUs. Repeats of beacons and
 * PB-ADV packets matter, and pass. Solicitation PDUs pass only when asked for, and then by the rules
 * for network PDUs. URIs also pass only when asked for. firmware/native has the twin in C.
 */
export class AdvertisementFilter {
  private nids: readonly number[] = [];
  private recent: number[] = [];
  private acceptsSolicitations = false;
  private acceptsUris = false;

  constructor(private readonly listener: Pick<RadioListener, "networkPdu" | "advertisement">) {}

  /** Also forgets the recent PDUs, since a new key may open one that failed. */
  acceptNids(nids: readonly number[]): void {
    this.nids = nids.slice();
    this.recent = [];
  }

  acceptSolicitations(on: boolean): void {
    this.acceptsSolicitations = on;
  }

  acceptUris(on: boolean): void {
    this.acceptsUris = on;
  }

  /** For an ADV_IND or an ADV_SCAN_IND, of which only a URI can pass. */
  receiveScannable(data: Uint8Array, rssi: number): void {
    if (!this.acceptsUris) return;
    for (const { type, payload } of parseAdvertisingData(data)) {
      if (type === AD_URI) this.listener.advertisement(type, payload, rssi);
    }
  }

  receive(data: Uint8Array, rssi: number): void {
    for (const { type, payload } of parseAdvertisingData(data)) {
      if (type === AD_MESH_MESSAGE) {
        if (this.admit(payload)) this.listener.networkPdu(payload, payload.length, rssi);
      } else if (
        type === AD_MESH_BEACON ||
        type === AD_PB_ADV ||
        (type === AD_URI && this.acceptsUris)
      ) {
        this.listener.advertisement(type, payload, rssi);
      } else if (type === AD_SERVICE_DATA && this.acceptsSolicitations && isSolicitation(payload)) {
        const pdu = payload.subarray(SOLICITATION_PDU_OFFSET);
        if (this.admit(pdu)) this.listener.advertisement(type, payload, rssi);
      }
    }
  }

  private admit(pdu: Uint8Array): boolean {
    if (pdu.length < SHORTEST_NETWORK_PDU || pdu.length > LONGEST_NETWORK_PDU) return false;
    if (!this.nids.includes(pdu[0] & 0x7f)) return false;
    // Every octet counts, so that a damaged copy does not shut out the good one that follows.
    let fingerprint = pdu.length;
    for (let offset = 0; offset < pdu.length; offset += 4) {
      const word = readBigEndian(pdu, Math.min(offset, pdu.length - 4), 4);
      fingerprint = Math.imul(fingerprint ^ word, 0x01000193);
      fingerprint ^= fingerprint >>> 15;
    }
    if (this.recent.includes(fingerprint)) return false;
    if (this.recent.push(fingerprint) > REMEMBERED_PDUS) this.recent.shift();
    return true;
  }
}
