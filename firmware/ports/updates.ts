import type { Board, FirmwareSlots, FlashPartition, Updates } from "xs-mesh/porting";

declare function native<Result>(name: string): (...parameters: unknown[]) => Result;

/** What `xs-mesh build` knows. */
export interface Build {
  readonly publicKey?: readonly number[];
  readonly id: number;
  readonly models: readonly number[];
}

/** firmware/ports/mods.c and firmware/platform/chip.c */
const NATIVE = Object.freeze({
  xsVersion() {
    return native<number>("xs_mesh_xs_version").call(this);
  },
  importMod(slot: FlashPartition, size: number) {
    return native<(board: Board) => unknown>("xs_mesh_import_mod").call(this, slot, size);
  },
  restart() {
    native("xs_mesh_restart").call(this);
  },
});

export function createUpdates(
  { publicKey, id, models }: Build,
  modSlots: Updates["modSlots"],
  firmware?: FirmwareSlots,
): Updates {
  return {
    publicKey: publicKey && Uint8Array.from(publicKey),
    buildId: id,
    xsVersion: NATIVE.xsVersion(),
    hasModel: (model) => models.includes(model),
    modSlots,
    loadMod: (slot, size) => NATIVE.importMod(modSlots[slot], size),
    firmware,
    restart: NATIVE.restart,
  };
}
