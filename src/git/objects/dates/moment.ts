export const WEEKDAYS = ['Sunday', 'Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday'];
export const MONTHS = 'January February March April May June July August September October November December'.split(
  ' ',
);

export const SECONDS_PER_DAY = 86_400;
/** The calendar repeats, weekdays too, after 400 years. That takes dates past the end of JavaScript's. */
const CYCLE_SECONDS = 146_097 * SECONDS_PER_DAY;

/** A time as the clocks of one zone show it. */
export interface Moment {
  /** Seconds since 1970. */
  readonly time: number;
  /** Hours and minutes as one decimal number, the way that Git records them: -130 for `-0130`. */
  readonly zone: number;
  readonly year: number;
  /** From 0. */
  readonly month: number;
  readonly day: number;
  /** From 0 for Sunday. */
  readonly weekday: number;
  /** From 0. */
  readonly dayOfYear: number;
  readonly hour: number;
  readonly minute: number;
  readonly second: number;
}

export function momentOf(time: number, zone: number): Moment {
  const local = time + (Math.trunc(zone / 100) * 60 + (zone % 100)) * 60;
  const cycles = Math.floor(local / CYCLE_SECONDS);
  const date = new Date((local - cycles * CYCLE_SECONDS) * 1000);
  const year = date.getUTCFullYear();
  return {
    time,
    zone,
    year: year + cycles * 400,
    month: date.getUTCMonth(),
    day: date.getUTCDate(),
    weekday: date.getUTCDay(),
    dayOfYear: Math.floor((date.getTime() - Date.UTC(year, 0)) / (SECONDS_PER_DAY * 1000)),
    hour: date.getUTCHours(),
    minute: date.getUTCMinutes(),
    second: date.getUTCSeconds(),
  };
}

export function zeroPadded(value: number, width = 2): string {
  return String(value).padStart(width, '0');
}

export function zoneText({ zone }: Moment): string {
  return (zone < 0 ? '-' : '+') + zeroPadded(Math.abs(zone), 4);
}

export function shortWeekday({ weekday }: Moment): string {
  return WEEKDAYS[weekday]?.slice(0, 3) ?? '';
}

export function shortMonth({ month }: Moment): string {
  return MONTHS[month]?.slice(0, 3) ?? '';
}
