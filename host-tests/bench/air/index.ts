// The figures that come from the simulator. Each value is the nRF52840's, and its note has the rest.

import { ESP32_PROFILE, NRF52840_PROFILE } from "../../../host/simulator/index.ts";
import { type Figure, type Figures, format } from "../figures.ts";
import { measureFlashLife, measurePoll } from "./low-power.ts";
import { HUNDRED, OFFICE, runOffice, THOUSAND } from "./office.ts";
import { measureProvisioning } from "./provisioning.ts";
import { measureRelay, measureSixHops } from "./relay.ts";
import type { Variant } from "./site.ts";

const NRF52840: Variant = { profile: NRF52840_PROFILE };
const VARIANTS: Variant[] = [
  NRF52840,
  { profile: ESP32_PROFILE },
  { profile: NRF52840_PROFILE, isFifo: true },
  { profile: ESP32_PROFILE, isFifo: true },
];

/** The figures beside a key get fewer seconds, to save time. */
const officeSeconds = (variant: Variant) => (variant === NRF52840 ? 100 : 40);
const thousandSeconds = (variant: Variant) => (variant === NRF52840 ? 10 : 3);
const HUNDRED_SECONDS = 20;

const round = (value: number, digits = 1) => Number(value.toFixed(digits));

async function forEachVariant<Result>(measure: (variant: Variant) => Promise<Result>) {
  const results: Result[] = [];
  for (const variant of VARIANTS) results.push(await measure(variant));
  return (valueOf: (result: Result) => number, digits = 1): Figure => {
    const values = results.map((result) => round(valueOf(result), digits));
    const [, esp32, fifo, esp32Fifo] = values.map(format);
    return { value: values[0], note: `ESP32 ${esp32}, FIFO ${fifo}, ESP32 FIFO ${esp32Fifo}` };
  };
}

const atLeast = (target: number, figure: Figure) => ({ ...figure, target, isMinimum: true });
const atMost = (target: number, figure: Figure) => ({ ...figure, target });

export async function measureAir(): Promise<Figures> {
  const relay = await forEachVariant(measureRelay);
  const sixHops = await forEachVariant(measureSixHops);
  const office = await forEachVariant((variant) =>
    runOffice(variant, OFFICE, officeSeconds(variant)),
  );
  const poll = await forEachVariant(measurePoll);
  const thousand = await forEachVariant((variant) =>
    runOffice(variant, THOUSAND, thousandSeconds(variant)),
  );
  const pbAdv = await forEachVariant((variant) => measureProvisioning(variant, "PB-ADV"));
  const pbGatt = await forEachVariant((variant) => measureProvisioning(variant, "PB-GATT"));
  const flash = await measureFlashLife(NRF52840);
  const hundred = await runOffice(NRF52840, HUNDRED, HUNDRED_SECONDS);
  const growth = (name: "decryptions" | "relayEvents" | "cpuUs", digits: number) => {
    const [medium, large] = [office, thousand].map(
      (figure) => figure((run) => run[name], digits).value,
    );
    return { value: large, note: `100 nodes ${round(hundred[name], digits)}, 256 nodes ${medium}` };
  };

  return {
    relayPdusPerSecond: atLeast(
      25,
      relay(({ most }) => most),
    ),
    sixHopMs: atMost(
      100,
      sixHops((ms) => ms),
    ),
    officeDeliveredPercent: atLeast(
      99.9,
      office(({ timelyPercent }) => timelyPercent, 3),
    ),
    pollRadioMs: atMost(
      15,
      poll(({ radioMs }) => radioMs),
    ),
    simulatorSpeed: atLeast(
      1,
      thousand(({ speed }) => speed),
    ),
    relayedOf25PerSecond: relay(({ at25 }) => at25.once),
    relayedThriceOf25: relay(({ at25 }) => at25.thrice),
    officeP99Ms: office(({ p99Ms }) => p99Ms, 0),
    pollAttempts: poll(({ attempts }) => attempts, 2),
    pbAdvProvisionMs: pbAdv((ms) => ms),
    pbGattProvisionMs: pbGatt((ms) => ms),
    flashLifeYears: atLeast(10, {
      value: Math.floor(flash.nrf52840Years),
      note: `ESP32 ${format(Math.floor(flash.esp32Years))}, ${flash.writesInADay} writes a day`,
    }),
    decryptionsPerMessage: growth("decryptions", 2),
    relayEventsPerMessage: growth("relayEvents", 2),
    simulatorUsPerMessage: growth("cpuUs", 0),
  };
}
