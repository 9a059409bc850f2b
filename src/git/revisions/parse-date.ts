const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const WEEKDAYS = 'sundays mondays tuesdays wednesdays thursdays fridays saturdays'.split(' ');
const COUNTS = 'last one two three four five six seven eight nine ten'.split(' ');
const DAY = 86_400;
const UNIT_SECONDS = new Map(Object.entries({ second: 1, minute: 60, hour: 3600, day: DAY, week: 7 * DAY }));
const NAMED_HOURS = new Map(Object.entries({ midnight: 0, noon: 12, tea: 17 }));
const ZONE_HOURS = new Map(
  Object.entries({
    z: 0,
    utc: 0,
    gmt: 0,
    est: -5,
    edt: -4,
    cst: -6,
    cdt: -5,
    mst: -7,
    mdt: -6,
    pst: -8,
    pdt: -7,
    cet: 1,
    cest: 2,
    jst: 9,
  }),
);

/** A number from here on is a time in seconds, not a count. */
export const EARLIEST_TIMESTAMP = 100_000_000;
const LONGEST_DATE = 200;

const YEAR_FIRST = /(\d{4})([-./])(\d\d?)\2(\d\d?)t?|\b(\d{4})(\d\d)(\d\d)(?:t|\b)/;
const YEAR_LAST = /(?<![\d.:/])(\d\d?)(?:\.(\d\d?)\.(\d{4})|\/(\d\d?)(?:\/(\d{4}))?)\b/;
const CLOCK = /\b(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)?|\b(\d\d)(\d\d)(\d\d)(?!\d)(?![ .]*[a-y])/;
const ZONE = /[+-](\d\d):?(\d\d)?\b/;

/**
 * The dates that Git takes in `ref@{…}`: seconds since 1970, ISO 8601, RFC 2822, and phrases such as "yesterday noon",
 * "last friday" or "2.weeks.ago". What is left out is as at `now`, and local time is UTC. Undefined if no part is a date.
 */
export function parseDate(text: string, now: number): number | undefined {
  if (text.length > LONGEST_DATE) return undefined;
  const [, seconds] = /^\s*@?(\d{9,})\b/.exec(text) ?? /^@(\d+) [+-]\d{4}$/.exec(text) ?? [];
  if (seconds !== undefined) return Number(seconds);
  const reader = new DateReader(now);
  for (const [word] of reader.takeNumericParts(text.toLowerCase()).matchAll(/\d+|[a-z]+/g)) reader.read(word);
  return reader.finish();
}

class DateReader {
  readonly #date: Date;
  #day: { year?: number; month?: number; day?: number } = {};
  #zoneSeconds = 0;
  /** A number whose meaning the next word decides. */
  #number: number | undefined;
  #isDate = false;
  #hasClock = false;
  #isToday = false;
  #namedHour: number | undefined;

  constructor(private readonly now: number) {
    this.#date = new Date(now * 1000);
  }

  /** Returns the rest of the text. */
  takeNumericParts(text: string): string {
    let rest = text;
    const take = (pattern: RegExp): number[] | undefined => {
      const match = pattern.exec(rest);
      if (!match) return undefined;
      this.#isDate = true;
      rest = rest.replace(pattern, ' ');
      return match
        .slice(1)
        .map(Number)
        .filter((number) => !Number.isNaN(number));
    };
    const isDayFirst = YEAR_LAST.exec(rest)?.[2] !== undefined;
    const [a, b, lastYear] = take(YEAR_LAST) ?? [];
    const [year, month, day] = take(YEAR_FIRST) ?? (isDayFirst ? [lastYear, b, a] : [lastYear, a, b]);
    if (month && day) this.#day = month > 12 ? { year, month: day - 1, day: month } : { year, month: month - 1, day };
    const [hours, minutes = 0, seconds = 0] = take(CLOCK) ?? [];
    if (hours === undefined) return rest;
    this.#setClock(hours, minutes, seconds);
    const sign = ZONE.exec(rest)?.[0].startsWith('-') ? -1 : 1;
    const [zoneHours = 0, zoneMinutes = 0] = take(ZONE) ?? [];
    this.#zoneSeconds = sign * (zoneHours * 3600 + zoneMinutes * 60);
    return rest;
  }

