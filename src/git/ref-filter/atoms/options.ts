import { decodeUtf8, type ByteString } from '../../text/bytes.js';
import { badInput, quoted, type GitError } from '../../runtime/errors.js';
import type { Atom, AtomParser } from './atom.js';

const LARGEST_INTEGER = 2 ** 31 - 1;

export function unknownOption(atom: string, option: ByteString): GitError {
  return badInput(`%(${atom}) has no option ${quoted(decodeUtf8(option))}.`);
}

/** The parser of an atom that takes no option. */
export function withoutOptions(atom: Atom): AtomParser {
  return (option, name) => {
    if (option !== undefined) throw unknownOption(name, option);
    return atom;
  };
}

/** The items of `a,b=c`. A comma may end the list. */
export function optionList(options: ByteString | undefined): ByteString[] {
  return options?.replace(/,$/, '').split(',') ?? [];
}

/** The parts of `key=value`, or of a bare `key`. */
export function splitOption(option: ByteString): [key: ByteString, value: ByteString | undefined] {
  const equals = option.indexOf('=');
  return equals < 0 ? [option, undefined] : [option.slice(0, equals), option.slice(equals + 1)];
}

export function integerOption(atom: string, key: string, value = '', least = -LARGEST_INTEGER): number {
  const number = /^\s*[+-]?\d+$/.test(value) ? Number(value) : NaN;
  if (number >= least && number <= LARGEST_INTEGER) return number;
  throw badValue(atom, key, value, `a whole number from ${least} to ${LARGEST_INTEGER}`);
}

/** Any boolean that the config takes. A bare key is true. */
export function booleanOption(atom: string, key: string, value: ByteString | undefined): boolean {
  if (value === undefined || /^(?:true|yes|on)$/i.test(value)) return true;
  if (/^(?:false|no|off|)$/i.test(value)) return false;
  if (/^[+-]?\d+$/.test(value)) return Number(value) !== 0;
  throw badValue(atom, key, value, 'true or false');
}

export function textOption(atom: string, key: string, value: ByteString | undefined): ByteString {
  if (value === undefined) throw badInput(`The option ${key} of %(${atom}) needs a value, as in ${key}=text.`);
  return value;
}

function badValue(atom: string, key: string, value: ByteString, wanted: string): GitError {
  return badInput(`The option ${key} of %(${atom}) must be ${wanted}, not ${quoted(decodeUtf8(value))}.`);
}
