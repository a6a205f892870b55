/** The Gregorian calendar, counted in days and seconds from 2000-01-01 (Mesh Model 5.1.1). */

export const DAY_SECONDS = 86_400;

export interface CalendarDate {
  readonly year: number;
  /** 1 for January. */
  readonly month: number;
  readonly day: number;
  /** 1 for Monday, 7 for Sunday. */
  readonly dayOfWeek: number;
}

export interface LocalTime extends CalendarDate {
  readonly hour: number;
  readonly minute: number;
  /** 60 in a leap second. */
  readonly second: number;
}

export function daysInMonth(year: number, month: number): number {
  if (month !== 2) return 30 + ((month + (month >> 3)) & 1);
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
}

function daysBefore(year: number): number {
  const years = year - 2000;
  return 365 * years + Math.ceil(years / 4) - Math.ceil(years / 100) + Math.ceil(years / 400);
}

export function dateOf(days: number): CalendarDate {
  // The estimate is the right year or the next.
  let year = 2000 + Math.floor((days + 2) / 365.2425);
  if (daysBefore(year) > days) year--;
  let month = 1;
  let day = days - daysBefore(year) + 1;
  while (day > daysInMonth(year, month)) day -= daysInMonth(year, month++);
  // Day 0 was a Saturday.
  return { year, month, day, dayOfWeek: (((days % 7) + 12) % 7) + 1 };
}

export function localTimeOf(seconds: number, isLeapSecond: boolean): LocalTime {
  const days = Math.floor(seconds / DAY_SECONDS);
  const ofDay = seconds - days * DAY_SECONDS;
  return {
    ...dateOf(days),
    hour: Math.floor(ofDay / 3600),
    minute: Math.floor(ofDay / 60) % 60,
    second: (ofDay % 60) + (isLeapSecond ? 1 : 0),
  };
}
