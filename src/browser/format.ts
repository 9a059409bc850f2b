const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
const TIME_UNITS: [Intl.RelativeTimeFormatUnit, number][] = [
  ['year', 365 * 86_400],
  ['month', 30 * 86_400],
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
];

const relativeTime = new Intl.RelativeTimeFormat('en');

export const formatCount = (count: number): string => count.toLocaleString('en');

export const plural = (count: number, one: string, many = `${one}s`): string =>
  `${formatCount(count)} ${count === 1 ? one : many}`;

export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(bytes || 1) / 10), BYTE_UNITS.length - 1);
  const amount = bytes / 1024 ** power;
  return `${amount.toFixed(power > 0 && amount < 100 ? 1 : 0)} ${BYTE_UNITS[power] ?? ''}`;
}

export function formatAge(date: string): string {
  const seconds = (Date.parse(date) - Date.now()) / 1000;
  if (Number.isNaN(seconds)) return date;
  const [unit, length] = TIME_UNITS.find(([, one]) => Math.abs(seconds) >= one) ?? [];
  return unit && length ? relativeTime.format(Math.trunc(seconds / length), unit) : 'just now';
}

export const sum = <T>(items: readonly T[], amount: (item: T) => number): number =>
  items.reduce((total, item) => total + amount(item), 0);

/** Without those that an error has nulled. */
export const present = <T>(items: readonly (T | null | undefined)[] | null | undefined): T[] =>
  items?.filter((item) => item != null) ?? [];

/** The object, if it is of the type that a fragment of the query was for. */
export function ofType<T extends { __typename: string }, Name extends T['__typename']>(
  name: Name,
  object: T | null | undefined,
): Extract<T, { __typename: Name }> | undefined {
  return object?.__typename === name ? (object as Extract<T, { __typename: Name }>) : undefined;
}
