import config from "mc/config";
import type { Board } from "xs-mesh";

declare function native<Result>(name: string): () => Result;

/** firmware/ports/chip-readings.c */
const NATIVE = Object.freeze({
  dieCelsius() {
    return native<number | undefined>("xs_mesh_die_celsius").call(this);
  },
  supplyMillivolts() {
    return native<number | undefined>("xs_mesh_supply_millivolts").call(this);
  },
});

/** Only a board whose battery feeds the chip without a regulator has `mesh.battery`. */
function batteryPercent(): number | null {
  const { battery } = config.mesh;
  const millivolts = battery && NATIVE.supplyMillivolts();
  if (millivolts === undefined) return null;
  const { emptyMillivolts, fullMillivolts } = battery;
  const share = (millivolts - emptyMillivolts) / (fullMillivolts - emptyMillivolts);
  return Math.round(100 * Math.max(0, Math.min(1, share)));
}

export function openReadings(): Board["readings"] {
  return { temperatureCelsius: () => NATIVE.dieCelsius() ?? null, batteryPercent };
}
