import type { Updates } from "xs-mesh/porting";
import { Nrf52Flash } from "../platform/nrf52-flash.ts";
import { Partition } from "./flash-partition.ts";
import { type Build, createUpdates } from "./updates.ts";

declare function native<Result>(name: string): () => Result;

/** firmware/ports/mods.c */
const NATIVE = Object.freeze({
  imageEnd() {
    return native<number>("xs_mesh_image_end").call(this);
  },
});

/** The journal begins here, and the bootloader after it. */
const SLOTS_END = 0xef000;
const PAGE_SIZE = 0x1000;
const MOST_PAGES = 8;

/** The slots share what the firmware leaves free. Each needs a page for its state and one more. */
export function openUpdates(build: Build): Updates | undefined {
  const pages = Math.min(MOST_PAGES, Math.floor((SLOTS_END - NATIVE.imageEnd()) / PAGE_SIZE / 2));
  if (pages < 2) return undefined;
  const size = pages * PAGE_SIZE;
  const slotAt = (start: number): Partition => new Partition(new Nrf52Flash(start, size));
  return createUpdates(build, [slotAt(SLOTS_END - size), slotAt(SLOTS_END - 2 * size)]);
}
