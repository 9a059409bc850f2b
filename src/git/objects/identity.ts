import { trimEnd, type ByteString } from '../text/bytes.js';

/** An author, committer or tagger. */
export interface Identity {
  readonly name: ByteString;
  readonly email: ByteString;
  /** Seconds since 1970. Like the zone, it is absent where the line has no readable date. */
  readonly time: number | undefined;
  /** As recorded, which need not be valid: `+0530`. */
  readonly timezone: string | undefined;
}

const DATE = /[ \t]*(\d+)[ \t]*([+-]\d+)/y;

/** Reads `Name <email> time zone`. Undefined without the angle brackets; anything else that is odd is tolerated. */
export function parseIdentity(line: ByteString): Identity | undefined {
  const open = line.indexOf('<');
  const close = line.indexOf('>', open);
  if (open < 0 || close < 0) return undefined;
  // Broken tools have written a second pair of brackets, so the date follows the last one.
  DATE.lastIndex = line.lastIndexOf('>') + 1;
  const date = DATE.exec(line);
  const time = Number(date?.[1]);
  return {
    name: trimEnd(line.slice(0, open)),
    email: line.slice(open + 1, close),
    time: Number.isSafeInteger(time) ? time : undefined,
    timezone: date?.[2],
  };
}

/** Minutes east of UTC, if the zone is one that ISO 8601 can write. */
export function offsetMinutes(timezone: string | undefined): number | undefined {
  const value = Number(timezone);
  const [hours, minutes] = [Math.trunc(value / 100), value % 100];
  return Math.abs(hours) < 24 && Math.abs(minutes) < 60 ? hours * 60 + minutes : undefined;
}
