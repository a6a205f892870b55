/** The Light LC State Machine (Mesh Model 6.2.5) as a table. Mode On and Mode Off are not in it. */

import type { LcPropertyName } from "./lc-properties.ts";

export type LcPhase =
  | "off"
  | "standby"
  | "fadeOn"
  | "run"
  | "fade"
  | "prolong"
  | "fadeStandbyAuto"
  | "fadeStandbyManual";

export type LcEvent = "lightOn" | "lightOff" | "occupancy" | "timer";

/** An event gives the next phase, or is ignored if it has none. */
export interface PhaseRow extends Partial<Record<LcEvent, LcPhase>> {
  /** The outputs (6.2.5.13). */
  readonly lightness: LcPropertyName;
  readonly lux: LcPropertyName;
  /** Light LC Light OnOff, or its target (Table 6.147). */
  readonly isOn: boolean;
  /** What the timer is set to. */
  readonly time?: LcPropertyName;
  /** The outputs move to their values in that time. */
  readonly fades?: boolean;
}

const STANDBY = Object.freeze({
  lightness: "lightnessStandby",
  lux: "luxStandby",
  isOn: false,
} as const);
const ON = Object.freeze({ lightness: "lightnessOn", lux: "luxOn", isOn: true } as const);
const PROLONG = Object.freeze({
  lightness: "lightnessProlong",
  lux: "luxProlong",
  isOn: true,
} as const);
const WAKES = Object.freeze({ lightOn: "fadeOn", occupancy: "fadeOn" } as const);
const STOPS = Object.freeze({ lightOff: "fadeStandbyManual" } as const);

/* @__NO_SIDE_EFFECTS__ */
function row(...parts: Partial<PhaseRow>[]): PhaseRow {
  return Object.freeze(Object.assign({}, ...parts));
}

export const PHASES: Readonly<Record<LcPhase, PhaseRow>> = Object.freeze({
  off: STANDBY,
  standby: row(STANDBY, WAKES),
  fadeOn: row(ON, STOPS, { time: "fadeOnMs", fades: true, timer: "run" }),
  run: row(ON, STOPS, { time: "runOnMs", timer: "fade", lightOn: "run", occupancy: "run" }),
  fade: row(PROLONG, WAKES, STOPS, { time: "fadeMs", fades: true, timer: "prolong" }),
  prolong: row(PROLONG, WAKES, STOPS, { time: "prolongMs", timer: "fadeStandbyAuto" }),
  fadeStandbyAuto: row(STANDBY, WAKES, STOPS, {
    time: "fadeStandbyAutoMs",
    fades: true,
    timer: "standby",
  }),
  fadeStandbyManual: row(STANDBY, {
    time: "fadeStandbyManualMs",
    fades: true,
    timer: "standby",
    lightOn: "fadeOn",
  }),
});
