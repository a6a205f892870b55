// What the `sensor` app costs its battery and its flash.

import assert from "node:assert/strict";
import relay from "../../../firmware/apps/relay.ts";
import sensor from "../../../firmware/apps/sensor.ts";
import { Journal } from "../../../firmware/platform/storage/journal.ts";
import { PreferenceStore } from "../../../firmware/platform/storage/preference-store.ts";
import { SecureSettings } from "../../../firmware/platform/storage/secure-settings.ts";
import { crypto } from "../../support/forger.ts";
import { NorFlash, Nvs } from "../../support/memories.ts";
import { checksum, contentsOf } from "../../support/stores.ts";
import { REPORT_SECONDS, Site, startReports, type Variant } from "./site.ts";

const POLLS = 500;

const RECORDED_HOURS = 12;
const HOURS_IN_A_YEAR = 365.25 * 24;
const NRF52840_ERASE_CYCLES = 10_000;
const ESP32_ERASE_CYCLES = 100_000;
/** Of boards/esp32/partitions.csv, less the one that NVS keeps free. */
const NVS_PAGES = 0x16000 / 4096 - 1;
const NVS_ENTRIES_IN_A_PAGE = 126;

/** The mean time with the transmitter or the receiver on, with the polls that had to be repeated. */
export async function measurePoll(variant: Variant) {
  const site = new Site(variant);
  const { air } = site;
  site.add(relay, 0);
  const sleeper = site.add(sensor, 5);
  await site.befriend();
  const { lowPower } = sleeper.node;
  await air.until(lowPower.poll());
  lowPower.onTerminated.listen(() => assert.fail("The friendship ended"));
  let attempts = 0;
  air.listen(({ sender }) => void (attempts += Number(sender === sleeper)));
  const radioUs = () =>
    sleeper.controller.radioTime.advertisingUs + sleeper.controller.radioTime.scanningUs;
  const beforeUs = radioUs();
  for (let poll = 0; poll < POLLS; poll++) {
    await site.pause(1000);
    await air.until(lowPower.poll());
  }
  assert.ok(attempts >= POLLS, "The node did not poll");
  site.checkForErrors();
  return { radioMs: (radioUs() - beforeUs) / POLLS / 1000, attempts: attempts / POLLS };
}

/** Gives the sensor's records once it is set up, and what it then writes. */
async function recordWrites(variant: Variant) {
  const site = new Site(variant);
  const gateway = site.add(relay, 0);
  gateway.node.gattProxy.setEnabled(false);
  const { node, flash } = site.add(sensor, 5);
  await site.befriend();
  startReports(node, gateway.node.address);
  const records = flash.names().map((name) => [name, flash.get(name)]);
  const writes = [];
  const [set, writesBefore] = [flash.set.bind(flash), flash.writes];
  flash.set = (name, value) => {
    writes.push([name, value.slice()]);
    set(name, value);
  };
  let reports = 0;
  gateway.node.onMessage.listen(() => reports++);
  await site.air.run({ hours: RECORDED_HOURS });
  assert.ok(reports > (0.99 * RECORDED_HOURS * 3600) / REPORT_SECONDS, "Reports are missing");
  assert.equal(writes.length, flash.writes - writesBefore);
  site.checkForErrors();
  return { records, writes, flash };
}

/** A blob takes an entry for its index, one for its header, and one for each 32 octets. */
class CountingNvs extends Nvs {
  entriesWritten = 0;

  set(domain, key, value) {
    this.entriesWritten += 2 + Math.ceil(value.byteLength / 32);
    super.set(domain, key, value);
  }
}

/** Repeats the recorded writes for a year, through each chip's store. */
export async function measureFlashLife(variant: Variant) {
  const { records, writes, flash } = await recordWrites(variant);
  const [nor, nvs] = [new NorFlash(), new CountingNvs()];
  for (const store of [new Journal(nor, checksum), new PreferenceStore(nvs, checksum)]) {
    const settings = new SecureSettings(store, crypto, new Uint8Array(16));
    for (const [name, value] of records) settings.set(name, value);
    for (let hours = 0; hours < HOURS_IN_A_YEAR; hours += RECORDED_HOURS) {
      for (const [name, value] of writes) settings.set(name, value);
    }
    assert.equal(contentsOf(settings), contentsOf(flash));
  }
  return {
    writesInADay: (writes.length * 24) / RECORDED_HOURS,
    nrf52840Years: NRF52840_ERASE_CYCLES / Math.max(...nor.erasures),
    esp32Years: ESP32_ERASE_CYCLES / (nvs.entriesWritten / NVS_ENTRIES_IN_A_PAGE / NVS_PAGES),
  };
}
