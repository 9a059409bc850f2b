import { parseDateStyle, type DateStyle } from '../../objects/dates/date-style.js';
import { OVERFLOWED_TIME, sortTime, unsignedTime } from '../../objects/dates/sort-time.js';
import { parseIdentity } from '../../objects/identity.js';
import type { Mailmap } from '../../mailmap/mailmap.js';
import { readMailmap } from '../../mailmap/read-mailmap.js';
import { decodeUtf8, type ByteString } from '../../text/bytes.js';
import { badInput, quoted } from '../../runtime/errors.js';
import { serialNumberOf } from '../remember.js';
import { noStamp, plainAtom, type Atom, type AtomParser, type AtomTable, type Subject } from './atom.js';
import { commitOf, tagOf } from './object-atoms.js';
import { optionList, unknownOption, withoutOptions } from './options.js';

/** The value of an `author`, `committer` or `tagger` header; empty where there is none. */
type ReadLine = (subject: Subject) => ByteString;

const author: ReadLine = (subject) => commitOf(subject)?.field('author') ?? '';
const committer: ReadLine = (subject) => commitOf(subject)?.field('committer') ?? '';
const tagger: ReadLine = (subject) => tagOf(subject)?.field('tagger') ?? '';
const creator: ReadLine = (subject) => committer(subject) || tagger(subject);

export const IDENTITY_ATOMS: AtomTable = {
  ...roleAtoms('author', author),
  ...roleAtoms('committer', committer),
  ...roleAtoms('tagger', tagger),
  creator: withoutOptions(plainAtom('content', creator)),
  creatordate: dateAtom(creator),
};

function roleAtoms(role: string, read: ReadLine): AtomTable {
  return {
    [role]: withoutOptions(plainAtom('content', read)),
    [`${role}name`](option, name) {
      if (option !== undefined && option !== 'mailmap') throw unknownOption(name, option);
      return partAtom(read, option === 'mailmap', (line) => line.slice(0, Math.max(0, line.indexOf(' <'))));
    },
    [`${role}email`](option, name) {
      const options = optionList(option);
      const unknown = options.find((word) => !['trim', 'localpart', 'mailmap'].includes(word));
      if (unknown !== undefined) throw unknownOption(name, unknown);
      return partAtom(read, options.includes('mailmap'), (line) => {
        const email = parseIdentity(line)?.email;
        if (email === undefined) return '';
        if (options.includes('localpart')) return email.replace(/@.*/s, '');
        return options.includes('trim') ? email : `<${email}>`;
      });
    },
    [`${role}date`]: dateAtom(read),
  };
}

function partAtom(read: ReadLine, isMapped: boolean, partOf: (line: ByteString) => ByteString): Atom {
  if (!isMapped) return plainAtom('content', (subject) => partOf(read(subject)));
  return {
    needs: 'content',
    async open({ view, pacer }) {
      const mailmap = await readMailmap(view, pacer);
      return { text: (subject) => partOf(mappedLine(mailmap, read(subject))), stamp: () => serialNumberOf(mailmap) };
    },
  };
}

/** A line that no rule matches stays as it is, odd spacing included. */
function mappedLine(mailmap: Mailmap, line: ByteString): ByteString {
  const recorded = parseIdentity(line);
  const mapped = recorded && mailmap.apply(recorded);
  return mapped && mapped !== recorded ? `${mapped.name} <${mapped.email}>` : line;
}

/** Without a style a date sorts as a time; with one, as its text. */
function dateAtom(read: ReadLine): AtomParser {
  return (option, name) => {
    const style = parseDateStyle(option ?? 'default');
    if (!style) throw badInput(`%(${name}) has no date format ${quoted(decodeUtf8(option ?? ''))}.`);
    return {
      needs: 'content',
      open() {
        const now = Math.floor(Date.now() / 1000);
        return {
          text(subject) {
            const date = dateIn(read(subject));
            if (date?.unsigned !== undefined) return writeUnsigned(date, style, option);
            return date ? style.write(date.time, date.zone, now) : '';
          },
          number: option === undefined ? (subject) => dateIn(read(subject))?.time ?? 0 : undefined,
          stamp: style.isRelative ? noStamp : undefined,
        };
      },
    };
  };
}

const DATE = /\s*([+-]?\d+)?(?:\s*([+-]?\d+))?/y;

interface RecordedDate {
  /** What it sorts by. */
  readonly time: number;
  readonly zone: number;
  /** Git's reading of a time that no calendar holds, as of one before 1970. */
  readonly unsigned: bigint | undefined;
}

/** `git for-each-ref` is more lenient than `git log`: after the email, whatever is no number counts as 0. */
function dateIn(line: ByteString): RecordedDate | undefined {
  const emailEnd = line.indexOf('> ');
  if (emailEnd < 0) return undefined;
  DATE.lastIndex = emailEnd + 1;
  const [, seconds = '0', zone = '0'] = DATE.exec(line) ?? [];
  const time = sortTime(seconds);
  const unsigned = time === Number(seconds) ? undefined : unsignedTime(seconds);
  return unsigned === OVERFLOWED_TIME ? undefined : { time, zone: Number(zone) | 0, unsigned };
}

/** Git can write such a time only as a number, and dies in any other style. */
function writeUnsigned({ unsigned, zone }: RecordedDate, style: DateStyle, option: ByteString | undefined): ByteString {
  return /^(?:unix|raw)/.test(option ?? '') ? style.write(0, zone, 0).replace(/^0/, String(unsigned)) : '';
}
