import { decodeUtf8, type ByteString } from '../text/bytes.js';
import { badInput, quoted } from '../runtime/errors.js';
import type { Atom, AtomParser } from './atoms/atom.js';
import { color } from './atoms/color.js';
import { HISTORY_ATOMS } from './atoms/history-atoms.js';
import { IDENTITY_ATOMS } from './atoms/identity-atoms.js';
import { MESSAGE_ATOMS } from './atoms/message-atoms.js';
import { CAT_FILE_ATOMS, OBJECT_ATOMS } from './atoms/object-atoms.js';
import { REF_ATOMS } from './atoms/ref-atoms.js';
import { SIGNATURE_ATOMS } from './atoms/signature-atoms.js';
import { TRACKING_ATOMS } from './atoms/tracking-atoms.js';

/** The one table behind templates and sort keys. */
const ATOMS = new Map<string, AtomParser>(
  [
    REF_ATOMS,
    TRACKING_ATOMS,
    OBJECT_ATOMS,
    CAT_FILE_ATOMS,
    IDENTITY_ATOMS,
    MESSAGE_ATOMS,
    HISTORY_ATOMS,
    SIGNATURE_ATOMS,
    { color },
  ].flatMap((table) => Object.entries(table)),
);

export type SubjectKind = 'ref' | 'object';

/** An atom, and the object that it is read from. */
export interface Field {
  readonly atom: Atom;
  /** What a tag peels to is `tagged`, which nothing else has. `peeled` is that, or else the object itself. */
  readonly target: 'own' | 'tagged' | 'peeled';
}

/** The parts of `*name:option`. An empty option is none. */
export function splitField(source: ByteString): { hasStar: boolean; name: ByteString; option: ByteString | undefined } {
  const hasStar = source.startsWith('*');
  const colon = source.indexOf(':');
  const name = source.slice(hasStar ? 1 : 0, colon < 0 ? undefined : colon);
  return { hasStar, name, option: (colon >= 0 && source.slice(colon + 1)) || undefined };
}

/** What stands between `%(` and `)`, or in a sort key. */
export function parseField(source: ByteString, kind: SubjectKind): Field {
  const { hasStar, name, option } = splitField(source);
  const atom = ATOMS.get(name)?.(option, name, hasStar);
  if (!atom) throw badInput(`Unknown field name ${quoted(decodeUtf8(source))}.`);
  if (kind === 'object' && atom.needs === 'ref') throw badInput(`%(${name}) needs a ref, and an object has none.`);
  if (kind === 'ref' && Object.hasOwn(CAT_FILE_ATOMS, name)) throw badInput(`%(${name}) is for objects, not for refs.`);
  return { atom, target: hasStar && atom.needs !== 'ref' && !atom.ignoresStar ? 'tagged' : 'own' };
}
