import * as app from "app";
import config from "mc/config";
import { boot } from "../platform/boot.ts";
import { Nrf52Flash } from "../platform/nrf52-flash.ts";
import { createNrf52Led } from "../platform/nrf52-led.ts";
import { Journal } from "../platform/storage/journal.ts";

/** The three sectors of "ble-peers" and the two of `Preference`, in Moddable's linker script. */
const JOURNAL_START = 0xef000;
const JOURNAL_SIZE = 0x5000;
/** The milliseconds come from a 32-bit count of 1024 Hz. */
const TICKS_PERIOD = (2 ** 32 / 1024) * 1000;

/** The linker would keep the namespace itself in RAM, with a warning. */
const APP = Object.freeze({ ...app });

/** Moddable calls this on the chip. The top level has run at build time. */
export default function main(): void {
  boot(APP, {
    ticksPeriod: TICKS_PERIOD,
    led: createNrf52Led(config.mesh.led),
    openStore: (checksum) => new Journal(new Nrf52Flash(JOURNAL_START, JOURNAL_SIZE), checksum),
  });
}
