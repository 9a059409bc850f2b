import type { ByteString } from '../../text/bytes.js';
import { badInput } from '../../runtime/errors.js';
import {
  momentOf,
  MONTHS,
  SECONDS_PER_DAY,
  shortMonth,
  shortWeekday,
  WEEKDAYS,
  zoneText,
  type Moment,
} from './moment.js';

const LONGEST_PATTERN = 1024;
const WIDEST_CONVERSION = 128;
const CONVERSION = /%([-_0^#]*)([1-9]\d*)?([EO]?)(.?)/gs;

type Numeric = readonly [read: (moment: Moment) => number, width: number, padding: '0' | ' '];

const hourOf12 = ({ hour }: Moment): number => hour % 12 || 12;
const daysSinceMonday = ({ weekday }: Moment): number => (weekday + 6) % 7;
/** An ISO week belongs to the year that its Thursday is in. */
const thursday = (moment: Moment): Moment =>
  momentOf(moment.time + (3 - daysSinceMonday(moment)) * SECONDS_PER_DAY, moment.zone);

const NUMBERS: Readonly<Record<string, Numeric>> = {
  C: [({ year }) => Math.floor(year / 100), 2, '0'],
  d: [({ day }) => day, 2, '0'],
  e: [({ day }) => day, 2, ' '],
  G: [(moment) => thursday(moment).year, 1, '0'],
  g: [(moment) => thursday(moment).year % 100, 2, '0'],
  H: [({ hour }) => hour, 2, '0'],
  I: [hourOf12, 2, '0'],
  j: [({ dayOfYear }) => dayOfYear + 1, 3, '0'],
  k: [({ hour }) => hour, 2, ' '],
  l: [hourOf12, 2, ' '],
  M: [({ minute }) => minute, 2, '0'],
  m: [({ month }) => month + 1, 2, '0'],
  S: [({ second }) => second, 2, '0'],
  s: [({ time }) => time, 1, ' '],
  U: [({ dayOfYear, weekday }) => Math.floor((dayOfYear - weekday + 7) / 7), 2, '0'],
  u: [(moment) => daysSinceMonday(moment) + 1, 1, '0'],
  V: [(moment) => Math.floor(thursday(moment).dayOfYear / 7) + 1, 2, '0'],
  W: [(moment) => Math.floor((moment.dayOfYear - daysSinceMonday(moment) + 7) / 7), 2, '0'],
  w: [({ weekday }) => weekday, 1, '0'],
  Y: [({ year }) => year, 1, '0'],
  y: [({ year }) => year % 100, 2, '0'],
};

const composite = (pattern: string) => (moment: Moment) => compileStrftime(pattern, '')(moment);

const TEXTS: Readonly<Record<string, (moment: Moment) => string>> = {
  A: ({ weekday }) => WEEKDAYS[weekday] ?? '',
  a: shortWeekday,
  B: ({ month }) => MONTHS[month] ?? '',
  b: shortMonth,
  c: composite('%a %b %e %H:%M:%S %Y'),
  D: composite('%m/%d/%y'),
  F: composite('%Y-%m-%d'),
  h: shortMonth,
  n: () => '\n',
  P: ({ hour }) => (hour < 12 ? 'am' : 'pm'),
  p: ({ hour }) => (hour < 12 ? 'AM' : 'PM'),
  R: composite('%H:%M'),
  r: composite('%I:%M:%S %p'),
  T: composite('%H:%M:%S'),
  t: () => '\t',
  X: composite('%H:%M:%S'),
  x: composite('%m/%d/%y'),
  z: zoneText,
  '%': () => '%',
};

/** The conversions that may not follow each modifier. The others read as they do without one. */
const REFUSED_AFTER: Readonly<Record<string, string>> = { E: 'AaBbDdeFGgHhIjklMmSUVWw', O: 'AacDFXxY' };

/** strftime(3) in the C locale, with the GNU flags and widths. What is no conversion stays as it is. */
export function compileStrftime(pattern: ByteString, zoneName: string): (moment: Moment) => ByteString {
  if (pattern.length > LONGEST_PATTERN) throw badInput(`A date format may have at most ${LONGEST_PATTERN} bytes.`);
  return (moment) =>
    pattern.replace(
      CONVERSION,
      (whole, flags: string, digits: string | undefined, modifier: string, letter: string) => {
        const width = Math.min(Number(digits ?? 0), WIDEST_CONVERSION);
        const padFlag = flags.replace(/[#^]/g, '').at(-1);
        const isKnown = !REFUSED_AFTER[modifier]?.includes(letter);
        const numeric = isKnown ? NUMBERS[letter] : undefined;
        if (numeric) return padNumber(numeric, moment, padFlag, width);
        const text = letter === 'Z' ? zoneName : isKnown ? TEXTS[letter]?.(moment) : undefined;
        return withCase(text ?? whole, letter, flags).padStart(width, padFlag === '0' ? '0' : ' ');
      },
    );
}

function padNumber(
  [read, ownWidth, padding]: Numeric,
  moment: Moment,
  flag: string | undefined,
  width: number,
): string {
  const digits = String(read(moment));
  if (flag === '-') return digits.padStart(width);
  return digits.padStart(Math.max(width, ownWidth), flag === '_' ? ' ' : (flag ?? padding));
}

function withCase(text: string, letter: string, flags: string): string {
  const swapsCase = flags.includes('#');
  if (letter === 'P' || (swapsCase && /[pZ]/.test(letter))) return text.toLowerCase();
  const isUpper = flags.includes('^') || (swapsCase && /[AaBbh]/.test(letter));
  return isUpper ? text.replace(/[a-z]+/g, (run) => run.toUpperCase()) : text;
}
