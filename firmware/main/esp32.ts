import * as app from "app";
import config from "mc/config";
import Preference from "preference";
import { boot } from "../platform/boot.ts";
import { createEsp32Led } from "../platform/esp32-led.ts";
import { PreferenceStore } from "../platform/storage/preference-store.ts";

/** The linker would keep the namespace itself in RAM, with a warning. */
const APP = Object.freeze({ ...app });

/** Moddable calls this on the chip. The top level has run at build time. */
export default function main(): void {
  boot(APP, {
    ticksPeriod: 2 ** 32,
    led: createEsp32Led(config.mesh.led),
    openStore: (checksum) => new PreferenceStore(Preference, checksum),
  });
}
