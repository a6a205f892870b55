/** When a schedule entry is due. Times are seconds since 2000-01-01 on the local calendar. */

import { dateOf, DAY_SECONDS, daysInMonth } from "./calendar.ts";
import type { ScheduleEntry } from "./schedule-entry.ts";

/** The first time from `from` to `until`, or Infinity. `seed` decides the random fields. */
export function nextOccurrence(
  entry: ScheduleEntry,
  from: number,
  until: number,
  seed: number,
): number {
  const parts = [entry.hour, entry.minute, entry.second];
  for (let day = Math.floor(from / DAY_SECONDS); day * DAY_SECONDS <= until; day++) {
    if (!isOnDay(entry, day)) continue;
    const time = search(parts, 0, day * DAY_SECONDS, from, seed);
    if (time !== Infinity) return time <= until ? time : Infinity;
  }
  return Infinity;
}

function isOnDay(entry: ScheduleEntry, days: number): boolean {
  const { year, month, day, dayOfWeek } = dateOf(days);
  return (
    (entry.year === "any" || entry.year === year % 100) &&
    entry.months.includes(month) &&
    (entry.day === "any" || Math.min(entry.day, daysInMonth(year, month)) === day) &&
    entry.daysOfWeek.includes(dayOfWeek)
  );
}

type Part = ScheduleEntry["minute"];

const PART_SECONDS: readonly number[] = Object.freeze([3600, 60, 1]);

/** Within the day, hour or minute that begins at `start`, for `level` 0, 1 or 2. */
function search(parts: Part[], level: number, start: number, from: number, seed: number): number {
  if (level === parts.length) return start;
  const part = parts[level];
  const count = level === 0 ? 24 : 60;
  const seconds = PART_SECONDS[level];
  const step = part === "any" ? 1 : part === "every-15" ? 15 : part === "every-20" ? 20 : count;
  let value = typeof part === "number" ? part : 0;
  if (part === "random") value = scramble(scramble(seed + level) + start) % count;
  for (; value < count; value += step) {
    if (start + (value + 1) * seconds <= from) continue;
    const time = search(parts, level + 1, start + value * seconds, from, seed);
    if (time !== Infinity) return time;
  }
  return Infinity;
}

/**
 * A hash stands in for chance, so that a day's random hour stays the same when the time is
 * corrected or the node restarts, and the action happens once.
 */
export function scramble(value: number): number {
  let mixed = Math.imul(value ^ (value >>> 16), 0x45d9f3b);
  mixed = Math.imul(mixed ^ (mixed >>> 16), 0x45d9f3b);
  return (mixed ^ (mixed >>> 16)) >>> 0;
}
