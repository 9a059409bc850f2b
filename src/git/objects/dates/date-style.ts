import type { ByteString } from '../../text/bytes.js';
import { momentOf, shortMonth, shortWeekday, zeroPadded, zoneText, type Moment } from './moment.js';
import { compileStrftime } from './strftime.js';

export interface DateStyle {
  /** Whether the text of one date changes as time passes. */
  readonly isRelative: boolean;
  /** `zone` is as Git records it: 530 for `+0530`. */
  write(time: number, zone: number, now: number): ByteString;
}

type Writer = (moment: Moment, isLocal: boolean, now: number) => string;

const calendarDate = ({ year, month, day }: Moment): string =>
  `${zeroPadded(year, 4)}-${zeroPadded(month + 1)}-${zeroPadded(day)}`;
const hourAndMinute = ({ hour, minute }: Moment): string => `${zeroPadded(hour)}:${zeroPadded(minute)}`;
const clock = (moment: Moment): string => `${hourAndMinute(moment)}:${zeroPadded(moment.second)}`;
const monthAndDay = (moment: Moment): string => `${shortMonth(moment)} ${moment.day}`;

const iso: Writer = (moment) => `${calendarDate(moment)} ${clock(moment)} ${zoneText(moment)}`;
const isoStrict: Writer = (moment) =>
  `${calendarDate(moment)}T${clock(moment)}${moment.zone === 0 ? 'Z' : zoneText(moment).replace(/\d\d$/, ':$&')}`;
const rfc: Writer = (moment) =>
  `${shortWeekday(moment)}, ${moment.day} ${shortMonth(moment)} ${moment.year} ${clock(moment)} ${zoneText(moment)}`;

const WRITERS = new Map<string, Writer>([
  [
    'default',
    (moment, isLocal) =>
      `${shortWeekday(moment)} ${monthAndDay(moment)} ${clock(moment)} ${moment.year}${isLocal ? '' : ` ${zoneText(moment)}`}`,
  ],
  ['iso', iso],
  ['iso8601', iso],
  ['iso-strict', isoStrict],
  ['iso8601-strict', isoStrict],
  ['rfc', rfc],
  ['rfc2822', rfc],
  ['short', calendarDate],
  ['raw', (moment) => `${moment.time} ${zoneText(moment)}`],
  ['unix', ({ time }) => String(time)],
  ['relative', ({ time }, _isLocal, now) => age(now - time)],
  ['human', (moment, _isLocal, now) => human(moment, momentOf(now, 0))],
]);

/** A value of `--date` (git-rev-list), or undefined if it is none. The local zone is UTC, and there is no terminal. */
export function parseDateStyle(style: ByteString): DateStyle | undefined {
  if (style.startsWith('auto:')) return parseDateStyle('default');
  if (style === 'local') return parseDateStyle('default-local');
  const [, name = '', local, pattern] = /^([^:]*?)(-local)?(?::(.*))?$/s.exec(style) ?? [];
  const isLocal = local !== undefined;
  const custom =
    name === 'format' && pattern !== undefined ? compileStrftime(pattern, isLocal ? 'UTC' : '') : undefined;
  const writer = pattern === undefined ? WRITERS.get(name) : custom;
  return (
    writer && {
      isRelative: name === 'relative' || name === 'human',
      write: (time, zone, now) => writer(momentOf(time, isLocal ? 0 : zone), isLocal, now),
    }
  );
}

function age(seconds: number): string {
  if (seconds < 0) return 'in the future';
  const minutes = Math.round(seconds / 60);
  const hours = Math.round(minutes / 60);
  const days = Math.round(hours / 24);
  if (seconds < 90) return `${counted(seconds, 'second')} ago`;
  if (minutes < 90) return `${counted(minutes, 'minute')} ago`;
  if (hours < 36) return `${counted(hours, 'hour')} ago`;
  if (days < 14) return `${counted(days, 'day')} ago`;
  if (days < 70) return `${counted(Math.round(days / 7), 'week')} ago`;
  if (days < 365) return `${counted(Math.round(days / 30), 'month')} ago`;
  if (days >= 5 * 365) return `${counted(Math.floor((days + 183) / 365), 'year')} ago`;
  const months = Math.round((days * 12) / 365);
  const years = counted(Math.floor(months / 12), 'year');
  return months % 12 === 0 ? `${years} ago` : `${years}, ${counted(months % 12, 'month')} ago`;
}

function counted(count: number, unit: string): string {
  return `${count} ${unit}${count === 1 ? '' : 's'}`;
}

/** The nearer the date, the less of it is shown. */
function human(moment: Moment, today: Moment): string {
  if (moment.year !== today.year) return `${monthAndDay(moment)} ${moment.year}`;
  const daysAgo = moment.month === today.month ? today.day - moment.day : Infinity;
  if (daysAgo === 0) return age(today.time - moment.time);
  if (daysAgo < 0 || daysAgo >= 5) return `${shortWeekday(moment)} ${monthAndDay(moment)} ${hourAndMinute(moment)}`;
  return `${shortWeekday(moment)} ${hourAndMinute(moment)}${moment.zone === 0 ? '' : ` ${zoneText(moment)}`}`;
}
