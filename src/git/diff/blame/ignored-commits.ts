import { parseOid, type Oid } from '../../hash/hash.js';
import { isRegularFile } from '../../objects/tree.js';
import { requireCommit } from '../../revisions/resolve-revision.js';
import { findEntry } from '../../revisions/tree-path.js';
import { badInput, limitExceeded, quoted } from '../../runtime/errors.js';
import type { Pacer } from '../../runtime/pacer.js';
import { decodeUtf8, encodeUtf8, type ByteString } from '../../text/bytes.js';
import { decodeSavedText } from '../../text/encodings/saved-text.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { blobSize } from '../blob-content.js';

const LARGEST_LIST = 1024 * 1024;

export interface IgnoreOptions {
  readonly ignoreRevs?: readonly string[] | undefined;
  /** A file of the blamed commit. By default those of `blame.ignoreRevsFile` that it has; empty for none. */
  readonly ignoreRevsFile?: string | undefined;
}

export async function ignoredCommits(
  view: RepositoryView,
  tree: Oid,
  { ignoreRevs = [], ignoreRevsFile }: IgnoreOptions,
  pacer: Pacer,
): Promise<Set<Oid>> {
  const { config, hash, objects } = view;
  const ignored = new Set<Oid>();
  for (const expression of ignoreRevs) {
    ignored.add(await requireCommit(view, expression, '`ignoreRevs`', pacer));
    if (pacer.isDue()) await pacer.pause();
  }
  const paths: ByteString[] =
    ignoreRevsFile === undefined ? config.strings('blame.ignorerevsfile') : [encodeUtf8(ignoreRevsFile)];
  // An empty name cancels those before it.
  for (const path of paths.slice(paths.lastIndexOf('') + 1)) {
    const name = quoted(decodeUtf8(path));
    const file = findEntry(objects, tree, path.replace(/^(?::\(optional\))?(?:\.\/)*/, ''));
    if (!file || !isRegularFile(file.mode)) {
      if (ignoreRevsFile === undefined) continue;
      throw badInput(`\`ignoreRevsFile\`: the commit has no file ${name}.`);
    }
    if (blobSize(objects, file.oid) > LARGEST_LIST) throw limitExceeded(`${name} has more than ${LARGEST_LIST} bytes.`);
    for (const [index, line] of decodeSavedText(objects.read(file.oid).content).split('\n').entries()) {
      const text = line.replace(/#.*/s, '').trim();
      if (text === '') continue;
      const oid = parseOid(hash, text);
      if (!oid) throw badInput(`Line ${index + 1} of ${name} is not the full name of a commit: ${quoted(text)}.`);
      // A commit that this repository lacks is in no history of it.
      if (objects.findHeader(oid)) ignored.add(objects.peel(oid).oid);
      if (pacer.isDue()) await pacer.pause();
    }
  }
  return ignored;
}
