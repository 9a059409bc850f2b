import { ShortNames } from '../../refs/short-names.js';
import type { ByteString } from '../../text/bytes.js';
import { stampOfAllRefs, type FormatContext, type SingleReader, type Subject } from './atom.js';
import { integerOption, splitOption, unknownOption } from './options.js';

/** Makes the reader of an atom whose value is a ref name. */
export type NameStyle = (context: FormatContext, read: (subject: Subject) => ByteString | undefined) => SingleReader;

/** `short`, `lstrip=`, `strip=` or `rstrip=`; without one, the full name. */
export function parseNameStyle(atom: string, option: ByteString | undefined): NameStyle {
  if (option === 'short') return shortened;
  const strip = option === undefined ? (name: ByteString) => name : parseStrip(atom, option);
  return (_context, read) => ({ text: (subject) => strip(read(subject) ?? '') });
}

const shortened: NameStyle = (context, read) => {
  const names = new ShortNames(context.view.refs, context.view.config);
  return { text: (subject) => names.of(read(subject) ?? ''), stamp: () => stampOfAllRefs(context) };
};

/** A negative count says how many components stay. */
function parseStrip(atom: string, option: ByteString): (name: ByteString) => ByteString {
  const [key, value] = splitOption(option);
  if (!/^[lr]?strip$/.test(key) || value === undefined) throw unknownOption(atom, option);
  const count = integerOption(atom, key, value);
  if (key !== 'rstrip') return (name) => name.split('/').slice(count).join('/');
  const end = count === 0 ? undefined : -count;
  return (name) => name.split('/').slice(0, end).join('/');
}
