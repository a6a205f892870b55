import type { Clock, Timer } from "xs-mesh/porting";
import { answer, type Attribute } from "./att-server.ts";
import * as att from "./att.ts";
import { words } from "./codes.ts";
import type { Connection, ConnectionListener } from "./connections.ts";
import { refuse } from "./refusals.ts";

/** Bluetooth Core, Vol 3, Part F, 3.3.3 */
const TRANSACTION_TIMEOUT_MS = 30_000;

export interface BearerListener {
  mtuChanged(mtu: number): void;
  notified?(handle: number, value: Buffer): void;
  drained(): void;
  closed(): void;
}

interface Transaction {
  readonly opcode: number;
  finish(response: Buffer | undefined): void;
}

/** ATT on one connection, in both directions, since either peer may ask the other. */
export class AttBearer implements ConnectionListener {
  mtu = att.DEFAULT_MTU;
  attributes: readonly Attribute[] = [];
  private readonly timer: Timer;
  private transaction: Transaction | undefined;
  /** What is sent because of a request, and must follow its response. */
  private held: (readonly number[])[] | undefined;

  constructor(
    readonly connection: Connection,
    clock: Clock,
    private readonly listener: BearerListener,
  ) {
    // A bearer is of no more use after a time-out, and LE has only one.
    this.timer = clock.createTimer(() => connection.disconnect());
    connection.listener = this;
  }

  /** A notification or a Write Command. False if earlier packets still wait for the controller. */
  sendValue(opcode: number, handle: number, value: Uint8Array): boolean {
    if (this.connection.queue.length > 0) return false;
    this.send([opcode, ...words(handle), ...value]);
    return true;
  }

  /**
   * Sends a request or an indication, one at a time. Gives what follows the answer's opcode, or
   * undefined after an Error Response or at the end of the connection.
   */
  transact(opcode: number, parameters: readonly number[]): Promise<Buffer | undefined> {
    if (!this.connection.isUsable || this.transaction) return Promise.resolve(undefined);
    return new Promise((finish) => {
      this.transaction = { opcode, finish };
      this.timer.start(TRANSACTION_TIMEOUT_MS);
      this.send([opcode, ...parameters]);
    });
  }

  received(channel: number, pdu: Buffer): void {
    if (channel !== att.CHANNEL) {
      const refusal = refuse(channel, pdu, this.connection.isCentral);
      return refusal && this.connection.send(channel, refusal);
    }
    if (pdu.length === 0) return;
    if (pdu.length > att.OWN_MTU) return this.connection.disconnect();
    const opcode = pdu[0];
    if (opcode === att.INDICATION) {
      this.send([att.CONFIRMATION]);
    } else if (opcode === att.NOTIFICATION) {
      if (pdu.length >= 3) this.listener.notified?.(pdu.readUInt16LE(1), pdu.subarray(3));
    } else if (
      opcode === att.CONFIRMATION ||
      (opcode % 2 === 1 && opcode <= att.LAST_SERVER_OPCODE)
    ) {
      this.receiveResponse(pdu);
    } else {
      this.serve(pdu);
    }
  }

  drained(): void {
    this.listener.drained();
  }

  closed(): void {
    this.finish(undefined);
    this.listener.closed();
  }

  private send(pdu: readonly number[]): void {
    if (this.held === undefined) this.connection.send(att.CHANNEL, pdu);
    else this.held.push(pdu);
  }

  private serve(pdu: Buffer): void {
    const isRequest = (pdu[0] & att.COMMAND_FLAG) === 0;
    const held: (readonly number[])[] = [];
    if (isRequest) this.held = held;
    const response = answer(this.attributes, pdu, this.mtu);
    this.held = undefined;
    if (response !== undefined) for (const each of [response, ...held]) this.send(each);
    if (pdu[0] === att.EXCHANGE_MTU) this.agreeOnMtu(pdu);
  }

  private receiveResponse(pdu: Buffer): void {
    const asked = this.transaction?.opcode;
    if (asked === undefined) return;
    if (pdu[0] === att.ERROR_RESPONSE && pdu[1] === asked) return this.finish(undefined);
    if (pdu[0] !== asked + 1) return;
    if (asked === att.EXCHANGE_MTU) this.agreeOnMtu(pdu);
    this.finish(pdu.subarray(1));
  }

  private finish(response: Buffer | undefined): void {
    this.timer.stop();
    this.transaction?.finish(response);
    this.transaction = undefined;
  }

  /** It never shrinks, since values of the larger size may be under way. */
  private agreeOnMtu(pdu: Buffer): void {
    const mtu = pdu.length === 3 ? Math.min(pdu.readUInt16LE(1), att.OWN_MTU) : 0;
    if (mtu > this.mtu) this.listener.mtuChanged((this.mtu = mtu));
  }
}
