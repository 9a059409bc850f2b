import { MODE_SYMLINK, MODE_TREE, Tree, type TreeEntry } from '../../objects/tree.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { decodeUtf8, lowerAscii, type ByteString } from '../../text/bytes.js';
import { GitError, quoted, valueOrFailure } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/pacer.js';
import { findAttributesFault, findModulesFault } from './check-special-files.js';

const VALID_MODES = new Set(['100644', '100755', '120000', '40000', '160000']);
const LONGEST_NAME = 4096;

/** The invisible characters that HFS+ leaves out when it compares names, in UTF-8. */
const IGNORED_BY_HFS = /\xe2\x80[\x8c-\x8f\xaa-\xae]|\xe2\x81[\xaa-\xaf]|\xef\xbb\xbf/g;

/** Files that Git itself reads, with the short names that NTFS may give them, and what their content must pass. */
const SPECIAL_FILES = [
  { name: '.gitmodules', shortName: shortNames('gitmod', 'gi7eba'), findFault: findModulesFault },
  { name: '.gitattributes', shortName: shortNames('gitatt', 'gi7d29'), findFault: findAttributesFault },
  { name: '.gitignore', shortName: shortNames('gitign', 'gi250a'), findFault: undefined },
  { name: '.mailmap', shortName: shortNames('mailma', 'maba30'), findFault: undefined },
];

/** What `git fsck --strict` would say against a tree, if anything. */
export function* findTreeFault(view: RepositoryView, content: Buffer): Steps<string | undefined> {
  const cursor = new Tree(view.hash.nullOid, content, view.hash).cursor();
  const names = new Set<ByteString>();
  for (let previous = ''; ;) {
    const start = cursor.end;
    const hasEntry = valueOrFailure(() => cursor.advance());
    if (hasEntry instanceof GitError) return `the entry at byte ${start} is not a mode, a name and an object name`;
    if (!hasEntry) return undefined;
    const entry = cursor.entry();
    // A folder sorts as if a slash ended its name.
    const key = entry.mode === MODE_TREE ? `${entry.name}/` : entry.name;
    let fault = findEntryFault(view, entry);
    if (names.has(entry.name)) fault ??= 'appears twice';
    if (key < previous) fault ??= 'is out of order';
    if (fault !== undefined) return `the entry ${quoted(decodeUtf8(entry.name))} ${fault}`;
    names.add(entry.name);
    previous = key;
    yield;
  }
}

export function findEntryFault(
  { hash, odb }: RepositoryView,
  { name, rawMode, mode, oid }: TreeEntry,
): string | undefined {
  if (!VALID_MODES.has(rawMode)) return `has the invalid mode ${quoted(rawMode)}`;
  if (oid === hash.nullOid) return 'has the null object name';
  if (name.length > LONGEST_NAME) return `has a name of more than ${LONGEST_NAME} bytes`;
  if (name.includes('/') || name === '.' || name === '..') return 'is not a plain name';
  const spellings = spellingsOf(name);
  if (spellings.includes('.git') || spellings.includes('git~1')) return 'would be checked out as .git';

  const special = SPECIAL_FILES.find((file) =>
    spellings.some((text) => text === file.name || file.shortName.test(text)),
  );
  if (special && mode === MODE_SYMLINK) return `would make ${special.name} a symbolic link`;
  if (!special?.findFault) return undefined;
  const header = odb.findHeader(oid);
  if (!header && odb.missing(oid).details.promised) return undefined;
  if (header?.type !== 'blob') return 'must name a blob that the repository has';
  return special.findFault(header.size, () => odb.find(oid)?.content.toString('latin1') ?? '');
}

/** After four names of the plain kind, NTFS takes the start of a hash, and a number that fills eight characters. */
function shortNames(plain: string, hashed: string): RegExp {
  const fallbacks = Array.from({ length: 7 }, (_, length) => `${hashed.slice(0, length)}~[1-9]\\d{${6 - length}}`);
  return new RegExp(`^(?:${plain}~[1-4]|${fallbacks.join('|')})$`);
}

/** What other file systems take a name for. NTFS splits at a backslash, and drops a stream and trailing dots. */
function spellingsOf(name: ByteString): ByteString[] {
  const folded = lowerAscii(name);
  const onNtfs = folded.split('\\').map((part) => {
    let end = part.includes(':') ? part.indexOf(':') : part.length;
    while (part[end - 1] === '.' || part[end - 1] === ' ') end--;
    return part.slice(0, end);
  });
  return [folded.replace(IGNORED_BY_HFS, ''), ...onNtfs];
}
