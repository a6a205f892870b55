// Numbers messages, and notes any that reaches a node's models a second time.

import { readBigEndian } from "#wire";

/** The default of `replayStoreSeconds`, as docs/storage.md gives it. */
const WINDOW_MS = 600_000;
/** Light Lightness Set Unacknowledged, whose lightness and TID hold the number. */
const SHORT = [0x82, 0x4d];
const LONG = [0xc0, 0xff];

export class DeliveryWatch {
  delivered = 0;
  /** Second deliveries that the window allows. */
  repeatedAfterCuts = 0;
  readonly faults: string[] = [];
  private serial = 0;
  private readonly nodes = new Map<string, { cutsMs: number[]; lastMs: Map<number, number> }>();

  /** With more than 11 octets it is segmented. */
  nextPayload(length: number): Uint8Array {
    const serial = ++this.serial;
    const start = [...(length > 5 ? LONG : SHORT), 0xff, serial >> 8, serial];
    return Uint8Array.from({ length }, (_, index) => start[index] ?? serial + index);
  }

  /** The node lost its power at this time. */
  cut(name: string, timeMs: number): void {
    this.of(name).cutsMs.push(timeMs);
  }

  receive(name: string, timeMs: number, payload: Uint8Array): void {
    if (![SHORT, LONG].some(([first, second]) => first === payload[0] && second === payload[1])) {
      return;
    }
    const { cutsMs, lastMs } = this.of(name);
    const serial = readBigEndian(payload, 3, 2);
    const before = lastMs.get(serial);
    lastMs.set(serial, timeMs);
    if (before === undefined) this.delivered++;
    else if (cutsMs.some((ms) => ms >= before && ms <= before + WINDOW_MS))
      this.repeatedAfterCuts++;
    else this.faults.push(`Message ${serial} was delivered twice to ${name}`);
  }

  private of(name: string) {
    if (!this.nodes.has(name)) this.nodes.set(name, { cutsMs: [], lastMs: new Map() });
    return this.nodes.get(name);
  }
}
