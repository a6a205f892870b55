import { SEGMENTED_FLAG, type UpperPdu } from "#wire";
import { decodeAccessPayload, decodeWithoutKeys, keysIn } from "./access-messages.ts";
import { decodeControlMessage } from "./control-messages.ts";
import { hex, type Decoded } from "./decoded.ts";
import type { Keyring } from "./keyring.ts";
import { type ClearPdu, type NetworkHeader, openNetworkPdu } from "./network.ts";
import { SegmentCollector } from "./segments.ts";
import { openAccessPdu } from "./upper-transport.ts";

/** What only a server sends under its device key. */
const REPLY = / (Status|List)$/;

export function isNew(seen: Set<string>, id: string): boolean {
  return seen.size < seen.add(id).size;
}

/** The way from network PDUs up to messages. It adds to the keyring what the messages give away. */
export class NetworkDecoder {
  private readonly seen = new Set<string>();
  private readonly collector = new SegmentCollector();
  /** The LPNCounter of each Low Power node's last Friend Request. */
  private readonly lpnCounters = new Map<number, number>();

  constructor(
    private readonly keyring: Keyring,
    private readonly showKeys: boolean,
  ) {}

  /** Undefined for a relayed copy, and for a segment that completes nothing. */
  decode(pdu: Uint8Array): Decoded | undefined {
    const clear = openNetworkPdu(this.keyring, pdu);
    if (typeof clear !== "string") return this.decodeClear(clear);
    return { kind: "network", name: "Undecrypted network PDU", fields: {}, problem: clear };
  }

  decodeClear(clear: ClearPdu): Decoded | undefined {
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
    if (control) {
      const message = decodeControlMessage(upper.header, upper.bytes);
      if (message.problem === undefined) this.followFriendship(header, message);
      return { ...header, ...message };
    }
    const opened = openAccessPdu(this.keyring, header, upper);
    if (typeof opened === "string") {
      const name = "Undecrypted access message";
      return { ...header, kind: "access", name, fields: {}, problem: opened };
    }
    const { payload, deviceKey, label } = opened;
    if (deviceKey !== undefined) this.keyring.add(keysIn(payload));
    const message = this.showKeys
      ? decodeAccessPayload(payload)
      : decodeWithoutKeys(payload, this.keyring.values);
    if (deviceKey !== undefined && !/^(Unknown|Vendor|Malformed)/.test(message.name)) {
      deviceKey.address ??= REPLY.test(message.name) ? header.src : header.dst;
    }
    return { ...header, key: deviceKey ? "device" : "application", label, ...message };
  }

  private followFriendship({ src, dst }: NetworkHeader, { name, fields }: Decoded): void {
    if (name === "Friend Request") this.lpnCounters.set(src, fields.lpnCounter as number);
    if (name === "Friend Update") this.keyring.addIvIndex(fields.ivIndex as number);
    const lpnCounter = this.lpnCounters.get(dst);
    if (name !== "Friend Offer" || lpnCounter === undefined) return;
    const friendCounter = fields.friendCounter as number;
    this.keyring.addFriendship({ lpnAddress: dst, friendAddress: src, lpnCounter, friendCounter });
  }
}
