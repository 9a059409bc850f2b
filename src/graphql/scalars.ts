import { GraphQLError, GraphQLScalarType, valueFromASTUntyped } from 'graphql';
import { offsetMinutes } from '../git/objects/identity.js';
import { quoted } from '../git/runtime/errors.js';
import type { Moment } from '../git/objects/actor.js';

/** A JavaScript date ends here. */
const LATEST_TIME = 8.64e12 - 86_400;
const TIMESTAMP = /^(\d{4}-\d\d-(\d\d))(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;

/** A moment in its recorded zone, as `GitTimestamp` writes it; undefined if no date can hold it. */
export function formatTimestamp(time: number | undefined, timezone: string | undefined): string | undefined {
  if (time === undefined || time > LATEST_TIME) return undefined;
  const offset = offsetMinutes(timezone) ?? 0;
  const local = new Date((time + offset * 60) * 1000).toISOString().slice(0, -'.000Z'.length);
  if (offset === 0) return `${local}Z`;
  const pad = (value: number): string => String(Math.floor(value)).padStart(2, '0');
  return `${local}${offset < 0 ? '-' : '+'}${pad(Math.abs(offset) / 60)}:${pad(Math.abs(offset) % 60)}`;
}

/** Without a zone it is UTC. */
function parseTimestamp(value: unknown): Moment | undefined {
  const [, date, day, clock = '00:00', zone = 'Z'] = (typeof value === 'string' && TIMESTAMP.exec(value)) || [];
  // `Date` takes 30 February for a day in March.
  if (date === undefined || new Date(date).getUTCDate() !== Number(day)) return undefined;
  const time = Date.parse(`${date}T${clock}${zone.length === 3 ? `${zone}:00` : zone.toUpperCase()}`);
  const offset = offsetMinutes(zone.replace(':', '').padEnd(5, '0')) ?? 0;
  return Number.isNaN(time) ? undefined : { time: Math.floor(time / 1000), offset };
}

function parseBase64(value: unknown): Buffer | undefined {
  if (typeof value !== 'string') return undefined;
  // Node's decoder passes over what it does not know, so the text is checked by writing it back.
  const bytes = Buffer.from(value, 'base64');
  const written = bytes.toString('base64');
  // Most clients write it just so, which spares a large file the searches.
  if (written === value) return bytes;
  return written.replace(/=+$/, '') === value.replace(/\s+/g, '').replace(/={1,2}$/, '') ? bytes : undefined;
}

function scalar<T>(
  name: string,
  expected: string,
  parse: (value: unknown) => T | undefined,
  serialize: (value: never) => unknown = (value) => value,
): GraphQLScalarType<T> {
  const parseValue = (value: unknown): T => {
    const parsed = parse(value);
    if (parsed !== undefined) return parsed;
    const shown = typeof value === 'string' ? quoted(value) : JSON.stringify(value).slice(0, 100);
    throw new GraphQLError(`${shown} is no ${name}: expected ${expected}.`, { extensions: { code: 'BAD_USER_INPUT' } });
  };
  return new GraphQLScalarType({
    name,
    parseValue,
    parseLiteral: (node, variables) => parseValue(valueFromASTUntyped(node, variables) ?? null),
    serialize: (value) => serialize(value as never) as T,
  });
}

const A_DATE = 'an ISO 8601 date such as 2024-02-07T21:33:37Z';

export const scalars = {
  GitObjectID: scalar('GitObjectID', '40 or 64 hex digits', (value) =>
    typeof value === 'string' && /^[0-9a-f]{40}(?:[0-9a-f]{24})?$/i.test(value) ? value.toLowerCase() : undefined,
  ),
  // Its faults are the mutation's to name, as those of `CreateRefInput.name` are.
  GitRefname: scalar('GitRefname', 'text', (value) => (typeof value === 'string' ? value : undefined)),
  GitTimestamp: scalar('GitTimestamp', A_DATE, parseTimestamp),
  DateTime: scalar(
    'DateTime',
    A_DATE,
    (value) => parseTimestamp(value)?.time,
    (time: number) => formatTimestamp(time, 'Z') ?? formatTimestamp(0, 'Z'),
  ),
  URI: scalar('URI', 'an absolute URL', (value) =>
    typeof value === 'string' && URL.canParse(value) ? value : undefined,
  ),
  Long: scalar('Long', 'an integer up to 2^53', (value) => (Number.isSafeInteger(value) ? value : undefined)),
  Base64String: scalar('Base64String', 'Base64 text', parseBase64, (bytes: Buffer) => bytes.toString('base64')),
};
