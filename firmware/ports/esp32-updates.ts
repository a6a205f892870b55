import Flash from "flash";
import type { Updates } from "xs-mesh/porting";
import { Partition } from "./flash-partition.ts";
import { type Build, createUpdates } from "./updates.ts";

declare function native<Result>(name: string): () => Result;

/** firmware/ports/esp32-ota.c */
const NATIVE = Object.freeze({
  activate() {
    native("xs_mesh_ota_activate").call(this);
  },
  isOnTrial() {
    return native<boolean>("xs_mesh_ota_is_on_trial").call(this);
  },
  confirm() {
    native("xs_mesh_ota_confirm").call(this);
  },
});

/** The first octet of an image that the bootloader will start. */
const MAGIC = 0xe9;

/**
 * When the running firmware is damaged, ESP-IDF's bootloader starts whatever the other slot holds.
 * So the first octet stays erased until the signature has been checked, and only reads as written.
 */
class SpareFirmware extends Partition {
  override read(offset: number, length: number): Uint8Array {
    const data = super.read(offset, length);
    if (offset === 0 && data[0] === 0xff) data[0] = MAGIC;
    return data;
  }

  override write(offset: number, data: Uint8Array): void {
    super.write(offset, offset === 0 ? data.slice().fill(0xff, 0, 1) : data);
  }

  /** Blocks may come in any order, and must not be joined to the start of the old firmware. */
  override erase(offset: number): void {
    if (offset > 0 && super.read(0, 1)[0] === MAGIC) super.erase(0);
    super.erase(offset);
  }

  makeBootable(): void {
    super.write(0, Uint8Array.of(MAGIC, 0xff, 0xff, 0xff));
  }
}

/** The names are those in a board's partitions.csv. */
export function openUpdates(build: Build): Updates {
  const spare = new SpareFirmware(new Flash("nextota"));
  return createUpdates(
    build,
    [new Partition(new Flash("mod0")), new Partition(new Flash("mod1"))],
    {
      spare,
      activate() {
        spare.makeBootable();
        NATIVE.activate();
      },
      get isOnTrial() {
        return NATIVE.isOnTrial();
      },
      confirm: NATIVE.confirm,
    },
  );
}