  read(word: string): void {
    const count = /^\d/.test(word)
      ? Number(word)
      : COUNTS.includes(word)
        ? Math.max(1, COUNTS.indexOf(word))
        : undefined;
    if (count !== undefined) {
      this.#placeNumber();
      this.#number = count;
    }
    if (count !== undefined || this.#readCounted(word) || this.#readName(word)) this.#isDate = true;
  }

  finish(): number | undefined {
    this.#placeNumber();
    const isDayGiven = this.#settle().getTime() !== this.now * 1000 || this.#isToday;
    if (this.#namedHour !== undefined) {
      // On its own, "noon" is the last one that has passed.
      if (!isDayGiven && this.#date.getUTCHours() < this.#namedHour) this.#goBack(DAY);
      this.#setClock(this.#namedHour);
    }
    if (this.#isToday && !this.#hasClock) this.#setClock(0);
    const time = this.#date.getTime() / 1000 - this.#zoneSeconds;
    return this.#isDate ? time || 0 : undefined;
  }

  /** A word that the number before it belongs to. */
  #readCounted(word: string): boolean {
    const count = this.#number;
    const unit = word.replace(/s$/, '');
    const weekday = indexOfName(WEEKDAYS, word);
    if (word === 'am' || word === 'pm') {
      if (count !== undefined) this.#setClock(count);
      this.#date.setUTCHours((this.#date.getUTCHours() % 12) + (word === 'pm' ? 12 : 0));
    } else if (count === undefined) {
      return false;
    } else if (unit === 'month' || unit === 'year') {
      this.#date.setUTCMonth(this.#settle().getUTCMonth() - count * (unit === 'year' ? 12 : 1));
    } else if (weekday >= 0) {
      this.#goBack((((this.#settle().getUTCDay() - weekday + 6) % 7) + 1 + 7 * (count - 1)) * DAY);
    } else if (UNIT_SECONDS.has(unit)) {
      this.#goBack(count * (UNIT_SECONDS.get(unit) ?? 0));
    } else {
      return false;
    }
    this.#number = undefined;
    return true;
  }

  #readName(word: string): boolean {
    const [month, hour, zone] = [indexOfName(MONTHS, word), NAMED_HOURS.get(word), ZONE_HOURS.get(word)];
    if (hour !== undefined) this.#placeNumber();
    if (month >= 0) this.#day.month = month;
    else if (word === 'yesterday') this.#goBack(DAY);
    else if (word === 'never') this.#date.setTime(0);
    else if (word === 'today') this.#isToday = true;
    else if (hour !== undefined) this.#namedHour = hour;
    else if (zone !== undefined) this.#zoneSeconds ||= zone * 3600;
    else return word === 'now';
    return true;
  }

  #setClock(hours: number, minutes = 0, seconds = 0): void {
    this.#date.setUTCHours(hours, minutes, seconds);
    this.#hasClock = true;
  }

  /** A number on its own is the first of day, month and year that it can be. */
  #placeNumber(): void {
    const [number, day] = [this.#number, this.#day];
    this.#number = undefined;
    if (!number) return;
    if (day.day === undefined && number < 32) day.day = number;
    else if (day.month === undefined && number < 13) day.month = number - 1;
    else if (number > 1969 && number < 2100) day.year ??= number;
    else if (number < 38 || (number > 69 && number < 100)) day.year ??= number + (number < 38 ? 2000 : 1900);
  }

  #goBack(seconds: number): void {
    this.#date.setTime(this.#settle().getTime() - seconds * 1000);
  }

  /** Applies the parts of a day that were named. A month that is still to come is last year's. */
  #settle(): Date {
    const date = this.#date;
    const { month = date.getUTCMonth(), day = date.getUTCDate(), year } = this.#day;
    date.setUTCFullYear(year ?? date.getUTCFullYear() - Number(month > date.getUTCMonth()), month, day);
    this.#day = {};
    return date;
  }
}

/** Names may be cut down to three letters. */
function indexOfName(names: readonly string[], word: string): number {
  return word.length < 3 ? -1 : names.findIndex((name) => name.startsWith(word));
}
