import { crc32 } from "node:zlib";
import { Journal } from "../../firmware/platform/storage/journal.ts";
import { PreferenceStore } from "../../firmware/platform/storage/preference-store.ts";
import { NorFlash, Nvs } from "./memories.ts";
import { toHex } from "./network.ts";

/** Much faster on Node than the firmware's CMAC. */
export const checksum = (data) => crc32(data);

/** The journal's sectors are small, so that it compacts often. */
export const STORES = {
  journal: { blank: () => new NorFlash(512), open: (flash) => new Journal(flash, checksum) },
  Preference: { blank: () => new Nvs(), open: (nvs) => new PreferenceStore(nvs, checksum) },
};

export const contentsOf = (settings) =>
  settings
    .names()
    .sort()
    .map((name) => `${name}=${toHex(settings.get(name))}`)
    .join(" ");
