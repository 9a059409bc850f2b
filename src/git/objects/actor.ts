import { encodeUtf8, type ByteString } from '../text/bytes.js';
import { badInput, quoted } from '../runtime/errors.js';

/** A reflog entry must fit in a reftable's block. */
const LONGEST_PART = 768;

export interface Person {
  readonly name: string;
  readonly email: string;
}

export interface Moment {
  /** Seconds since 1970. */
  readonly time: number;
  /** Minutes east of UTC. */
  readonly offset: number;
}

/** An identity to write: nothing in it can end its line, or be taken for another part of it. */
export interface Actor {
  readonly name: ByteString;
  readonly email: ByteString;
  readonly time: number;
  readonly timezone: string;
}

/** In words that follow "The author". */
export function findPersonFault({ name, email }: Person): string | undefined {
  if (name.trim() === '') return 'has no name';
  for (const [part, text] of [
    ['name', name],
    ['address', email],
  ] as const) {
    if (/[<>\p{Cc}]/u.test(text)) return `has an angle bracket or a control character in the ${part} ${quoted(text)}`;
    if (Buffer.byteLength(text) > LONGEST_PART) return `has more than ${LONGEST_PART} bytes in the ${part}`;
  }
  return undefined;
}

export function toActor(person: Person, { time, offset }: Moment, role: string): Actor {
  const isValidMoment = Number.isSafeInteger(time) && time >= 0 && Number.isInteger(offset) && Math.abs(offset) < 1440;
  const fault = findPersonFault(person) ?? (isValidMoment ? undefined : 'has a date before 1970, or no valid one');
  if (fault !== undefined) throw badInput(`The ${role} ${fault}.`);
  const digits = Math.floor(Math.abs(offset) / 60) * 100 + (Math.abs(offset) % 60);
  const timezone = (offset < 0 ? '-' : '+') + String(digits).padStart(4, '0');
  return { name: encodeUtf8(person.name.trim()), email: encodeUtf8(person.email.trim()), time, timezone };
}

/** In the machine's zone, as Git has it. */
export function momentOf(date: Date): Moment {
  return { time: Math.floor(date.getTime() / 1000), offset: 0 - Math.round(date.getTimezoneOffset()) };
}

export function formatActor({ name, email, time, timezone }: Actor): ByteString {
  return `${name} <${email}> ${time} ${timezone}`;
}
