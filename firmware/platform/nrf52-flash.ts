import Flash from "flash";
import { withoutScanning } from "./radio.ts";

/** The SoftDevice gets to the flash only between scan windows, and gives up if it has to wait long. */
export class Nrf52Flash extends Flash {
  override erase(sector: number): void {
    withoutScanning(() => super.erase(sector));
  }

  override write(offset: number, byteLength: number, buffer: BufferLike): void {
    withoutScanning(() => super.write(offset, byteLength, buffer));
  }
}
