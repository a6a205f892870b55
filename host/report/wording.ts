/** Figures as people read them, in the page and in the terminal. */

import type { Battery, Distance } from "./figures.ts";

export function count(value: number): string {
  return value.toLocaleString("en-US", { maximumFractionDigits: 1 });
}

export function plural(value: number, noun: string): string {
  return `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
}

export function latency(ms: number | undefined): string {
  if (ms === undefined) return "–";
  return ms < 1000 ? `${ms.toFixed(ms < 10 ? 1 : 0)} ms` : `${(ms / 1000).toFixed(1)} s`;
}

export function percent(value: number | undefined): string {
  return value === undefined ? "–" : `${value}%`;
}

export function distance(hops: Distance): string {
  if (typeof hops === "number") return plural(hops, "hop");
  return hops === "lowPower" ? "Low Power" : "No path";
}

export function lifetime(days: number): string {
  // A cell has run down by itself by then.
  if (days > 3652) return "over 10 years";
  return days >= 365 ? `${(days / 365.25).toFixed(1)} years` : plural(Math.round(days), "day");
}

export function assumptions(battery: Battery): string {
  const radio = `${battery.transmitMilliamps} mA to send and ${battery.receiveMilliamps} mA to listen`;
  return `${count(battery.capacityMah)} mAh, ${battery.sleepMicroamps} µA asleep, ${radio}`;
}
