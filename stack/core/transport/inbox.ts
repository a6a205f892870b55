import type { Timer } from "../../platform.ts";
import type { CoreListener } from "../link.ts";
import type { Packet } from "../network/packet.ts";
import type { Environment } from "../support/environment.ts";

/** A Transport Control message (Mesh Protocol 3.6.5). */
export interface ControlMessage {
  readonly opcode: number;
  readonly parameters: Uint8Array;
  readonly netKeyIndex: number;
  readonly source: number;
  readonly destination: number;
  readonly ttl: number;
}

export interface ControlReceiver {
  /**
   * Gets every control message. True takes it and enters it in the replay list. There is no packet
   * if this node sent it.
   */
  receiveControl(message: ControlMessage, packet?: Packet): boolean;
}

/** Where whole messages end up, from the air or from this node itself. */
export class Inbox {
  accessListener: Pick<CoreListener, "receive"> | undefined = undefined;
  readonly controlReceivers: ControlReceiver[] = [];
  private readonly loopback: (() => void)[] = [];
  private timer?: Timer;

  constructor(
    private readonly environment: Environment,
    private readonly loopbackCapacity: number,
  ) {}

  deliverControl(message: ControlMessage, packet?: Packet): boolean {
    return this.controlReceivers.some((receiver) => receiver.receiveControl(message, packet));
  }

  /**
   * The Local Network Interface (3.4.5.3). It carries whole messages in the clear, so they use no
   * sequence numbers, and delivers them later, so that no sender is re-entered. False if full.
   */
  loopBack(deliver: () => void): boolean {
    if (this.loopback.length >= this.loopbackCapacity) {
      this.environment.counters.sendOverflows++;
      return false;
    }
    this.loopback.push(deliver);
    this.timer ??= this.environment.clock.createTimer(() => {
      const first = this.loopback.shift();
      if (this.loopback.length > 0) this.timer!.start(0);
      else this.timer = undefined;
      first?.();
    });
    this.timer.start(0);
    return true;
  }

  stop(): void {
    this.timer?.stop();
    this.loopback.length = 0;
  }
}
