import Serial from "embedded:io/serial";
import config from "mc/config";
import type { ByteStream } from "xs-mesh";

/** `mesh.serial` in a board's manifest. */
interface SerialConfig {
  readonly transmit: number;
  readonly receive: number;
  readonly baud?: number;
}

/** What is written while so many octets wait is lost. */
const QUEUE_LIMIT = 4096;

/** A UART. It is opened at its first use, since its receiver keeps the fast clock running. */
class SerialStream implements ByteStream {
  private port: Serial | undefined;
  private listener: ((bytes: Uint8Array) => void) | undefined;
  private readonly queue: Uint8Array[] = [];
  private queued = 0;
  /** How many octets the UART takes now. */
  private room = 0;

  constructor(private readonly config: SerialConfig) {}

  listen(listener: (bytes: Uint8Array) => void): void {
    this.listener = listener;
    this.open();
  }

  write(bytes: Uint8Array): void {
    this.open();
    if (bytes.length === 0 || this.queued >= QUEUE_LIMIT) return;
    this.queue.push(bytes.slice());
    this.queued += bytes.length;
    this.drain();
  }

  private open(): void {
    this.port ??= new Serial({
      baud: 115_200,
      ...this.config,
      format: "buffer",
      onReadable: () => {
        const buffer = this.port!.read();
        if (buffer !== undefined) this.listener?.(new Uint8Array(buffer));
      },
      onWritable: (room) => {
        this.room = room;
        this.drain();
      },
    });
  }

  private drain(): void {
    const { queue } = this;
    while (this.room > 0 && queue.length > 0) {
      const piece = queue[0].subarray(0, this.room);
      this.port!.write(piece);
      this.room -= piece.length;
      this.queued -= piece.length;
      if (piece.length === queue[0].length) queue.shift();
      else queue[0] = queue[0].subarray(piece.length);
    }
  }
}

export function openSerial(): ByteStream | undefined {
  const { serial } = config.mesh;
  return serial && new SerialStream(serial);
}
