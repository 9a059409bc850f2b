import { beforeNul, signatureStart, withoutTrailingLineEnds } from '../../objects/message.js';
import { TrailerSyntax } from '../../objects/trailers.js';
import type { ByteString } from '../../text/bytes.js';
import { plainAtom, type Atom, type AtomParser, type AtomTable, type Subject } from './atom.js';
import { commitOf, numberAtom, tagOf } from './object-atoms.js';
import { integerOption, splitOption, unknownOption, withoutOptions } from './options.js';
import { parseTrailerFormat } from './trailer-format.js';

/** The message from its first line that is not empty; undefined for a blob or a tree. */
function contentsOf(subject: Subject): ByteString | undefined {
  const object = commitOf(subject) ?? tagOf(subject);
  return object && beforeNul(object.message).replace(/^\n+/, '');
}

function messageAtom(partOf: (contents: ByteString) => ByteString): Atom {
  return plainAtom('content', (subject) => partOf(contentsOf(subject) ?? ''));
}

function unsigned(contents: ByteString): ByteString {
  return contents.slice(0, signatureStart(contents));
}

/** Unlike in `git log`, only an empty line ends the subject, and one of CRLF only where there is no other. */
function subjectEnd(contents: ByteString): number {
  const gap = [contents.indexOf('\n\n'), contents.indexOf('\r\n\r\n')].find((index) => index >= 0);
  return Math.min(gap ?? Infinity, signatureStart(contents));
}

function subjectOf(contents: ByteString): ByteString {
  return withoutTrailingLineEnds(contents.slice(0, subjectEnd(contents)));
}

function bodyOf(contents: ByteString): ByteString {
  return contents.slice(subjectEnd(contents)).replace(/^[\r\n]+/, '');
}

/** Fit for a file name. */
export function sanitizeSubject(subject: ByteString): ByteString {
  const words = subject.replace(/\.+/g, '.').match(/[\w.]+/g) ?? [];
  return words
    .slice(0, words.findLastIndex((word) => word !== '.') + 1)
    .join('-')
    .replace(/\.$/, '');
}

function firstLines(text: ByteString, count: number): ByteString {
  return text.replace(/\n$/, '').split('\n', count).join('\n    ');
}

const SUBJECT = messageAtom((contents) => subjectOf(contents).replace(/\r?\n/g, ' '));

const PARTS = new Map<ByteString, Atom>([
  ['', messageAtom((contents) => contents)],
  ['subject', SUBJECT],
  ['body', messageAtom((contents) => unsigned(bodyOf(contents)))],
  ['signature', messageAtom((contents) => contents.slice(signatureStart(contents)))],
  ['size', numberAtom('content', (subject) => contentsOf(subject)?.length)],
]);

const trailers: AtomParser = (option) => {
  const format = parseTrailerFormat(option);
  return {
    needs: 'content',
    open({ view, maxBytes }) {
      const syntax = TrailerSyntax.of(view.config);
      return { text: (subject) => format(syntax, unsigned(contentsOf(subject) ?? ''), maxBytes) };
    },
  };
};

export const MESSAGE_ATOMS: AtomTable = {
  subject(option, name) {
    if (option === 'sanitize') return messageAtom((contents) => sanitizeSubject(subjectOf(contents)));
    if (option !== undefined) throw unknownOption(name, option);
    return SUBJECT;
  },
  body: withoutOptions(messageAtom(bodyOf)),
  trailers,
  contents(option = '', name, hasStar) {
    const part = PARTS.get(option);
    if (part) return part;
    if (/^trailers(?::|$)/.test(option)) return trailers(option.slice('trailers:'.length) || undefined, name, hasStar);
    const [key, value] = splitOption(option);
    if (key !== 'lines' || value === undefined) throw unknownOption(name, option);
    const count = integerOption(name, key, value, 0);
    return messageAtom((contents) => firstLines(unsigned(contents), count));
  },
};
