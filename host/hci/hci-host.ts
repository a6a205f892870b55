import type { Duplex } from "node:stream";
import { MeshError } from "xs-mesh";
import type { Clock, Timer } from "xs-mesh/porting";
import {
  describeStatus,
  EVENT_COMMAND_COMPLETE,
  EVENT_COMMAND_STATUS,
  EVENT_HARDWARE_ERROR,
  EVENT_LE_META,
  type HciCommand,
  SUCCESS,
} from "./codes.ts";
import { encodePacket, H4_ACL, H4_COMMAND, H4_EVENT, type H4Packet, H4Reader } from "./h4.ts";

const COMMAND_TIMEOUT_MS = 3000;
/** Reset's Command Complete event up to the opcode, in hex; ".." is the number of credits. */
const RESET_COMPLETE = /^((?:..)*?)040e04..030c/;
const RESET_COMPLETE_SIZE = 6;

/** The controller answered a command with an error, and carries on. */
export class CommandRefused extends MeshError {
  constructor(
    place: string,
    command: HciCommand,
    readonly status: number,
  ) {
    const reason = describeStatus(status);
    super("radio", `The controller at ${place} refused ${command.name}: ${reason}`);
  }
}

export function isRefusal(error: unknown, ...statuses: number[]): boolean {
  return error instanceof CommandRefused && statuses.includes(error.status);
}

interface Request {
  readonly command: HciCommand;
  readonly parameters: ArrayLike<number>;
  resolve(result: Buffer): void;
  reject(error: Error): void;
}

/**
 * The host's end of HCI: commands with their flow control (Bluetooth Core, Vol 4, Part E, 4.4),
 * events and data. It knows nothing of the mesh, so several users can share one controller. The first
 * command must be Reset.
 */
export class HciHost {
  /** Gives the reason once the controller is lost. Stays pending after `close`. */
  readonly lost: Promise<Error>;
  /** Takes each ACL data packet: its handle and flags, and its payload. */
  onData: ((code: number, payload: Buffer) => void) | undefined;
  private announceLoss!: (reason: Error) => void;
  private endedBy: Error | undefined;

  private readonly reader = new H4Reader((packet) => this.receivePacket(packet));
  private readonly listeners = new Map<number, (parameters: Buffer) => void>();
  private readonly leListeners = new Map<number, (parameters: Buffer) => void>();
  private readonly queue: Request[] = [];
  private readonly timer: Timer;
  private isAwaitingAnswer = false;
  private hasCredit = true;
  /** The last octets before the answer to the first Reset; undefined after it. */
  private noise: Buffer | undefined = Buffer.alloc(0);

  constructor(
    private readonly stream: Duplex,
    private readonly place: string,
    clock: Clock,
  ) {
    this.lost = new Promise((resolve) => (this.announceLoss = resolve));
    this.timer = clock.createTimer(() => this.timeOut());
    stream.on("data", (chunk: Buffer) => this.receive(chunk));
    stream.on("error", (cause) => this.lose(`has gone away (${cause.message})`));
    stream.on("end", () => this.lose("has gone away (the connection was closed)"));
  }

  /** Gives the return parameters after the status. */
  send(command: HciCommand, parameters: ArrayLike<number> = []): Promise<Buffer> {
    if (this.endedBy !== undefined) return Promise.reject(this.endedBy);
    return new Promise((resolve, reject) => {
      if (this.queue.push({ command, parameters, resolve, reject }) === 1) this.startNext();
    });
  }

  /** Sends a whole ACL data packet. Counting the controller's buffers is up to the caller. */
  sendData(packet: Buffer): void {
    if (this.endedBy === undefined) this.stream.write(packet);
  }

  onEvent(code: number, listener: (parameters: Buffer) => void): void {
    this.listeners.set(code, listener);
  }

  /** The listener gets the parameters after the subevent code. */
  onLeEvent(subevent: number, listener: (parameters: Buffer) => void): void {
    this.leListeners.set(subevent, listener);
  }

  /** Gives the controller up, as after a refusal that leaves it useless. */
  fail(reason: Error): void {
    if (this.endedBy !== undefined) return;
    this.announceLoss(reason);
    this.end(reason);
  }

  close(): void {
    this.end(new MeshError("cancelled", `The controller at ${this.place} is closed`));
  }

  private lose(problem: string): void {
    this.fail(new MeshError("radio", `The controller at ${this.place} ${problem}`));
  }

  private end(reason: Error): void {
    this.endedBy ??= reason;
    this.timer.stop();
    this.stream.destroy();
    for (const request of this.queue.splice(0)) request.reject(reason);
  }

  private timeOut(): void {
    const hint = this.noise && ". Check that it runs an HCI (H4) firmware, and any baud rate";
    const { name } = this.queue[0].command;
    this.lose(`did not answer ${name} in ${COMMAND_TIMEOUT_MS / 1000} s${hint ?? ""}`);
  }

  /** The time runs without a credit too, since a controller that hangs gives none. */
  private startNext(): void {
    if (this.queue.length === 0) return this.timer.stop();
    this.timer.start(COMMAND_TIMEOUT_MS);
    this.transmit();
  }

  /** One command at a time, however many the controller would take. */
  private transmit(): void {
    if (this.queue.length === 0 || this.isAwaitingAnswer || !this.hasCredit) return;
    const { command, parameters } = this.queue[0];
    this.isAwaitingAnswer = true;
    this.stream.write(encodePacket(H4_COMMAND, command.opcode, parameters));
  }

  private receive(chunk: Buffer): void {
    if (this.noise !== undefined) {
      // A controller whose last host was killed is still scanning, and we join in mid-packet.
      const bytes = Buffer.concat([this.noise, chunk]);
      const match = RESET_COMPLETE.exec(bytes.toString("hex"));
      this.noise = match ? undefined : bytes.subarray(-RESET_COMPLETE_SIZE);
      if (!match) return;
      chunk = bytes.subarray(match[1].length / 2);
    }
    if (!this.reader.read(chunk)) this.lose("sent something that is not an HCI (H4) packet");
  }

  private receivePacket({ type, code, payload }: H4Packet): void {
    if (this.endedBy !== undefined) return;
    if (type === H4_ACL) this.onData?.(code, payload);
    if (type !== H4_EVENT) return;
    if (code === EVENT_LE_META) {
      this.leListeners.get(payload[0])?.(payload.subarray(1));
    } else if (code === EVENT_COMMAND_COMPLETE && payload.length >= 3) {
      this.answered(payload[0], payload.readUInt16LE(1), payload[3], payload.subarray(4));
    } else if (code === EVENT_COMMAND_STATUS && payload.length >= 4) {
      this.answered(payload[1], payload.readUInt16LE(2), payload[0], payload.subarray(4));
    } else if (code === EVENT_HARDWARE_ERROR) {
      this.lose(`reported a hardware error (code ${payload[0]})`);
    } else {
      this.listeners.get(code)?.(payload);
    }
  }

  /** An event with another opcode, usually 0, only changes the credits. */
  private answered(credits: number, opcode: number, status = SUCCESS, result: Buffer): void {
    this.hasCredit = credits > 0;
    const request = this.queue[0];
    if (!this.isAwaitingAnswer || opcode !== request.command.opcode) return this.transmit();
    this.queue.shift();
    this.isAwaitingAnswer = false;
    if (status === SUCCESS) request.resolve(result);
    else request.reject(new CommandRefused(this.place, request.command, status));
    this.startNext();
  }
}
