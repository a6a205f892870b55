/** What serial.ts uses of Moddable's module. */
declare module "embedded:io/serial" {
  export default class Serial {
    constructor(options: {
      transmit: number;
      receive: number;
      baud: number;
      format: "buffer";
      onReadable(): void;
      onWritable(room: number): void;
    });
    read(): ArrayBuffer | undefined;
    write(bytes: Uint8Array): void;
  }
}
