import type { MessageContext } from "../../core/link.ts";

const TRANSACTION_MS = 6000;

/** Tells a repeated Set from a new one (Mesh Model 3.3.1.2.2). */
export class Transactions {
  private source = 0;
  private destination = 0;
  private tid = 0;
  private heardAt = 0;

  /** Notes the message too. */
  isNew({ source, destination }: MessageContext, tid: number, now: number): boolean {
    const isRepeat =
      tid === this.tid &&
      source === this.source &&
      destination === this.destination &&
      now - this.heardAt < TRANSACTION_MS;
    this.source = source;
    this.destination = destination;
    this.tid = tid;
    this.heardAt = now;
    return !isRepeat;
  }

  hasAddressesOf({ source, destination }: MessageContext): boolean {
    return source === this.source && destination === this.destination;
  }
}
