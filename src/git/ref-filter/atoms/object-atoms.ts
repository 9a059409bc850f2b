import type { Commit } from '../../objects/commit.js';
import type { Tag } from '../../objects/tag.js';
import { MODE_TREE } from '../../objects/tree.js';
import { abbreviate } from '../../odb/abbreviate.js';
import type { ObjectCopy } from '../../odb/object-source.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { findEntry } from '../../revisions/tree-path.js';
import type { ByteString } from '../../text/bytes.js';
import { limitExceeded } from '../../runtime/errors.js';
import type { Oid } from '../../hash/hash.js';
import { plainAtom, type Atom, type AtomParser, type AtomTable, type Subject } from './atom.js';
import { integerOption, splitOption, unknownOption, withoutOptions } from './options.js';

export function commitOf({ object }: Subject): Commit | undefined {
  return object?.parsed?.type === 'commit' ? object.parsed : undefined;
}

export function tagOf({ object }: Subject): Tag | undefined {
  return object?.parsed?.type === 'tag' ? object.parsed : undefined;
}

/** A number that does not apply renders as nothing, and sorts as 0. */
export function numberAtom(needs: Atom['needs'], read: (subject: Subject) => number | undefined): Atom {
  return plainAtom(
    needs,
    (subject) => String(read(subject) ?? ''),
    (subject) => read(subject) ?? 0,
  );
}

/** Object names, in full or with `short` or `short=<length>`. */
function oidsAtom(needs: Atom['needs'], read: (subject: Subject) => readonly Oid[]): AtomParser {
  return (option, name) => {
    if (option === undefined) return plainAtom(needs, (subject) => read(subject).join(' '));
    const [key, value] = splitOption(option);
    if (key !== 'short') throw unknownOption(name, option);
    const length = value === undefined ? undefined : integerOption(name, key, value, 1);
    return {
      needs,
      open: ({ view: { odb, config } }) => ({
        text: (subject) =>
          read(subject)
            .map((oid) => abbreviate(odb, config, oid, length))
            .join(' '),
      }),
    };
  };
}

/** A fact about the copy that a read uses, which a repack may change. */
function storageAtom(read: (copy: ObjectCopy, view: RepositoryView) => ByteString | number, isNumeric: boolean): Atom {
  return {
    needs: 'oid',
    open({ view }) {
      const { odb, objects } = view;
      const valueOf = ({ oid }: Subject): ByteString | number => {
        const value = odb.withCopy(objects.storedOid(oid), (copy) => read(copy, view));
        if (value === undefined) throw odb.missing(oid);
        return value;
      };
      return {
        text: (subject) => String(valueOf(subject)),
        number: isNumeric ? (subject) => Number(valueOf(subject)) : undefined,
        stamp: () => odb.packs.map((pack) => pack.pathOf('pack').label).join(),
      };
    },
  };
}

const SIZE = numberAtom('header', ({ object }) => object?.size);
const DISK_SIZE = storageAtom((copy) => copy.diskSize(), true);

const RAW: Atom = {
  needs: 'header',
  isBinary: true,
  open: ({ view, maxBytes }) => ({
    text({ oid, object }) {
      const size = object?.size ?? 0;
      if (size > maxBytes) throw limitExceeded(`%(raw) of ${oid} has ${size} bytes, over the limit of ${maxBytes}.`);
      return view.objects.read(oid).content.toString('latin1');
    },
  }),
};

function withOneOption(plain: Atom, known: string, variant: Atom): AtomParser {
  return (option, name, hasStar) => (option === known ? variant : withoutOptions(plain)(option, name, hasStar));
}

export const OBJECT_ATOMS: AtomTable = {
  objectname: oidsAtom('oid', ({ oid }) => [oid]),
  objecttype: withoutOptions(plainAtom('header', ({ object }) => object?.typeName ?? '')),
  objectsize: withOneOption(SIZE, 'disk', DISK_SIZE),
  deltabase: withoutOptions(storageAtom((copy, { hash }) => copy.deltaBaseOid?.() ?? hash.nullOid, false)),
  raw: withOneOption(RAW, 'size', SIZE),
  tree: oidsAtom('content', (subject) => {
    const commit = commitOf(subject);
    return commit ? [commit.tree] : [];
  }),
  parent: oidsAtom('content', (subject) => commitOf(subject)?.parents ?? []),
  numparent: withoutOptions(numberAtom('content', (subject) => commitOf(subject)?.parents.length)),
  object: withoutOptions(plainAtom('content', (subject) => tagOf(subject)?.target ?? '')),
  type: withoutOptions(plainAtom('content', (subject) => tagOf(subject)?.targetType ?? '')),
  tag: withoutOptions(plainAtom('content', (subject) => tagOf(subject)?.name ?? '')),
};

/** Those that only `git cat-file` has. */
export const CAT_FILE_ATOMS: AtomTable = {
  rest: withoutOptions(plainAtom('oid', () => '')),
  objectmode: withoutOptions({
    needs: 'header',
    open: ({ view }) => ({ text: (subject) => modeOf(view, subject)?.toString(8).padStart(6, '0') ?? '' }),
  }),
};

/** Only what was reached by a path has a mode. */
function modeOf({ objects }: RepositoryView, { object, origin }: Subject): number | undefined {
  if (!origin?.path) return undefined;
  if (origin.mode !== undefined) return origin.mode;
  if (object?.type === 'tree') return MODE_TREE;
  return origin.commit === undefined
    ? undefined
    : findEntry(objects, objects.commit(origin.commit).tree, origin.path)?.mode;
}
