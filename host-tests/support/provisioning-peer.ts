import { readFileSync } from "node:fs";
import type { Air } from "../../host/simulator/index.ts";
import { fromHex, SAMPLE_LINK_ID, SAMPLE_UUID, toHex } from "./provisioning-samples.ts";

const read = (name: string) =>
  JSON.parse(readFileSync(new URL(`../vectors/${name}.json`, import.meta.url), "utf8"));

export const vectors = {
  provisioning: read("provisioning"),
  pbAdv: read("pb-adv"),
  beacons: read("beacons"),
};

/** The PDUs that one role sends in a sample. */
export function pdusOf(sample, role: "provisioner" | "device"): string[] {
  return sample.pdus.filter(({ from }) => from === role).map(({ pdu }) => pdu);
}

/** Polynomial division on a string of bits, so that it shares nothing with the stack's FCS. */
function frameCheckSequence(pdu: Uint8Array): number {
  const bits = [...pdu, 0].flatMap((octet) =>
    [0, 1, 2, 3, 4, 5, 6, 7].map((n) => (octet >> n) & 1),
  );
  for (let index = 0; index < 8; index++) bits[index] ^= 1;
  for (let index = 0; index < bits.length - 8; index++) {
    if (bits[index] === 1) for (const power of [8, 2, 1, 0]) bits[index + 8 - power] ^= 1;
  }
  return bits.slice(-8).reduce((sum, bit, place) => sum | ((bit ^ 1) << place), 0);
}

/** The Generic Provisioning PDUs of a transaction, in hex. */
export function segmentsOf(pdu: string): string[] {
  const bytes = fromHex(pdu);
  const rest = pdu.slice(40).match(/.{1,46}/g) ?? [];
  return [
    toHex([rest.length << 2, 0, bytes.length, frameCheckSequence(bytes)]) + pdu.slice(0, 40),
    ...rest.map((part, index) => toHex([((index + 1) << 2) | 2]) + part),
  ];
}

/** The far end of a PB-ADV link with the only node on the air. It sends whatever it is told to. */
export class ScriptedPeer {
  acknowledges = true;
  /** Every PB-ADV packet of the node, without the Link ID. */
  readonly packets: { timeMs: number; packet: string }[] = [];
  /** The node's whole Provisioning PDUs, each once. */
  readonly pdus: string[] = [];
  closeReason: number | undefined = undefined;
  private nextNumber: number;
  private lastNumber: number | undefined = undefined;
  private incoming = { length: 0, pdu: "" };
  private taken = 0;

  constructor(
    private readonly air: Air,
    role: "provisioner" | "device",
    private readonly linkId = SAMPLE_LINK_ID,
  ) {
    this.nextNumber = role === "device" ? 0x80 : 0;
    air.listen(({ data }) => {
      if (data[1] === 0x29 && toHex(data.subarray(2, 6)) === linkId) this.hear(data.subarray(6));
    });
  }

  /** A transaction number and a Generic Provisioning PDU. */
  inject(packet: string): void {
    const payload = fromHex(this.linkId + packet);
    this.air.inject(Uint8Array.of(payload.length + 1, 0x29, ...payload));
  }

  count(packet: string): number {
    return this.packets.filter((sent) => sent.packet === packet).length;
  }

  async openLink(): Promise<void> {
    const before = this.count("0007");
    this.inject("0003" + SAMPLE_UUID);
    await this.air.until(() => this.count("0007") > before, { seconds: 1 });
  }

  async acceptLink(): Promise<void> {
    await this.air.until(() => this.count("0003" + SAMPLE_UUID) > 0);
    await this.air.run({ ms: 10 });
    this.inject("0007");
  }

  /** Sends each segment once, when the node's radio is free. */
  async send(pdu: string, arrange = (segments: string[]) => segments): Promise<void> {
    const number = toHex([this.nextNumber++]);
    await this.air.run({ ms: 10 });
    for (const segment of arrange(segmentsOf(pdu))) this.inject(number + segment);
  }

  /** Waits for the node's next PDU. */
  async next(): Promise<string> {
    await this.air.until(() => this.pdus.length > this.taken, { seconds: 5 });
    return this.pdus[this.taken++];
  }

  /** Plays its part in the first `steps` PDUs of a sample, and waits for the node to play its own. */
  async play(sample, steps = sample.pdus.length, arrange?): Promise<void> {
    const role = this.nextNumber & 0x80 ? "device" : "provisioner";
    await (role === "device" ? this.acceptLink() : this.openLink());
    for (const { from, pdu } of sample.pdus.slice(0, steps)) {
      if (from === role) await this.send(pdu, arrange);
      else if ((await this.next()) !== pdu) throw new Error(`Expected ${pdu} in ${this.pdus}`);
    }
  }

  private hear(packet: Uint8Array): void {
    this.packets.push({ timeMs: this.air.now, packet: toHex(packet) });
    const [number, control] = packet;
    if (control === 0x0b) this.closeReason = packet[2];
    if (control & 1) return;
    if (control & 2) this.incoming.pdu += toHex(packet.subarray(2));
    else this.incoming = { length: packet[3], pdu: toHex(packet.subarray(5)) };
    if (this.incoming.pdu.length !== 2 * this.incoming.length) return;
    if (number !== this.lastNumber) this.pdus.push(this.incoming.pdu);
    this.lastNumber = number;
    if (this.acknowledges) this.inject(toHex([number, 1]));
  }
}
